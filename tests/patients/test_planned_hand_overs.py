"""Until a hand-over's date has come, today's wearer goes on sending."""

from datetime import timedelta

import pytest
from django.utils import timezone

from patients import assignments, enrolment, reopening, tokens
from patients.models import DeviceToken
from recordings.intake.credentials import device_hashes
from tests.factories import enrol
from tests.recordings.intake.simulated import post, still

pytestmark = pytest.mark.django_db
NOW, DAY = timezone.now(), timedelta(days=1)


@pytest.fixture
def after(monkeypatch):
    return lambda days: monkeypatch.setattr(timezone, "now", lambda: NOW + days * DAY)


def plan(today, how="pair"):
    """Returns the next wearer's token."""
    serial, when = today.device.serial, {"site": "wrist", "since": NOW + 7 * DAY}
    if how == "pair":
        return enrolment.pair(None, enrol().patient, serial, **when)[1]
    return getattr(enrolment, how)(None, "next", serial, **when).token


def is_mqtt_password(token):
    stored = DeviceToken.objects.get(digest=tokens.digest(token))
    return device_hashes().get(stored.device.serial) == stored.broker_hash


@pytest.mark.parametrize("how", ["pair", "enrol_new", "enrol"])
def test_the_tokens_change_over_on_the_day(client, after, how):
    today = enrol()
    following = plan(today, how)
    assert post(client, today.token, still()).status_code == 200
    assert is_mqtt_password(today.token)
    after(8)
    assert post(client, following, still()).status_code == 200
    assert is_mqtt_password(following)
    # The command never revokes a token, since a script may not be able to change the device's.
    assert post(client, today.token, still()).status_code == (200 if how == "enrol" else 401)


def test_they_follow_a_hand_over_that_is_put_off(after):
    today = enrol()
    following = plan(today)
    planned = today.device.assignments.last()
    assignments.correct(None, planned, starts_at=NOW + 14 * DAY, ends_at=None)
    assignments.correct(
        None, today.assignment, starts_at=today.assignment.starts_at, ends_at=planned.starts_at
    )
    after(8)
    assert is_mqtt_password(today.token)
    after(15)
    assert is_mqtt_password(following) and not tokens.device_for(today.token)


def test_calling_it_off_leaves_only_todays_token(after):
    today = enrol()
    following = plan(today)
    reopened = assignments.withdraw(None, today.device.assignments.last())
    assert ["new token" in reopening.in_words(each) for each in reopened] == [False, False]
    after(8)
    assert tokens.device_for(today.token) and not tokens.device_for(following)

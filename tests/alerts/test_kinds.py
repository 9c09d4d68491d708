from dataclasses import replace
from datetime import timedelta

import pytest
from django.utils import timezone

from alerts import actions, timers
from alerts.kinds import CLINICIANS, KINDS, Kind, Party
from alerts.models import Alert, Outcome, State
from common.errors import InputError
from tests.alerts.clinic import fresh, make_alert
from tests.alerts.simulated_days import judge, new_patient, rows
from tests.factories import make_staff

pytestmark = pytest.mark.django_db


@pytest.fixture
def set_policy(monkeypatch):
    return lambda kind, **policy: monkeypatch.setitem(KINDS, kind, replace(KINDS[kind], **policy))


def test_every_kind_has_a_policy():
    assert list(KINDS) == Kind.values


def test_the_rule_touches_only_its_own_kinds(set_policy):
    set_policy(Kind.LESS_WALKING, raised_by=CLINICIANS)
    patient = new_patient()
    own, other = make_alert(patient), make_alert(patient, Kind.LESS_WALKING)
    judge(patient, 59, rows(0, 60))
    assert fresh(own).outcome == Outcome.WITHDRAWN
    assert (fresh(other).state, fresh(other).revision) == (State.OPEN, other.revision)


def test_who_may_close_a_kind(set_policy):
    set_policy(Kind.DETERIORATION, closed_by=frozenset({Party.PHYSICIAN}))
    alert = make_alert()
    with pytest.raises(InputError, match="A nurse cannot resolve"):
        actions.resolve(make_staff("nurse", alert.patient.team), alert, Outcome.CONFIRMED)
    actions.resolve(make_staff("physician", alert.patient.team), alert, Outcome.CONFIRMED)
    assert alert.state == State.RESOLVED


def test_each_kind_escalates_in_its_own_time(set_policy):
    set_policy(Kind.NO_DATA, escalates_after=0.25)
    slow, quick = make_alert(), make_alert(kind=Kind.NO_DATA)
    Alert.objects.update(waiting_since=timezone.now() - timedelta(hours=7))
    timers.escalate_overdue()
    assert (fresh(slow).state, fresh(quick).state) == (State.OPEN, State.ESCALATED)

"""A page opened earlier must neither undo a colleague's work nor hide it."""

import pytest
from django.test import Client
from django.urls import reverse

from alerts import actions
from alerts.transitions import apply
from common.errors import InputError
from tests.alerts.clinic import fresh, history, make_alert, words
from tests.factories import enrol, make_staff, sign_in

pytestmark = pytest.mark.django_db


@pytest.fixture
def nurse(client):
    sign_in(client, staff := make_staff())
    return staff


@pytest.fixture
def physician():
    return make_staff("physician")


@pytest.fixture
def alert(nurse, physician):
    return make_alert(enrol(name="Simulated Ζωή").patient)


def post(client, alert, action, **data):
    url = reverse(f"alert_{action}", args=[alert.pk])
    return client.post(url, {"revision": alert.revision} | data, follow=True)


def test_a_note_on_an_alert_resolved_meanwhile_is_kept_with_a_warning(client, alert, physician):
    actions.resolve(physician, fresh(alert), "false-alarm")
    page = words(post(client, alert, "note", text="She fell last night."))
    assert f"{physician} acted on this alert while you had it open (Resolved: false alarm)" in page
    assert history(alert) == ["raised", "resolved", "noted"]
    assert "while you had it open" not in words(post(client, fresh(alert), "note", text="More."))


def test_a_conflict_names_the_action_and_not_the_note_after_it(client, alert, physician):
    actions.snooze(physician, fresh(alert), 3)
    actions.note(make_staff(), fresh(alert), "Phoned.")
    page = words(post(client, alert, "acknowledge"))
    assert f"{physician} acted on this alert while you had it open (Snoozed until" in page


def test_a_conflict_with_oneself_says_so(client, alert, nurse):
    actions.acknowledge(nurse, fresh(alert))
    assert "perhaps in another tab (Acknowledged)" in words(post(client, alert, "snooze", days=1))


def test_a_nurse_cannot_acknowledge_or_snooze_away_an_escalation(client, alert, nurse, physician):
    actions.escalate(nurse, alert)
    for page in (reverse("queue"), reverse("alert", args=[alert.pk])):
        seen = client.get(page)
        assert "Waiting for a physician" in words(seen)
        assert "/acknowledge/" not in seen.text and "/snooze/" not in seen.text
        assert "/acknowledge/" in sign_in(Client(), physician).get(page).text
    for action in ("acknowledge", "snooze"):
        assert "is waiting for a physician" in words(post(client, alert, action, days=1))
    with pytest.raises(InputError, match="waiting for a physician"):
        actions.acknowledge(nurse, alert)
    assert fresh(alert).state == "escalated"


@pytest.mark.parametrize("action", ["assign", "resolve"])
def test_cancelling_an_escalation_is_announced_and_recorded(client, alert, nurse, action):
    actions.escalate(nurse, alert)
    form = client.get(reverse(f"alert_{action}", args=[alert.pk]))
    assert "This cancels the escalation" in words(form)
    answer = post(client, alert, action, to=nurse.pk, outcome="false-alarm")
    assert "no longer waits for a physician" in words(answer)
    assert actions.in_words(alert.events.last()).endswith("(escalation cancelled)")


def test_a_nurse_may_answer_an_alert_that_is_only_overdue(client, alert, nurse):
    actions.escalate(nurse, alert)
    actions.assign(nurse, alert, make_staff())
    apply(alert, "overdue")
    assert "no longer waits for a physician" in words(post(client, alert, "acknowledge"))
    assert (fresh(alert).state, fresh(alert).assignee) == ("acknowledged", nurse)


def test_a_confirmation_names_the_patient(client, alert):
    assert "Simulated Ζωή: Acknowledged" in words(post(client, alert, "acknowledge", queue=""))
    page = post(client, fresh(alert), "resolve", outcome="false-alarm")
    assert "Simulated Ζωή: The alert is resolved" in words(page)


def test_a_long_note_is_refused_whole_rather_than_cut(client, alert):
    assert "maxlength" not in client.get(reverse("alert_note", args=[alert.pk])).text
    page = words(post(client, alert, "note", text="word " * 500 + "the end"))
    assert "at most 2000 characters (it has 2507)" in page and "the end" in page


def test_filters_are_kept_on_the_way_back(client, alert):
    client.get("/alerts/?who=nobody&kind=deterioration")
    page = client.get(reverse("alert_resolve", args=[alert.pk]))
    assert 'class="back" href="/alerts/?who=nobody&amp;kind=deterioration"' in page.text
    answer = post(client, alert, "resolve", outcome="false-alarm")
    assert answer.redirect_chain == [("/alerts/?who=nobody&kind=deterioration", 302)]

    client.get("/patients/?status=unjudged")
    care = reverse("patient_care", args=[alert.patient_id])
    assert 'class="back" href="/patients/?status=unjudged"' in client.get(care).text
    from_other_tab = client.get(care, headers={"Referer": "http://testserver/patients/?q=a"})
    assert 'class="back" href="/patients/?q=a"' in from_other_tab.text

from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta
from threading import Barrier

import pytest
from django.db import IntegrityError, connection, transaction
from django.utils import timezone

from alerts import actions, raising
from alerts.models import Alert, Delivery, Outcome, Severity, State
from alerts.tasks import tend
from common.errors import InputError
from patients.enrolment import change_details
from patients.models import AuditEvent, Team
from tests.alerts.clinic import fresh, history, make_alert
from tests.factories import make_staff

pytestmark = pytest.mark.django_db


@pytest.fixture
def nurse():
    return make_staff("nurse")


@pytest.fixture
def physician():
    return make_staff("physician")


@pytest.fixture
def alert(nurse, physician):
    return make_alert()


def told(reason):
    return {delivery.recipient for delivery in Delivery.objects.filter(reason=reason)}


def let_pass(alert, **span):
    earlier = fresh(alert)
    earlier.waiting_since -= timedelta(**span)
    earlier.snoozed_until = earlier.snoozed_until and earlier.snoozed_until - timedelta(**span)
    earlier.save()
    tend()
    alert.refresh_from_db()


def test_an_alert_goes_from_nurse_to_physician_to_an_outcome(alert, nurse, physician):
    assert told("raised") == {nurse}
    actions.acknowledge(nurse, alert)
    first_answer = alert.acknowledged_at
    actions.note(nurse, alert, "Phoned.")
    actions.escalate(nurse, alert)
    assert (alert.state, alert.assignee, told("escalated")) == ("escalated", None, {physician})
    actions.acknowledge(physician, alert)
    actions.resolve(physician, alert, Outcome.CONFIRMED)

    assert (alert.state, alert.outcome) == ("resolved", "confirmed-decline")
    assert alert.acknowledged_at == first_answer < alert.resolved_at
    steps = ["acknowledged", "noted", "escalated", "acknowledged", "resolved"]
    assert history(alert) == ["raised", *steps]
    audited = AuditEvent.objects.filter(action__startswith="alert.").order_by("pk")
    assert [event.action for event in audited] == [f"alert.{step}" for step in steps]


def test_the_history_cannot_be_rewritten(alert):
    with pytest.raises(IntegrityError), transaction.atomic():
        alert.events.update(text="")


def test_a_resolved_alert_takes_only_notes(alert, nurse):
    actions.resolve(nurse, alert, Outcome.ILLNESS)
    with pytest.raises(InputError, match="already resolved"):
        actions.snooze(nurse, alert, 1)
    actions.note(nurse, alert, "Recovered.")
    assert alert.state == State.RESOLVED


def test_wrong_people_and_outcomes_are_refused(alert, nurse):
    outsider = make_staff("physician", Team.objects.create(name="Other"))
    for attempt in (
        lambda: actions.acknowledge(outsider, alert),
        lambda: actions.acknowledge(make_staff("admin"), alert),
        lambda: actions.assign(nurse, alert, outsider),
        lambda: actions.escalate(nurse, alert, outsider),
        lambda: actions.escalate(nurse, alert, nurse),
        lambda: actions.resolve(nurse, alert, Outcome.CLEARED),
        lambda: actions.note(nurse, alert, " "),
    ):
        with pytest.raises(InputError):
            attempt()
    assert history(alert) == ["raised"]


@pytest.mark.django_db(transaction=True)
def test_of_two_who_act_at_once_the_second_is_told(alert, nurse, physician):
    together = Barrier(2)

    def resolve(person):
        seen = fresh(alert)
        together.wait()
        try:
            return actions.resolve(person, seen, Outcome.FALSE_ALARM)
        except actions.ConflictError as error:
            return str(error)
        finally:
            connection.close()

    with ThreadPoolExecutor(2) as pool:
        (refusal,) = filter(None, pool.map(resolve, [nurse, physician]))
    assert history(alert) == ["raised", "resolved"]
    assert alert.events.last().actor.email in refusal


def test_a_note_is_kept_whoever_acted_meanwhile(alert, nurse, physician):
    actions.acknowledge(physician, fresh(alert))
    actions.note(nurse, alert, "Phoned.")
    assert history(alert)[-1] == "noted"


def test_a_snooze_wakes_when_it_ends(alert, nurse):
    actions.snooze(nurse, alert, 3)
    let_pass(alert, days=2)
    assert alert.state == State.SNOOZED
    let_pass(alert, days=1)
    assert (alert.state, alert.snoozed_until, told("woke")) == ("open", None, {nurse})


@pytest.mark.parametrize("answer", [actions.acknowledge, lambda *who: actions.snooze(*who, 7)])
def test_a_worsening_asks_for_attention_again_but_wavering_does_not(alert, nurse, answer):
    rules_copy = fresh(alert)
    answer(nurse, alert)
    raising.update_alert(rules_copy, severity=Severity.LOW, sentence="Less.")
    raising.update_alert(rules_copy, severity=Severity.MEDIUM, sentence="As before.")
    assert not fresh(alert).is_waiting
    raising.update_alert(rules_copy, severity=Severity.HIGH, sentence="Much slower.")
    assert (fresh(alert).state, told("worsened")) == ("open", {nurse})
    with pytest.raises(actions.ConflictError, match="more urgent"):
        actions.resolve(nurse, alert, Outcome.FALSE_ALARM)


def test_the_rule_does_not_undo_a_nurse_s_outcome(alert, nurse):
    copies = fresh(alert), fresh(alert)
    actions.resolve(nurse, alert, Outcome.DEVICE)
    raising.update_alert(copies[0], severity=Severity.HIGH, sentence="Worse.")
    raising.close_alert(copies[1], Outcome.CLEARED, "Data returned.")
    assert (fresh(alert).outcome, history(alert)) == (Outcome.DEVICE, ["raised", "resolved"])


def test_an_unacknowledged_alert_escalates_and_keeps_asking(alert, nurse, physician):
    let_pass(alert, hours=23)
    actions.note(nurse, alert, "Later.")
    actions.assign(physician, alert, nurse)
    assert (alert.state, told("assigned")) == ("open", {nurse})
    let_pass(alert, hours=1)
    assert (alert.state, told("overdue")) == ("escalated", {nurse, physician})
    tend()
    let_pass(alert, hours=24)
    actions.acknowledge(physician, alert)
    let_pass(alert, days=9)
    assert history(alert)[3:] == ["overdue", "reminded", "acknowledged"]


def test_an_alert_returns_to_the_team_when_its_keeper_leaves(alert, nurse, physician):
    actions.acknowledge(nurse, alert)
    tend()
    assert fresh(alert).assignee == nurse
    nurse.teams.set([Team.objects.create(name="Other")])
    tend()
    assert (fresh(alert).state, fresh(alert).assignee, told("woke")) == ("open", None, {physician})


def move(alert, *members):
    team = Team.objects.create(name="Other")
    team.staff.set(members)
    change_details(None, alert.patient, team=team)
    return fresh(alert)


@pytest.mark.parametrize(
    "answer", [lambda *who: None, actions.acknowledge, lambda *who: actions.snooze(*who, 7)]
)
def test_a_new_team_hears_at_once_of_the_alert_it_inherits(alert, nurse, answer):
    answer(nurse, alert)
    successor = make_staff("nurse")
    moved = move(alert, successor)
    assert (moved.state, moved.assignee, told("handed-over")) == ("open", None, {successor})
    assert actions.in_words(moved.events.last()) == "Moved with the patient to Other"


def test_someone_in_both_teams_keeps_the_alert(alert, nurse):
    actions.acknowledge(nurse, alert)
    moved = move(alert, nurse, make_staff("nurse"))
    assert (moved.state, moved.assignee, told("handed-over")) == ("acknowledged", nurse, set())


def test_a_resolved_alert_stays_so_in_a_new_team(alert, nurse):
    actions.resolve(nurse, alert, Outcome.ILLNESS)
    assert (move(alert, make_staff("nurse")).state, told("handed-over")) == ("resolved", set())


def test_an_escalated_alert_reaches_the_new_team_s_physicians(alert, nurse, physician):
    actions.escalate(nurse, alert, physician)
    successors = {make_staff("nurse"), make_staff("physician")}
    assert (move(alert, *successors).state, told("handed-over")) == ("escalated", successors)


def test_physicians_hear_when_an_alert_that_waits_for_them_worsens(alert, nurse, physician):
    actions.escalate(nurse, alert)
    raising.update_alert(fresh(alert), severity=Severity.HIGH, sentence="Much slower.")
    assert told("worsened") == {nurse, physician}


def test_a_team_without_clinicians_falls_back_to_the_admins():
    make_alert()
    assert Delivery.objects.in_trouble().get().error == "There was nobody to tell."
    admin = make_staff("admin")
    make_alert()
    assert admin in told("no-clinician")


def test_an_alert_and_its_deliveries_are_one_transaction(nurse):
    with pytest.raises(ZeroDivisionError), transaction.atomic():
        make_alert()
        assert Delivery.objects.get().due_at <= timezone.now()
        raise ZeroDivisionError
    assert not Alert.objects.exists()
    assert not Delivery.objects.exists()

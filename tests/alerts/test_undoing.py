"""A slip that is undone, or a clock that is put right, leaves the queue as it should be."""

from datetime import timedelta

import pytest
from django.utils import timezone

from alerts import actions, timers
from alerts.judging import due_patient_ids, judge_patient
from alerts.models import Alert, Outcome, Standing, State, Verdict
from analytics.baselines import cancel_baseline, start_baseline
from patients import monitoring
from patients.models import Team
from tests.alerts.clinic import fresh
from tests.alerts.simulated_days import SLOWER, day, new_patient, rows, store
from tests.factories import make_staff
from tests.reports.monthly.months import set_clock

pytestmark = pytest.mark.django_db


@pytest.fixture
def nurse():
    return make_staff("nurse", Team.default())


@pytest.fixture
def judged_on(monkeypatch, nurse):
    set_clock(monkeypatch, day(0))
    patient = new_patient()

    def judge(number, days=()):
        set_clock(monkeypatch, day(number))
        if days:
            store(patient, days)
        judge_patient(patient.pk)
        return patient

    return judge


def test_a_baseline_that_is_undone_gives_the_alert_back_to_its_owner(nurse, judged_on):
    patient = judged_on(60, rows(0, 40) + rows(40, 60, **SLOWER))
    actions.acknowledge(nurse, patient.alerts.get())
    start = start_baseline(nurse, patient, day(40), "The wrong patient")
    assert judged_on(60).alerts.get().outcome == Outcome.WITHDRAWN
    cancel_baseline(nurse, start)
    alert = judged_on(60).alerts.get()
    assert (alert.state, alert.assignee, alert.outcome) == (State.ACKNOWLEDGED, nurse, "")


@pytest.mark.parametrize("acknowledged", [True, False])
def test_so_does_a_pause_that_ends_on_its_first_day(nurse, judged_on, acknowledged):
    patient = judged_on(26, rows(0, 20))
    if acknowledged:
        actions.acknowledge(nurse, patient.alerts.get())
    before = patient.alerts.values_list("pk", "state", "assignee").get()
    monitoring.pause(nurse, patient, "The wrong patient")
    assert judged_on(26).alerts.get().outcome == Outcome.CLEARED
    monitoring.resume(nurse, patient)
    assert judged_on(26).alerts.values_list("pk", "state", "assignee").get() == before


def test_a_baseline_that_starts_today_moves_the_status_today(nurse, judged_on):
    patient = judged_on(60, rows(0, 40) + rows(40, 60, **SLOWER))
    start_baseline(nurse, patient, day(60), "Hip replaced")
    standing = Standing.objects.get(patient=judged_on(60))
    assert standing.verdict == Verdict.NOT_ENOUGH_DATA and "still forming" in standing.sentence


@pytest.mark.parametrize("resolved", [False, True])
def test_one_run_with_the_clock_a_year_ahead(nurse, judged_on, monkeypatch, resolved):
    patient = judged_on(40, rows(0, 40))
    false = judged_on(405).alerts.get()
    if resolved:
        actions.resolve(nurse, false, Outcome.FALSE_ALARM)
    set_clock(monkeypatch, day(40))
    assert due_patient_ids() == [patient.pk]
    judged_on(40)
    assert fresh(false).outcome == Outcome.WITHDRAWN and due_patient_ids() == []
    assert Standing.objects.get(patient=patient).verdict == Verdict.STABLE

    judged_on(45, rows(40, 45))
    assert judged_on(48).alerts.get(state=State.OPEN).onset == day(45)


def test_a_silence_resolved_while_the_clock_was_ahead_hides_no_later_one(nurse, judged_on):
    judged_on(44, rows(0, 40))
    actions.resolve(nurse, judged_on(409).alerts.get(), Outcome.DEVICE)
    judged_on(44)
    assert judged_on(53, rows(45, 50)).alerts.get(state=State.OPEN).onset == day(50)


def test_a_clock_that_is_behind_withdraws_nothing(judged_on):
    alert = judged_on(60, rows(0, 40) + rows(40, 60, **SLOWER)).alerts.get()
    judged_on(20)
    assert fresh(alert).state == State.OPEN and due_patient_ids() == []


def test_a_wait_that_began_in_the_future_begins_now(judged_on):
    judged_on(44, rows(0, 40))
    Alert.objects.update(waiting_since=timezone.now() + timedelta(365))
    timers.escalate_overdue()
    assert Alert.objects.get().waiting_since <= timezone.now()

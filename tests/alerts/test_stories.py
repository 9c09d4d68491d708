"""Patients whom it would be easy to lose sight of, from their days to the nurse's notification."""

import pytest

from alerts import actions
from alerts.models import Kind, Outcome, Reason, Severity, Standing, State, Verdict
from analytics.baselines import start_baseline
from gaitmonitor.operations.retention import _days_for_reanalysis
from patients.enrolment import change_details
from patients.models import Team
from tests.alerts.simulated_days import NO_WALKS, SLOWER, day, judge, new_patient, rows
from tests.factories import make_staff

pytestmark = pytest.mark.django_db

DECLINE = rows(0, 40) + rows(40, 60, **SLOWER)
LESS_WALKING = rows(0, 40) + rows(40, 70, walking_s=0.4)
SLOWER_STILL = {"cadence_spm": 0.72, "intensity_g": 0.6}


@pytest.fixture
def nurse():
    return make_staff("nurse", Team.default())


@pytest.fixture
def patient(nurse):
    return new_patient()


def unresolved(patient):
    return patient.alerts.exclude(state=State.RESOLVED).get()


def resolve(nurse, patient):
    actions.resolve(nurse, unresolved(patient), Outcome.CONFIRMED)


def standing(patient):
    return Standing.objects.get(patient=patient)


@pytest.mark.parametrize(
    "put_aside", [actions.acknowledge, lambda nurse, alert: actions.snooze(nurse, alert, 14)]
)
def test_further_worsening_brings_back_an_alert_that_is_already_high(nurse, patient, put_aside):
    judge(patient, 59, DECLINE)
    assert unresolved(patient).severity == Severity.HIGH
    put_aside(nurse, unresolved(patient))
    judge(patient, 69, rows(60, 70, **SLOWER))
    assert not unresolved(patient).is_waiting

    for night in range(70, 76):
        judge(patient, night, rows(night, night + 1, **SLOWER_STILL))
    assert unresolved(patient).is_waiting

    put_aside(nurse, unresolved(patient))
    judge(patient, 119, rows(76, 120, **SLOWER_STILL))
    assert not unresolved(patient).is_waiting
    assert patient.alerts.get().deliveries.filter(reason=Reason.WORSENED).count() == 1


def test_what_a_nurse_saw_on_acknowledging_is_no_news(nurse, patient):
    judge(patient, 59, DECLINE)
    judge(patient, 69, rows(60, 70, **SLOWER_STILL))
    actions.acknowledge(nurse, unresolved(patient))
    judge(patient, 99, rows(70, 100, **SLOWER_STILL))
    assert unresolved(patient).state == State.ACKNOWLEDGED


def test_a_watch_that_stays_silent_after_its_alert_was_resolved(nurse, patient):
    judge(patient, 22, rows(0, 20))
    resolve(nurse, patient)
    assert judge(patient, 35) == 0
    assert judge(patient, 36) == 1
    assert judge(patient, 60) == 0
    alert = unresolved(patient)
    assert (alert.date, alert.onset) == (day(36), day(20))

    assert judge(patient, 62, rows(61, 63)) == 0
    assert judge(patient, 62) == 0
    assert patient.alerts.get(pk=alert.pk).outcome == Outcome.CLEARED


def test_a_patient_who_is_known_not_to_walk_is_not_raised_again(nurse, patient):
    judge(patient, 19, rows(0, 20, **NO_WALKS))
    resolve(nurse, patient)
    assert judge(patient, 79, rows(20, 80, **NO_WALKS)) == 0


@pytest.mark.parametrize(
    "since_then",
    [
        NO_WALKS | {"wear_s": 0.25, "sleep_s": 0},  # too few hours to count the walking time
        {"walking_windows": 0, "walking_s": 0.35},  # only short bouts are left
    ],
)
def test_walks_that_vanish_long_after_less_walking_was_resolved(nurse, patient, since_then):
    judge(patient, 69, LESS_WALKING)
    resolve(nurse, patient)
    assert judge(patient, 83, rows(70, 84, **since_then)) == 1
    assert "too little walking to measure" in unresolved(patient).sentence


def test_a_change_of_wear_plan_withdraws_no_alert(patient):
    judge(patient, 69, LESS_WALKING)
    change_details(None, patient, wear_plan="walks-only")
    judge(patient, 69)
    assert unresolved(patient).kind == Kind.LESS_WALKING


def test_a_relapse_after_a_partial_recovery(nurse, patient):
    judge(patient, 59, DECLINE)
    resolve(nurse, patient)
    assert judge(patient, 119, rows(60, 120, cadence_spm=0.97, intensity_g=0.9)) == 0
    assert judge(patient, 126, rows(120, 127, **SLOWER)) == 1
    assert unresolved(patient).onset == day(120)


def test_a_lasting_improvement_that_is_lost(patient):
    assert judge(patient, 149, rows(0, 60) + rows(60, 150, cadence_spm=1.15)) == 0
    assert standing(patient).verdict == Verdict.BETTER
    assert judge(patient, 156, rows(150, 157)) == 1
    assert unresolved(patient).sentence.startswith("Since 30 May 2024, step rate is down 1")
    assert standing(patient).verdict == Verdict.WORSE


def test_stable_on_a_new_device_says_that_its_baseline_began_in_a_decline(patient):
    judge(patient, 99, DECLINE + rows(60, 100, device_model="other", **SLOWER))
    assert standing(patient).verdict == Verdict.STABLE
    assert "began on 1 March 2024, when walking had already worsened" in standing(patient).sentence


def test_two_very_bad_days_are_not_called_stable(patient):
    judge(patient, 60, rows(0, 60) + rows(60, 61, **SLOWER_STILL))
    assert standing(patient).verdict == Verdict.STABLE
    assert judge(patient, 61, rows(61, 62, **SLOWER_STILL)) == 0
    assert standing(patient).verdict == Verdict.NOT_ENOUGH_DATA
    assert "step rate and vigour were far worse" in standing(patient).sentence
    judge(patient, 62, rows(62, 63))
    assert standing(patient).verdict == Verdict.STABLE


class TestAWatchOnLoan:
    BEFORE = rows(0, 60) + rows(60, 80, device_model="loan", intensity_g=0.6)

    def test_a_decline_meanwhile_is_found_when_the_patients_own_is_back(self, patient):
        assert judge(patient, 86, self.BEFORE + rows(80, 87, **SLOWER)) == 1
        alert = unresolved(patient)
        assert (alert.onset, alert.latest["baseline"]["first"]) == (day(80), day(0).isoformat())

    def test_earlier_episodes_are_not_raised_again(self, nurse, patient):
        judge(patient, 59, rows(0, 25) + rows(25, 35, **SLOWER) + rows(35, 60))
        resolve(nurse, patient)
        assert judge(patient, 99, self.BEFORE[60:] + rows(80, 100)) == 0
        assert (
            standing(patient).sentence == "No change in walking that matters, against the baseline."
        )

    def test_the_days_before_the_loan_do_not_pass_for_the_present(self, patient):
        judge(patient, 80, self.BEFORE + rows(80, 81, **NO_WALKS))
        assert standing(patient).verdict == Verdict.NOT_ENOUGH_DATA

    def test_a_baseline_that_a_clinician_replaced_does_not_come_back(self, patient):
        start_baseline(None, patient, day(70), "Hip replaced")
        assert judge(patient, 109, self.BEFORE + rows(80, 110, **SLOWER)) == 0

    def test_retention_keeps_the_samples_of_the_baseline_that_is_back(self, patient):
        judge(patient, 99, self.BEFORE + rows(80, 100))
        assert _days_for_reanalysis(patient) == {day(n) for n in range(56)}

from datetime import timedelta

import pytest

from analytics import baselines
from common.errors import InputError
from patients.models import AuditEvent
from tests.alerts.simulated_days import SLOWER, day, new_patient, rows, store
from tests.factories import make_staff

pytestmark = pytest.mark.django_db


def patient_with(days):
    patient = new_patient()
    store(patient, days)
    return patient


def test_the_last_two_weeks_with_data_against_a_frozen_baseline():
    summary = baselines.summary(patient_with(rows(0, 100) + rows(100, 120, **SLOWER)))

    assert (summary.first, summary.last, summary.days) == (day(106), day(119), 14)
    baseline, change = summary.baseline, summary.changes["cadence_spm"]
    assert (baseline.first, baseline.last, baseline.frozen) == (day(0), day(55), True)
    assert change.low < -14 < change.high
    band = baseline.bands["cadence_spm"]
    assert change.recent < band.low < band.value == change.baseline < band.high


def test_a_young_baseline_grows_and_never_holds_the_days_compared_with_it():
    summary = baselines.summary(patient_with(rows(0, 40)))
    baseline = summary.baseline
    assert (baseline.last, summary.first, baseline.frozen) == (day(25), day(26), False)


@pytest.mark.parametrize("days", [rows(0, 3), rows(0, 13), rows(0, 60, walking_windows=0.05)])
def test_too_little_walking_gives_no_change(days):
    assert set(baselines.summary(patient_with(days)).changes.values()) == {None}


def test_a_period_is_compared_with_the_baseline_then_in_force():
    patient = patient_with(rows(0, 60) + rows(60, 91, **SLOWER) + rows(91, 150, site="thigh"))

    march = baselines.summary(patient, first=day(60), last=day(90))
    assert (march.days, march.baseline.site) == (31, "wrist")
    assert march.changes["cadence_spm"].percent == pytest.approx(-14, abs=1)
    assert baselines.summary(patient, first=day(0), last=day(30)).changes["entropy"]
    assert baselines.summary(patient, first=day(200), last=day(230)).changes["entropy"] is None
    assert [(b.started, b.until, b.reason) for b in baselines.baselines(patient)] == [
        (day(0), day(91), "Monitoring began."),
        (day(91), None, "The device moved to another body site."),
    ]


def test_paused_days_are_left_out():
    patient = patient_with(rows(0, 60) + rows(60, 80, **SLOWER))
    patient.pauses.create(starts_on=day(60))
    assert baselines.summary(patient).last == day(59)


def test_spectra_come_from_the_same_days_as_the_change():
    patient = patient_with(
        [row | {"spectrum": [1.0 if row["date"] < day(66) else 3.0] * 80} for row in rows(0, 80)]
    )
    spectra = baselines.spectra(patient, baselines.summary(patient))
    assert (spectra.baseline, spectra.recent, len(spectra.hz)) == ([1] * 80, [3] * 80, 80)


def test_spectra_leave_out_the_days_of_a_watch_on_loan():
    days = rows(0, 20) + rows(20, 25, device_model="loan") + rows(25, 80)
    patient = patient_with(
        [row | {"spectrum": [9.0 if row["device_model"] else 1.0] * 80} for row in days]
    )
    summary = baselines.summary(patient)
    assert (summary.baseline.first, summary.baseline.started) == (day(0), day(25))
    assert baselines.spectra(patient, summary).baseline == [1] * 80


def test_a_patient_without_data():
    patient = new_patient()
    summary = baselines.summary(patient)
    assert (summary.baseline, baselines.baselines(patient)) == (None, [])
    assert baselines.spectra(patient, summary).recent is None


def test_a_clinician_starts_a_baseline():
    physician, patient = make_staff("physician"), patient_with(rows(0, 60))
    baselines.start_baseline(physician, patient, day(60), "Hip replaced")

    baseline = baselines.summary(patient).baseline
    assert (baseline.usable, baseline.reason) == (False, "Started by a clinician: Hip replaced")
    event = AuditEvent.objects.get(action="baseline.started", actor=physician)
    assert "Hip" not in str(event.detail)

    for date, reason, cause in [
        (day(60), "Again", "already starts"),
        (day(61), " ", "Give the reason"),
        (day(61), "x" * 301, "at most 300"),
        (patient.today() + timedelta(1), "Planned", "today or on a day in the past"),
    ]:
        with pytest.raises(InputError, match=cause):
            baselines.start_baseline(physician, patient, date, reason)


def test_a_step_within_a_month_counts_in_full_and_a_freak_day_does_not():
    def cadence_percent(days):
        month = baselines.summary(patient_with(days), first=day(91), last=day(120))
        return month.changes["cadence_spm"].percent

    stepped = rows(0, 109) + rows(109, 121, **SLOWER)
    assert cadence_percent(stepped) == pytest.approx(100 * (0.86 ** (12 / 30) - 1), abs=0.8)
    freak = rows(0, 100) + rows(100, 101, cadence_spm=0.5) + rows(101, 121)
    assert cadence_percent(freak) == pytest.approx(0, abs=0.8)

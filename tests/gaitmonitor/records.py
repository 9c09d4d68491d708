"""Simulated results, written straight into the database, for tests of who may read them."""

from datetime import UTC, datetime, time

from django.utils import timezone

from alerts.models import Alert
from analytics.models import Day, DeviceDay

INDICES = {
    "entropy": 2.1,
    "mean_frequency_hz": 2.4,
    "cadence_spm": 104.0,
    "intensity_g": 0.21,
    "published_entropy": 5.0,
    "published_mean_hz": 1.0,
}


def make_day(patient, date, warnings=()):
    day = Day.objects.create(
        patient=patient,
        date=date,
        algorithm_version="test",
        site="wrist",
        length_s=86400,
        coverage_s=72000,
        wear_s=70000,
        sleep_s=0,
        walking_s=600,
        steps=1040,
        walk_count=1,
        walking_windows=20,
        **INDICES,
    )
    day.walks.create(
        patient=patient,
        site="wrist",
        start=datetime.combine(date, time(10), UTC),
        duration_s=600,
        steps=1040,
        frequency_variance_hz2=1.0,
        **INDICES,
    )
    DeviceDay.objects.create(
        day=day,
        device=patient.assignments.last().device,
        date=date,
        samples=1_800_000,
        rate_hz=25,
        coverage_s=72000,
        wear_s=70000,
        clipped_share=0.0001,
        calibration_error_g=0.012,
        warnings=list(warnings),
    )
    return day


def make_alert(patient, **fields):
    today = timezone.localdate()
    usual = {"kind": "deterioration", "sentence": "Walking is slower.", "severity": 2}
    return Alert.objects.create(
        patient=patient, date=today, onset=today, raised_on={}, latest={}, **(usual | fields)
    )

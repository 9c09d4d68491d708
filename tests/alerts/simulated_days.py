"""Simulated daily values, as the rule reads them and as the nightly job stores them."""

from datetime import UTC, date, datetime, timedelta

import numpy as np

from alerts.judging import judge_patient
from alerts.rule import Monitoring, PatientHistory, Thresholds, episodes_of
from analytics.gait.change.days import days_from
from analytics.models import Day
from analytics.signals import day_changed
from tests.factories import enrol

FIRST = date(2024, 1, 1)
HOUR = 3600
SLOWER = {"cadence_spm": 0.86, "intensity_g": 0.77}
BRISKER = {"cadence_spm": 1.15, "intensity_g": 1.3}
NO_WALKS = {"walking_s": 0, "walking_windows": 0}
ON_THE_TABLE = NO_WALKS | {"wear_s": 0, "sleep_s": 0}
_USUAL = {
    "entropy": (2.6, 0.06),
    "cadence_spm": (100, 0.015),
    "intensity_g": (0.19, 0.05),
    "mean_frequency_hz": (1.9, 0.02),
    "published_entropy": (0.13, 0.1),
    "published_mean_hz": (0.03, 0.1),
    "walking_s": (2400, 0.2),
}


def day(number):
    return FIRST + timedelta(number)


def rows(first, stop, **changes):
    """Days `first` to `stop` - 1 of a calm patient. Numbers multiply, and text replaces."""
    found = []
    for number in range(first, stop):
        rng = np.random.default_rng([7, number])
        row = {name: value * np.exp(rng.normal(0, sd)) for name, (value, sd) in _USUAL.items()}
        row |= {"date": day(number), "site": "wrist", "device_model": "", "algorithm_version": "1"}
        row |= {"wear_s": 23 * HOUR, "sleep_s": 8 * HOUR, "walking_windows": 40}
        found.append(row | {k: v if isinstance(v, str) else row[k] * v for k, v in changes.items()})
    return found


def history_of(days, through=None, starts=(), **monitoring):
    columns = {name: [row[name] for row in days] for name in (days[0] if days else ())}
    last = days[-1]["date"] if through is None else day(through)
    expected = Monitoring(**({"since": FIRST, "all_day": True} | monitoring))
    return PatientHistory(days_from(columns), last, starts, expected)


def episodes(days, thresholds=None, **options):
    return episodes_of(history_of(days, **options), thresholds or Thresholds())


def new_patient(**options):
    return enrol(since=datetime(2024, 1, 1, tzinfo=UTC), **options).patient


def store(patient, days):
    rest = {"length_s": 24 * HOUR, "coverage_s": 24 * HOUR, "steps": 0, "walk_count": 0}
    patient.days.filter(date__in=[row["date"] for row in days]).delete()
    Day.objects.bulk_create(Day(patient=patient, **rest, **row) for row in days)
    day_changed.send(Day, patient_id=patient.pk, date=days[0]["date"])


def judge(patient, through, days=()):
    if days:
        store(patient, days)
    return judge_patient(patient.pk, through=day(through))

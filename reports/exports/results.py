"""One patient's walks and daily values, as rows."""

from collections.abc import Iterator
from datetime import datetime
from typing import Any

from django.db.models import Min, QuerySet

from analytics.gait.catalogue import INDICES
from analytics.models import Day, Walk
from common.times import from_us
from patients.models import Patient
from recordings.store import patient_samples
from reports.exports.spans import Span

WALK_MEASURES = [
    "duration_s",
    "steps",
    "entropy",
    "mean_frequency_hz",
    "frequency_variance_hz2",
    "published_entropy",
    "published_mean_hz",
    "cadence_spm",
    "intensity_g",
]
WALK_COLUMNS = ["patient", "start", "offset_s", *WALK_MEASURES]
DAY_MEASURES = [
    "length_s",
    "coverage_s",
    "wear_s",
    "sleep_s",
    "walking_s",
    "steps",
    "walk_count",
    "walking_windows",
    *INDICES,
]
# Indices compare only within one setup. `replay` starts a new baseline when these columns change.
SETUP = ["site", "device_model", "algorithm_version"]
SETUP_OF_WALK = ["site", "day__device_model", "day__algorithm_version"]
DAY_COLUMNS = ["patient", "date", *DAY_MEASURES, *SETUP]


def walks_in(patient: Patient, span: Span) -> QuerySet[Walk]:
    start, end = span.moments(patient.zone)
    limits = {"start__gte": start, "start__lt": end}
    return patient.walks.filter(**{name: at for name, at in limits.items() if at})


def days_in(patient: Patient, span: Span) -> QuerySet[Day]:
    return patient.days.filter(span.days("date"))


def walk_rows(patient: Patient, span: Span, *, setup: bool = False) -> Iterator[list[Any]]:
    fields = ["start", *WALK_MEASURES, *(SETUP_OF_WALK if setup else [])]
    origin, zone = _first_sample_at(patient), patient.zone
    for start, *values in walks_in(patient, span).order_by("start").values_list(*fields).iterator():
        offset_s = (start - (origin or start)).total_seconds()
        yield [patient.identifier, start.astimezone(zone), offset_s, *values]


def day_rows(patient: Patient, span: Span) -> Iterator[list[Any]]:
    for values in days_in(patient, span).order_by("date").values_list(*DAY_COLUMNS[1:]).iterator():
        yield [patient.identifier, *values]


def _first_sample_at(patient: Patient) -> datetime | None:
    """Where old samples have been removed, the first result stands in."""
    chunk = next(patient_samples(patient), None)
    candidates = [
        from_us(chunk.t_us[0]) if chunk else None,
        patient.windows.aggregate(first=Min("start"))["first"],
        patient.walks.aggregate(first=Min("start"))["first"],
    ]
    return min(filter(None, candidates), default=None)

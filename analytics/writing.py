"""Turning a day's analysis into rows."""

from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass
from datetime import date
from typing import Any

import numpy as np
from django.db import transaction

from analytics import gait
from analytics.gait.catalogue import SAMPLES, measures
from analytics.gait.change import daily_values
from analytics.gait.results import WINDOW_S
from analytics.models import Day, DeviceDay, Walk, Window
from analytics.models.days import NO_SAMPLES
from analytics.signals import day_changed
from common.times import day_bounds, from_us
from patients.locking import lock_patient
from patients.models import Assignment, Patient

_WALK_MEASURES = [
    field.name for field in Walk._meta.fields if field.name not in ("id", "patient", "day", "start")
]
_DAY_COLUMNS = {field.name for field in Day._meta.fields}
_BLANK_DAY = {
    "algorithm_version": NO_SAMPLES,
    "samples_removed": False,
    "site": "",
    "device_model": "",
    "spectrum": None,
    **dict.fromkeys(["coverage_s", "wear_s", "sleep_s", "walking_s"], 0),
    **dict.fromkeys(["steps", "walk_count", "walking_windows"], 0),
}


@dataclass(frozen=True)
class WornPart:
    """The part of a day that falls under one assignment."""

    assignment: Assignment
    analysis: gait.Analysis

    @property
    def setup(self) -> tuple[str, str]:
        return self.assignment.site, self.assignment.device.model

    @property
    def walking_windows(self) -> int:
        return sum(window.activity == "walking" for window in self.analysis.windows)


def record_day(patient: Patient, day: date, parts: list[WornPart]) -> None:
    """Replace whatever the day's samples gave. Walks that are found again keep their keys."""
    start, end = day_bounds(day, patient.zone)
    patient.windows.filter(start__gte=start, start__lt=end).delete()
    values = _totals(parts) | _indices(parts) if parts else {}
    if row := _replace_values(patient, day, SAMPLES, values):
        _record_walks(row, parts)
        row.device_days.all().delete()
        DeviceDay.objects.bulk_create(_device_day(row, part) for part in parts)
        Window.objects.bulk_create(run for part in parts for run in _window_runs(part))


@transaction.atomic
def record_values(patient: Patient, day: date, source: str, values: Mapping[str, float]) -> None:
    """Replace a day's values from a source other than samples. The day need not have samples."""
    if source == SAMPLES or values.keys() - measures(source=source).keys():
        raise ValueError(f"These are not all measures of {source!r}: {sorted(values)}")
    lock_patient(patient.pk)
    _replace_values(patient, day, source, dict(values))


def _replace_values(patient: Patient, day: date, source: str, values: dict[str, Any]) -> Day | None:
    """Other sources' values stay. A day that is left with none is removed."""
    row = patient.days.filter(date=day).first() or Day(patient=patient, date=day, **_BLANK_DAY)
    blank = dict.fromkeys(measures(source=source)) | (_BLANK_DAY if source == SAMPLES else {})
    for name, value in (blank | values).items():
        if name in _DAY_COLUMNS:
            setattr(row, name, value)
        elif value is None:
            row.more_values.pop(name, None)
        else:
            row.more_values[name] = value
    start, end = day_bounds(day, patient.zone)
    row.length_s = round((end - start).total_seconds())
    has_data = row.algorithm_version != NO_SAMPLES or row.more_values
    if has_data:
        row.save()
    elif row.pk:
        row.delete()
    day_changed.send(Day, patient_id=patient.pk, date=day)
    return row if has_data else None


def _totals(parts: list[WornPart]) -> dict[str, Any]:
    analyses = [part.analysis for part in parts]
    asleep = sum(window.activity == "sleep" for each in analyses for window in each.windows)
    return {
        "algorithm_version": gait.algorithm_version(),
        "coverage_s": sum(each.coverage_s for each in analyses),
        "wear_s": sum(each.wear_s for each in analyses),
        "sleep_s": asleep * WINDOW_S,
        "walking_s": sum(each.walking_s for each in analyses),
        "steps": sum(each.steps for each in analyses),
        "walk_count": sum(len(each.walks) for each in analyses),
    }


def _indices(parts: list[WornPart]) -> dict[str, Any]:
    main = max(parts, key=lambda each: (each.walking_windows, each.analysis.wear_s))
    alike = [each for each in parts if each.setup == main.setup and each.analysis.walks]
    windows = [each.walking_windows for each in alike]
    spectra = np.array([each.analysis.spectrum for each in alike])
    return {
        "site": main.setup[0],
        "device_model": main.setup[1],
        "walking_windows": sum(windows),
        "spectrum": np.average(spectra, axis=0, weights=windows).tolist() if alike else None,
        **daily_values([walk for each in alike for walk in each.analysis.walks]),
    }


def _record_walks(day: Day, parts: list[WornPart]) -> None:
    walks = []
    for part in parts:
        for walk in part.analysis.walks:
            values = asdict(walk) | {"site": part.assignment.site}
            stored = {name: values[name] for name in _WALK_MEASURES}
            start = from_us(walk.start_us)
            walks.append(Walk(patient_id=day.patient_id, day=day, start=start, **stored))
    day.walks.exclude(start__in=[walk.start for walk in walks]).delete()
    Walk.objects.bulk_create(
        walks,
        update_conflicts=True,
        unique_fields=["patient", "start", "day"],
        update_fields=_WALK_MEASURES,
    )


def _device_day(day: Day, part: WornPart) -> DeviceDay:
    analysis = part.analysis
    return DeviceDay(
        day=day,
        device=part.assignment.device,
        date=day.date,
        samples=analysis.samples,
        rate_hz=analysis.rate_hz,
        coverage_s=analysis.coverage_s,
        wear_s=analysis.wear_s,
        clipped_share=analysis.clipped_share,
        calibration_error_g=analysis.calibration_error_g,
        warnings=list(analysis.warnings),
    )


def _window_runs(part: WornPart) -> Iterator[Window]:
    run, run_end_s = None, 0.0
    for offset_s, activity in part.analysis.windows:
        if run and run.activity == activity and abs(offset_s - run_end_s) < 0.5:
            run.count += 1
            run_end_s += WINDOW_S
            continue
        if run:
            yield run
        run = Window(
            patient_id=part.assignment.patient_id,
            start=from_us(part.analysis.start_us + round(offset_s * 1e6)),
            count=1,
            activity=activity,
        )
        run_end_s = offset_s + WINDOW_S
    if run:
        yield run

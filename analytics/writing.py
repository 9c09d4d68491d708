"""Turning a day's analysis into rows."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass
from datetime import date
from typing import Any

import numpy as np

from analytics import gait
from analytics.gait.change import daily_values
from analytics.gait.results import WINDOW_S
from analytics.models import Day, DeviceDay, Walk, Window
from analytics.signals import day_changed
from common.times import day_bounds, from_us
from patients.models import Assignment, Patient

_WALK_MEASURES = [
    field.name for field in Walk._meta.fields if field.name not in ("id", "patient", "day", "start")
]


@dataclass(frozen=True)
class Stretch:
    """The part of a day that falls under one assignment."""

    assignment: Assignment
    analysis: gait.Analysis

    @property
    def setup(self) -> tuple[str, str]:
        return self.assignment.site, self.assignment.device.model

    @property
    def walking_windows(self) -> int:
        return sum(window.activity == "walking" for window in self.analysis.windows)


def record_day(patient: Patient, day: date, stretches: list[Stretch]) -> None:
    """Replace whatever the day held. Walks that are found again keep their keys."""
    start, end = day_bounds(day, patient.zone)
    patient.windows.filter(start__gte=start, start__lt=end).delete()
    if stretches:
        totals = _totals(stretches) | _indices(stretches)
        totals["length_s"] = (end - start).total_seconds()
        row, _ = Day.objects.update_or_create(patient=patient, date=day, defaults=totals)
        _record_walks(row, stretches)
        row.device_days.all().delete()
        DeviceDay.objects.bulk_create(_device_day(row, stretch) for stretch in stretches)
        Window.objects.bulk_create(run for each in stretches for run in _window_runs(each))
    else:
        patient.days.filter(date=day).delete()
    day_changed.send(Day, patient_id=patient.pk, date=day)


def _totals(stretches: list[Stretch]) -> dict[str, Any]:
    analyses = [stretch.analysis for stretch in stretches]
    asleep = sum(window.activity == "sleep" for each in analyses for window in each.windows)
    return {
        "algorithm_version": gait.algorithm_version(),
        "samples_removed": False,
        "coverage_s": sum(each.coverage_s for each in analyses),
        "wear_s": sum(each.wear_s for each in analyses),
        "sleep_s": asleep * WINDOW_S,
        "walking_s": sum(each.walking_s for each in analyses),
        "steps": sum(each.steps for each in analyses),
        "walk_count": sum(len(each.walks) for each in analyses),
    }


def _indices(stretches: list[Stretch]) -> dict[str, Any]:
    main = max(stretches, key=lambda each: (each.walking_windows, each.analysis.wear_s))
    alike = [each for each in stretches if each.setup == main.setup and each.analysis.walks]
    windows = [each.walking_windows for each in alike]
    spectra = np.array([each.analysis.spectrum for each in alike])
    return {
        "site": main.setup[0],
        "device_model": main.setup[1],
        "walking_windows": sum(windows),
        "spectrum": np.average(spectra, axis=0, weights=windows).tolist() if alike else None,
        **daily_values([walk for each in alike for walk in each.analysis.walks]),
    }


def _record_walks(day: Day, stretches: list[Stretch]) -> None:
    walks = []
    for stretch in stretches:
        for walk in stretch.analysis.walks:
            values = asdict(walk) | {"site": stretch.assignment.site}
            measures = {name: values[name] for name in _WALK_MEASURES}
            start = from_us(walk.start_us)
            walks.append(Walk(patient_id=day.patient_id, day=day, start=start, **measures))
    day.walks.exclude(start__in=[walk.start for walk in walks]).delete()
    Walk.objects.bulk_create(
        walks,
        update_conflicts=True,
        unique_fields=["patient", "start", "day"],
        update_fields=_WALK_MEASURES,
    )


def _device_day(day: Day, stretch: Stretch) -> DeviceDay:
    analysis = stretch.analysis
    return DeviceDay(
        day=day,
        device=stretch.assignment.device,
        date=day.date,
        samples=analysis.samples,
        rate_hz=analysis.rate_hz,
        coverage_s=analysis.coverage_s,
        wear_s=analysis.wear_s,
        clipped_share=analysis.clipped_share,
        calibration_error_g=analysis.calibration_error_g,
        warnings=list(analysis.warnings),
    )


def _window_runs(stretch: Stretch) -> Iterator[Window]:
    run, run_end_s = None, 0.0
    for offset_s, activity in stretch.analysis.windows:
        if run and run.activity == activity and abs(offset_s - run_end_s) < 0.5:
            run.count += 1
            run_end_s += WINDOW_S
            continue
        if run:
            yield run
        run = Window(
            patient_id=stretch.assignment.patient_id,
            start=from_us(stretch.analysis.start_us + round(offset_s * 1e6)),
            count=1,
            activity=activity,
        )
        run_end_s = offset_s + WINDOW_S
    if run:
        yield run

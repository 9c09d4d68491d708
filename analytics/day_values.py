"""A day's totals and typical values, from the analysis of its samples."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from analytics import gait
from analytics.gait.catalogue import MEASURES
from analytics.gait.change import MIN_WINDOWS, bout_lengths, daily_values
from analytics.gait.change.daily import typical
from analytics.gait.results import WINDOW_S
from patients.models import Assignment


@dataclass(frozen=True)
class WornPart:
    """The part of a day that falls under one assignment."""

    assignment: Assignment
    analysis: gait.Analysis
    gaps_us: Sequence[int] = ()  # the last sample before each gap
    fingerprint: Sequence[int] = ()

    @property
    def setup(self) -> tuple[str, str]:
        return self.assignment.site, self.assignment.device.model

    @property
    def walking_windows(self) -> int:
        return sum(window.activity == "walking" for window in self.analysis.windows)


def day_values(parts: list[WornPart]) -> dict[str, Any]:
    """By the names of Day's columns and of the catalogue's measures."""
    values = _totals(parts) | _tremor(parts) | _gait(parts)
    if values["cadence_spm"] and values["intensity_g"]:
        values |= {f: each.formula(values) for f, each in MEASURES.items() if each.formula}
    return values


def _totals(parts: list[WornPart]) -> dict[str, Any]:
    analyses = [part.analysis for part in parts]
    asleep = sum(window.activity == "sleep" for each in analyses for window in each.windows)
    longest_s = (bout_lengths.longest_bout_s(p.analysis.bouts, p.gaps_us) for p in parts)
    return {
        "algorithm_version": gait.algorithm_version(),
        "coverage_s": sum(each.coverage_s for each in analyses),
        "wear_s": sum(each.wear_s for each in analyses),
        "sleep_s": asleep * WINDOW_S,
        "walking_s": sum(each.walking_s for each in analyses),
        "steps": sum(each.steps for each in analyses),
        "walk_count": sum(len(each.walks) for each in analyses),
        "longest_bout_s": max(longest_s),
    }


def _tremor(parts: list[WornPart]) -> dict[str, Any]:
    analyses = [part.analysis for part in parts]
    return {
        "tremor_s": sum(each.tremor_s for each in analyses),
        "tremor_g": max(analyses, key=lambda each: each.tremor_s).tremor_g,
        "tremor_hiding_s": sum(each.tremor_hiding_s for each in analyses),
    }


def _gait(parts: list[WornPart]) -> dict[str, Any]:
    """From the one site and model that saw most walking, since others do not compare."""
    main = max(parts, key=lambda p: (p.walking_windows, p.analysis.walking_s, p.analysis.wear_s))
    alike = [part for part in parts if part.setup == main.setup]
    with_walks = [part for part in alike if part.analysis.walks]
    windows = [part.walking_windows for part in with_walks]
    spectra = np.array([part.analysis.spectrum for part in with_walks])
    values = daily_values([walk for part in alike for walk in part.analysis.walks])
    bouts = [bout for part in alike for bout in part.analysis.bouts]
    by_length = bout_lengths.by_length(bouts)
    from_walks = {}
    if sum(windows) >= MIN_WINDOWS:  # their windows say more than whole bouts do
        from_walks = {f: value for f in bout_lengths.FIELDS if (value := values.get(f))}
        long = by_length.setdefault("long", {"count": 0, "seconds": 0})
        long |= from_walks | {"seconds": max(long["seconds"], sum(windows) * WINDOW_S)}
    for field in bout_lengths.FIELDS:
        values[field] = from_walks.get(field) or typical(bouts, field) or values.get(field)
    return {
        "site": main.setup[0],
        "device_model": main.setup[1],
        "walking_windows": sum(windows),
        "spectrum": np.average(spectra, axis=0, weights=windows).tolist() if windows else None,
        "bouts_by_length": by_length,
        **values,
    }

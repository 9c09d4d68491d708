"""The share of slow, normal and fast walking in daily life, by the model of a pace test."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime, timedelta
from itertools import groupby

import numpy as np

from analytics.gait.walktests.pace import PACES, PaceModel, pace_shares
from analytics.models import Walk, WalkTest
from analytics.models.walk_tests import Kind
from common.errors import InputError
from patients.models import Patient, Site
from recordings.samples import Samples
from recordings.store import patient_samples

DAYS = 14
# It is worked out while the page loads, so a day's walking is sampled rather than read whole.
PIECES_A_DAY, PIECE_S = 12, 30


@dataclass(frozen=True)
class DailyPace:
    """Either a reason, or each day's shares with its walking time."""

    reason: str = ""
    test: WalkTest | None = None
    site: str = ""
    shares: dict[date, dict[str, float]] = field(default_factory=dict)
    walking_s: dict[date, float] = field(default_factory=dict)

    @property
    def overall(self) -> dict[str, float]:
        weights = [self.walking_s[day] for day in self.shares]
        return {
            pace: float(np.average([day[pace] for day in self.shares.values()], weights=weights))
            for pace in PACES
        }


def daily_pace(patient: Patient, tests: Sequence[WalkTest]) -> DailyPace | None:
    """By the latest of `tests` at the site where the device is worn. None without a pace test."""
    paced = [test for test in reversed(tests) if test.kind == Kind.PACE]
    if not paced:
        return None
    recent = patient.walks.filter(day__date__gte=patient.today() - timedelta(days=DAYS))
    walks = list(recent.select_related("day").order_by("start"))
    if not walks:
        return DailyPace(f"No walks were recorded in the last {DAYS} days.")
    site = walks[-1].site
    label = Site(site).label.lower()
    for test in paced:
        for fit in test.results["sites"]:
            if fit["site"] == site:
                try:
                    days = _days(patient, PaceModel.from_json(fit["model"]), walks, site)
                except InputError as error:
                    return DailyPace(str(error), test, label)
                return DailyPace("", test, label, *days)
    return DailyPace(
        f"The patient wears their device on the {label}, and the paces were not tested there. "
        "What is learnt at one body site does not hold at another."
    )


def _days(
    patient: Patient, model: PaceModel, walks: Sequence[Walk], site: str
) -> tuple[dict[date, dict[str, float]], dict[date, float]]:
    if reason := model.unusable_because():
        raise InputError(reason)
    shares, walking_s = {}, {}
    for day, group in groupby((w for w in walks if w.site == site), lambda walk: walk.day.date):
        own = list(group)
        parts = [
            chunk
            for start in _piece_starts(own)
            for chunk in patient_samples(patient, start, start + timedelta(seconds=PIECE_S))
        ]
        samples = Samples.join(parts)
        if len(samples) > 1 and (found := pace_shares(model, samples.t_us, samples.xyz_g).shares):
            shares[day], walking_s[day] = found, sum(walk.duration_s for walk in own)
    if not shares:
        raise InputError(f"The stored samples of the last {DAYS} days hold no steady walking.")
    return shares, walking_s


def _piece_starts(walks: Sequence[Walk]) -> Iterator[datetime]:
    """Evenly through the day's walking, so that a long walk counts for more than a short one."""
    pieces = [(w, n) for w in walks for n in range(max(1, round(w.duration_s / PIECE_S)))]
    count = min(PIECES_A_DAY, len(pieces))
    for place in range(count):
        walk, number = pieces[int((place + 0.5) * len(pieces) / count)]
        yield walk.start + timedelta(seconds=number * PIECE_S)

"""The bouts of a recording, with the score that they were cut from."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from analytics.gait.walktests.stretches import Array


class Bout(NamedTuple):
    offset_s: float
    duration_s: float


@dataclass(frozen=True, eq=False)
class Bouts:
    method: str
    bouts: tuple[Bout, ...]
    recorded_s: float  # gaps left out
    threshold: float
    scores: tuple[tuple[Array, Array], ...]  # offsets in seconds and scores, for each stretch
    warnings: tuple[str, ...]

    @property
    def walking_s(self) -> float:
        return round(sum(bout.duration_s for bout in self.bouts), 2)

    @property
    def score_label(self) -> str:
        return "Standard deviation (g)" if self.method == "sd" else "Martingale (logarithm)"

    def trace(self, points: int = 1500) -> list[tuple[float, float | None]]:
        """About so many points, and at least one a stretch, for a plot. None marks a gap.

        Each is the highest of the scores that it stands for, so that no bout goes missing.
        """
        every = math.ceil(sum(len(score) for _, score in self.scores) / points)
        trace: list[tuple[float, float | None]] = []
        for offsets_s, score in self.scores:
            firsts = np.arange(0, len(score), every)
            highest = np.maximum.reduceat(score, firsts).round(4)
            trace += zip(offsets_s[firsts].round(2).tolist(), highest.tolist(), strict=True)
            trace.append((round(float(offsets_s[-1]), 2), None))
        return trace[:-1]

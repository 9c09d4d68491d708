"""From movement to a score, and from the score to bouts."""

from bisect import bisect
from collections.abc import Iterator
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from analytics.gait.walktests.bouts import martingale, movement
from analytics.gait.walktests.bouts.movement import STEP_S
from analytics.gait.walktests.bouts.results import Bout, Bouts
from analytics.gait.walktests.bouts.settings import Settings
from analytics.gait.walktests.steady import PIECE_S, WALKING_RHYTHM, walking_pieces
from analytics.gait.walktests.stretches import Array, Mask, runs, split_at_gaps
from common.errors import InputError

SHORTEST_S = 3.0  # of a bout, and of a pause between two
CHECKED_S = 20.0  # a flight of stairs is too short to settle into a rhythm
LEAST_RHYTHMIC = 0.15  # of a bout's time


class Detector:
    """One recording, with the work that does not depend on the settings done once, for tuning.

    Scores and masks are lists with an array for each stretch, and a value for each 0.1 s.
    """

    def __init__(self, t_us: ArrayLike, xyz_g: ArrayLike) -> None:
        self.stretches = split_at_gaps(t_us, xyz_g, shortest_s=SHORTEST_S)
        if not self.stretches:
            raise InputError("The recording is too short: a bout needs 3 s without a gap.")
        self.steps_s = [movement.step_centres_s(stretch) for stretch in self.stretches]

    def find(self, settings: Settings) -> Bouts:
        scores = self.scores(settings)
        threshold = threshold_for(scores, settings)
        bouts, traces = [], []
        for stretch, steps_s, score in zip(self.stretches, self.steps_s, scores, strict=True):
            traces.append((stretch.offset_s + steps_s, score))
            bouts += [
                Bout(round(stretch.offset_s + start_s, 3), round(stop_s - start_s, 3))
                for start_s, stop_s in (apply_rules(score > threshold) * STEP_S).tolist()
            ]
        recorded_s = round(sum(stretch.duration_s for stretch in self.stretches), 2)
        warnings = tuple(self._warnings(bouts))
        return Bouts(settings.method, tuple(bouts), recorded_s, threshold, tuple(traces), warnings)

    def scores(self, settings: Settings) -> list[Array]:
        if settings.method == "sd":
            return self._magnitude_spreads_g
        return [
            np.interp(steps_s, movement.window_centres_s(len(p)), _smoothed(p, settings))
            for steps_s, p in zip(self.steps_s, self._p_values, strict=True)
        ]

    def walking(self, settings: Settings) -> Mask:
        """For each step of every stretch in turn, whether it lies in a bout."""
        scores = self.scores(settings)
        threshold = threshold_for(scores, settings)
        masks = [np.zeros(len(score), bool) for score in scores]
        for mask, score in zip(masks, scores, strict=True):
            for start, stop in apply_rules(score > threshold):
                mask[start:stop] = True
        return np.concatenate(masks)

    def _warnings(self, bouts: list[Bout]) -> Iterator[str]:
        if gaps := len(self.stretches) - 1:
            count = "a gap" if gaps == 1 else f"{gaps:,} gaps"
            yield f"The recording has {count}. No bout runs across a gap."
        if doubtful_s := self._seconds_without_rhythm(bouts):
            yield (
                f"{doubtful_s:,.0f} s of these bouts have no steady rhythm of steps. "
                "They may be other movement, or very uneven walking."
            )

    def _seconds_without_rhythm(self, bouts: list[Bout]) -> float:
        """Every method finds movement, of whatever kind. Only long bouts can be checked."""
        rhythmic_s = [
            self.stretches[piece.stretch].offset_s + piece.start_s + PIECE_S / 2
            for piece in walking_pieces(self.stretches)
            if piece.rhythm >= WALKING_RHYTHM
        ]
        doubtful_s = 0.0
        for offset_s, duration_s in bouts:
            count = bisect(rhythmic_s, offset_s + duration_s) - bisect(rhythmic_s, offset_s)
            if duration_s >= CHECKED_S and count * PIECE_S < LEAST_RHYTHMIC * duration_s:
                doubtful_s += duration_s
        return doubtful_s

    @cached_property
    def _magnitude_spreads_g(self) -> list[Array]:
        return [movement.magnitude_spread_g(stretch) for stretch in self.stretches]

    @cached_property
    def _p_values(self) -> list[Array]:
        spreads_g = [movement.window_spread_g(stretch) for stretch in self.stretches]
        ends = np.cumsum([len(spread_g) for spread_g in spreads_g])
        return np.split(martingale.p_values(np.concatenate(spreads_g)), ends[:-1])


def threshold_for(scores: list[Array], settings: Settings) -> float:
    if settings.threshold == "median-mad":
        values = np.concatenate(scores)
        median = np.median(values)
        return float(median + np.median(abs(values - median)))
    return settings.level_g if settings.method == "sd" else martingale.CEILING / 2


def apply_rules(above: Mask) -> NDArray[np.int64]:
    """Close pauses under 3 s, then drop bouts under 3 s. Rows of start and stop, in steps."""
    shortest = round(SHORTEST_S / STEP_S)
    starts, stops = runs(above).T
    if not len(starts):
        return np.empty((0, 2), np.int64)
    parted = starts[1:] - stops[:-1] >= shortest
    joined = np.column_stack([starts[np.append(True, parted)], stops[np.append(parted, True)]])
    return joined[joined[:, 1] - joined[:, 0] >= shortest]


def _smoothed(p: Array, settings: Settings) -> Array:
    values = martingale.mrpm(p, settings.epsilon)
    if settings.method == "mrpm":
        return values
    smooth = martingale.mtms if settings.method == "mtms" else martingale.mgm
    return smooth(values, settings.alpha)

"""Tunes a method's constants for G-mean on labelled recordings, by particle swarm."""

import math
from collections.abc import Callable, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from analytics.gait.walktests.bouts.detection import Detector
from analytics.gait.walktests.bouts.results import Bout
from analytics.gait.walktests.bouts.settings import CONSTANTS, Settings, with_constants
from analytics.gait.walktests.stretches import Array, Mask
from common.errors import InputError

# The paper's table 2.
PARTICLES = 100
PULL = 1.49
INERTIA = (0.1, 1.1)
PATIENCE = 20
ROUNDS_A_CONSTANT = 200

RANGES = {"epsilon": (0.001, 1.0), "alpha": (0.01, 1.0), "level_g": (0.005, 0.5)}
WORTHWHILE = 1e-4  # a smaller gain in G-mean does not keep the swarm going


class Confusion(NamedTuple):
    """Counts, and the paper's eqs. 12 to 14. A measure without cases is NaN."""

    hits: int
    misses: int
    false_alarms: int
    rests: int

    @classmethod
    def of(cls, found: Mask, true: Mask) -> "Confusion":
        cells = (found & true, ~found & true, found & ~true, ~found & ~true)
        return cls(*(int(np.count_nonzero(cell)) for cell in cells))

    @property
    def accuracy(self) -> float:
        return _share(self.hits + self.rests, self.misses + self.false_alarms)

    @property
    def sensitivity(self) -> float:
        return _share(self.hits, self.misses)

    @property
    def specificity(self) -> float:
        return _share(self.rests, self.false_alarms)

    @property
    def precision(self) -> float:
        return _share(self.hits, self.false_alarms)

    @property
    def f1(self) -> float:
        return _share(2 * self.hits, self.misses + self.false_alarms)

    @property
    def g_mean(self) -> float:
        return math.sqrt(self.sensitivity * self.specificity)


class Tuned(NamedTuple):
    settings: Settings
    g_mean: float  # on the recordings that it was tuned on, so optimistic
    g_mean_before: float


def tune(
    labelled: Sequence[tuple[Detector, Sequence[Bout]]],
    start: Settings,
    on_round: Callable[[], object] | None = None,
) -> Tuned:
    """All that lies outside the true bouts counts as rest. The result is never below `start`."""
    true = np.concatenate([_true_steps(detector, bouts) for detector, bouts in labelled])
    if true.all() or not true.any():
        lacking = "rest" if true.all() else "walking"
        raise InputError(f"Tuning needs walking and rest, but by its labels this has no {lacking}.")
    names = CONSTANTS[start.method]

    def settings_at(place: Array) -> Settings:
        rounded = (float(f"{value:.3g}") for value in np.exp(place))
        return with_constants(start, dict(zip(names, rounded, strict=True)))

    def g_mean(settings: Settings) -> float:
        found = np.concatenate([detector.walking(settings) for detector, _ in labelled])
        return Confusion.of(found, true).g_mean

    # The search is in logarithms, since 0.01 differs from 0.02 as 0.1 does from 0.2.
    lowest, highest = np.log([RANGES[name] for name in names]).T
    remembered = cache(g_mean)
    place = swarm(lambda at: remembered(settings_at(at)), lowest, highest, on_round)
    best = max(start, settings_at(place), key=remembered)
    return Tuned(best, remembered(best), remembered(start))


def swarm(
    fitness: Callable[[Array], float],
    lowest: Array,
    highest: Array,
    on_round: Callable[[], object] | None = None,
) -> Array:
    """The fittest place that a seeded particle swarm finds within the bounds (eq. 10)."""
    rng = np.random.default_rng(0)
    places = rng.uniform(lowest, highest, (PARTICLES, len(lowest)))
    velocities = rng.uniform(-1, 1, places.shape) * (highest - lowest) / 2
    bests, best_fitness = places.copy(), np.array([fitness(place) for place in places])
    stalled = 0
    for _ in range(ROUNDS_A_CONSTANT * len(lowest)):
        record = best_fitness.max()
        own, social = PULL * rng.random((2, *places.shape))
        velocities *= np.interp(stalled, (0, PATIENCE / 2), INERTIA[::-1])  # settle when stuck
        velocities += own * (bests - places) + social * (bests[best_fitness.argmax()] - places)
        places = np.clip(places + velocities, lowest, highest)
        now = np.array([fitness(place) for place in places])
        better = now > best_fitness
        bests[better], best_fitness[better] = places[better], now[better]
        stalled = 0 if best_fitness.max() > record + WORTHWHILE else stalled + 1
        if on_round:
            on_round()
        if stalled >= PATIENCE:
            break
    return bests[best_fitness.argmax()]


def within(offsets_s: Array, bouts: Sequence[Bout]) -> Mask:
    """Which of these increasing times lie in a bout."""
    inside = np.zeros(len(offsets_s), bool)
    for offset_s, duration_s in bouts:
        start, stop = np.searchsorted(offsets_s, (offset_s, offset_s + duration_s))
        inside[start:stop] = True
    return inside


def _true_steps(detector: Detector, bouts: Sequence[Bout]) -> Mask:
    pairs = zip(detector.stretches, detector.steps_s, strict=True)
    return within(np.concatenate([stretch.offset_s + steps_s for stretch, steps_s in pairs]), bouts)


def _share(part: int, rest: int) -> float:
    return part / (part + rest) if part + rest else math.nan

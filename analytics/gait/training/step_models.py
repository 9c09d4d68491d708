"""Fit the models that judge a group of five steps: one for the limbs, and one for the trunk."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np
import xgboost
from numpy.random import Generator

from analytics.gait.frames import FRAMES
from analytics.gait.kernels import Floats, Mask
from analytics.gait.resampling import SAMPLE_US, WINDOW_SAMPLES, WINDOW_US, Rows
from analytics.gait.results import RATE_HZ, TRUNK_SITES
from analytics.gait.step_band import step_band
from analytics.gait.steps import GROUP_FEATURES, LIMB_GATE, TRUNK_GATE, find_groups
from analytics.gait.training import augmentation
from analytics.gait.training.examples import Names, windows_of
from analytics.gait.training.fitting import Setting, boost
from analytics.gait.training.public import HALF_WEIGHT
from analytics.gait.training.recordings import Clip

SETTING = Setting(max_depth=5, rounds=40, eta=0.3)
FEWEST_PEOPLE = {False: 20, True: 5}  # by on_trunk
MOST_SIMULATED_PEOPLE = 100
COPIES = 3
EXCERPT = 45 * RATE_HZ
# One person's freeze looks like another's shuffle, so freezes are left to the rule in `trunk`.
WEIGHTS = dict.fromkeys(HALF_WEIGHT, 0.5) | {"driving": 2.0, "freeze": 0.1}
# More regular steps may never look less like walking.
MONOTONE = {
    "step_spread": -1,
    "stride_spread": -1,
    "stride_rise_change": -1,
    "posture_change": -1,
    "magnitude_match_4_4": 1,
    "vector_match_4_4": 1,
}


@dataclass(frozen=True, eq=False)
class StepExamples:
    """One entry for each group of steps."""

    features: Floats
    walking: Mask
    weight: Floats
    person: Names

    def __getitem__(self, chosen: Mask) -> "StepExamples":
        return StepExamples(*(column[chosen] for column in vars(self).values()))


class StepTraining:
    """Gathers the groups of clips that pass by, so that no clip has to be kept."""

    def __init__(self, rng: Generator) -> None:
        self._rng = rng
        self._parts: dict[bool, list[tuple[np.ndarray, ...]]] = {False: [], True: []}  # by on_trunk
        self._people: dict[bool, set[str]] = {False: set(), True: set()}

    def gather(self, clips: Iterable[Clip]) -> Iterator[Clip]:
        """Yields those that are not from the trunk, which the other models learn from too."""
        for clip in clips:
            on_trunk = clip.site in TRUNK_SITES
            self._parts[on_trunk] += _parts(clip, self._rng)
            self._people[on_trunk].add(clip.person)
            if not on_trunk:
                yield clip

    def examples(self, on_trunk: bool) -> StepExamples | None:
        """With simulated people. None if the real ones are too few to improve on what ships."""
        people = len(self._people[on_trunk])
        if people < FEWEST_PEOPLE[on_trunk]:
            return None
        simulate = (
            augmentation.simulated_trunk_clips if on_trunk else augmentation.simulated_limb_clips
        )
        simulated = simulate(min(people * 4 // 3, MOST_SIMULATED_PEOPLE), self._rng)
        parts = self._parts[on_trunk] + [
            part for clip in simulated for part in _parts(clip, self._rng)
        ]
        return StepExamples(*map(np.concatenate, zip(*parts, strict=True)))


def fit_steps(examples: StepExamples, seed: int) -> xgboost.Booster:
    table = xgboost.DMatrix(
        examples.features,
        examples.walking,
        weight=examples.weight,
        feature_names=list(GROUP_FEATURES),
        nthread=1,
    )
    rules = {"monotone_constraints": MONOTONE, "base_score": 0.5}
    return boost(table, SETTING, seed, objective="binary:logistic", **rules)


def _parts(clip: Clip, rng: Generator) -> Iterator[tuple[np.ndarray, ...]]:
    """The columns of StepExamples, for each copy of the clip."""
    about = clip.activity == "walking", WEIGHTS.get(clip.label, 1.0), np.array(clip.person, object)
    for features in map(_groups, _copies(clip, rng)):
        yield features, *(np.full(len(features), value) for value in about)


def _copies(clip: Clip, rng: Generator) -> Iterator[Clip]:
    """An excerpt as it is, and others altered. Those from the trunk are too few to cut."""
    length = len(clip.xyz_g) if clip.site in TRUNK_SITES else min(len(clip.xyz_g), EXCERPT)
    for copy in range(COPIES + 1) if length >= 3 * RATE_HZ else ():
        start = rng.integers(len(clip.xyz_g) - length + 1)
        excerpt = replace(clip, xyz_g=clip.xyz_g[start : start + length])
        yield augmentation.made_uneven(excerpt, rng) if copy else excerpt


def _groups(clip: Clip) -> Floats:
    count = len(clip.xyz_g)
    windows = windows_of(np.pad(clip.xyz_g, ((0, -count % WINDOW_SAMPLES), (0, 0)), "edge"))
    start_us = np.arange(len(windows)) * WINDOW_US
    rows = Rows(start_us, np.minimum(count * SAMPLE_US - 1 - start_us, WINDOW_US), windows)
    gate = TRUNK_GATE if clip.site in TRUNK_SITES else LIMB_GATE
    whole, skipped = np.array([[0], [count // 2]]), np.zeros(len(rows) * FRAMES, bool)
    return find_groups(step_band(rows), whole[0], whole[1], skipped, gate).features

"""The whole of training: from files to a classifier."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.random import Generator

from analytics.gait.classifier import Classifier
from analytics.gait.training.augmentation import simulated_clips
from analytics.gait.training.examples import Examples, examples_of
from analytics.gait.training.fitting import Trial, fit_best, person_folds, search
from analytics.gait.training.own import OwnRecordings, recordings_in
from analytics.gait.training.public import TRAINING_SETS, TRUNK_SETS, public_clips
from analytics.gait.training.recordings import Clip
from analytics.gait.training.step_models import StepTraining, fit_steps
from common.errors import InputError

PUBLIC_SETS = (*TRAINING_SETS, *TRUNK_SETS)
COPIES = 4  # altered, of each clip
MOST_SIMULATED_PEOPLE = 40

Progress = Callable[[Any], Iterable[Any]]


@dataclass(frozen=True)
class Training:
    classifier: Classifier
    people: int
    folds: int
    windows: dict[str, int]  # real and unaltered, by activity
    trials: list[Trial]


def read_clips(paths: Iterable[Path], own: OwnRecordings) -> Iterator[Clip]:
    """Of the public recordings' folder, only the sets whose terms allow training are read."""
    for path in paths:
        if not path.exists():
            raise InputError(f"{path} does not exist.")
        if path.name in PUBLIC_SETS and any(path.glob("*.parquet")):
            yield from public_clips(path)
        elif folders := [path / name for name in PUBLIC_SETS if (path / name).is_dir()]:
            yield from read_clips(folders, own)
        else:
            for file in recordings_in(path):
                yield from own.clips(file)


def training_examples(clips: Iterable[Clip], rng: Generator) -> Examples:
    """The clips' windows, with altered copies and about one simulated person for two real ones."""
    parts = examples_of(clips, COPIES, rng)
    real = [part for part in parts if len(part)]
    activities = {part.activity[0] for part in real}
    if "walking" not in activities or len(activities) < 2:
        raise InputError(
            "Training needs walking and at least one other activity, each labelled for 30 s or "
            f"more without a gap. Found: {', '.join(sorted(activities)) or 'nothing'}."
        )
    people = len({part.person[0] for part in real})
    if people < 2:
        raise InputError(
            "Training needs at least two people, so that it can be tested on someone else. "
            "Give each person a file of their own, or add a column named person."
        )
    simulated = simulated_clips(min(people // 2 + 4, MOST_SIMULATED_PEOPLE), rng)
    return Examples.join(real + examples_of(simulated, COPIES, rng))


def train(clips: Iterable[Clip], folds: int, seed: int, progress: Progress = iter) -> Training:
    rng = np.random.default_rng(seed)
    steps = StepTraining(np.random.default_rng(seed + 1))
    examples = training_examples(steps.gather(clips), rng)
    recorded = examples[examples.original & examples.real]
    people = len(set(recorded.person))
    folds = min(folds, people)
    trials = search(examples, person_folds(examples, folds, rng), seed, progress)
    windows = dict(sorted(Counter(recorded.activity).items()))
    limb, trunk = (
        fit_steps(found, seed) if found else None for found in map(steps.examples, (False, True))
    )
    classifier = replace(fit_best(examples, trials, seed), steps=limb, trunk_steps=trunk)
    return Training(classifier, people, folds, windows, trials)

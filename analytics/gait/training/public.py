"""The public sets that may train the shipped model, and what their labels mean here."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from analytics.gait.kernels import Floats, Ints
from analytics.gait.training.recordings import Clip, evenly_sampled, label_runs

TRAINING_SETS = ("wisdm", "dsads", "selfback")
TRUNK_SETS = ("daphnet", "stanford_lumbar")  # these train the trunk's model alone

LEVEL_WALKING = {
    "walking",
    "no_freeze",  # on a walking course
    "walk_slow",
    "walk_mod",
    "walk_fast",
    "walking_in_parking_lot",
    "walking_treadmill_4kmh_flat",
    "walking_treadmill_4kmh_15deg",
}
STAIRS = {"stairs", "upstairs", "downstairs", "ascending_stairs", "descending_stairs"}
SIT_STAND = {
    *("sitting", "standing", "standing_in_elevator_still"),
    *("lying", "lying_on_back", "lying_on_right_side"),  # awake
    *("typing", "writing", "soup", "chips", "pasta", "sandwich", "drinking"),  # seated
}
# Stairs include landings and waits. At the wrist, these machines are much like a walking frame.
HALF_WEIGHT = STAIRS | {"stepper", "cross_trainer", "cycling_horizontal", "rowing"}
# Spliced from 5-s pieces, or a mixture of standing and stepping.
UNFIT_FOR_TRAINING = {"ascending_stairs", "descending_stairs", "moving_around_in_elevator"}


def activity_of(label: str) -> str:
    if label in LEVEL_WALKING | STAIRS:
        return "walking"
    return "sit-stand" if label in SIT_STAND else "other"


def labelled_runs(path: Path) -> Iterator[tuple[str, Ints, Floats]]:
    """Label, times and accelerations of each run of one label in a converted set's file."""
    table = pd.read_parquet(path, columns=["t", "x", "y", "z", "label"])
    t_us = np.rint(table["t"].to_numpy() * 1e6).astype(np.int64)
    xyz_g = np.ascontiguousarray(table[["x", "y", "z"]], np.float64)
    for start, stop in label_runs(pd.factorize(table["label"])[0]):
        yield table["label"].iloc[start], t_us[start:stop], xyz_g[start:stop]


def person_and_site(path: Path) -> tuple[str, str]:
    name, _, site = path.stem.partition("_")
    return f"{path.parent.name}/{name}", site or (
        "lower-back" if path.parent.name in TRUNK_SETS else "wrist"
    )


def public_clips(folder: Path, leave_out: set[str] = UNFIT_FOR_TRAINING) -> Iterator[Clip]:
    for path in sorted(folder.glob("*.parquet")):
        person, site = person_and_site(path)
        for label, t_us, xyz_g in labelled_runs(path):
            if label and label not in leave_out:
                for even in evenly_sampled(t_us, xyz_g):
                    yield Clip(person, label, activity_of(label), even, site)

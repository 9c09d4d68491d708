"""Recordings whose bouts are known, made by joining labelled clips end to end."""

from collections.abc import Iterator, Sequence
from itertools import cycle
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.spatial.transform import Rotation

from analytics.gait.walktests.bouts import Bout
from analytics.gait.walktests.stretches import Array, Mask, runs
from benchmarks import datasets

HAPT_HZ = 50


class Labelled(NamedTuple):
    xyz_g: Array
    walking: Mask
    rate_hz: float

    @property
    def samples(self) -> datasets.Recording:
        return datasets.evenly(self.xyz_g, self.rate_hz)

    @property
    def offsets_s(self) -> Array:
        return np.arange(len(self.xyz_g)) / self.rate_hz

    @property
    def bouts(self) -> list[Bout]:
        return [Bout(start, stop - start) for start, stop in runs(self.walking) / self.rate_hz]

    def thinned(self, every: int) -> "Labelled":
        return Labelled(self.xyz_g[::every], self.walking[::every], self.rate_hz / every)

    def turned(self, seed: int) -> "Labelled":
        return self._replace(xyz_g=Rotation.random(None, seed).apply(self.xyz_g))


def clips(paths: Sequence[Path], label: str, rate_hz: float) -> list[Array]:
    found = []
    for table in map(pd.read_parquet, paths):
        table = table[table["label"] == label]
        for _, clip in table.groupby((table["t"].diff() > 0.5).cumsum()):
            grid_s = np.arange(clip["t"].iloc[0], clip["t"].iloc[-1], 1 / rate_hz)
            found.append(np.column_stack([np.interp(grid_s, clip["t"], clip[a]) for a in "xyz"]))
    return found


def in_turn(rests: Sequence[Array], walks: Sequence[Array], rate_hz: float) -> Labelled:
    """Rest, walk, rest, and so on to a last rest. Rests are used again if they run out."""
    rest = cycle(rests)
    parts = [*(part for walk in walks for part in (next(rest), walk)), next(rest)]
    walking = np.repeat(np.arange(len(parts)) % 2 == 1, [len(part) for part in parts])
    return Labelled(np.concatenate(parts), walking, rate_hz)


def hapt_people(tuning: bool) -> list[list[Path]]:
    """The files of each person. Odd numbers are for tuning, even ones for scoring."""
    people = (datasets.files("hapt", f"user{n:02}_*") for n in range(1 if tuning else 2, 31, 2))
    return [paths for paths in people if paths]


def hapt(tuning: bool, walk: str = "WALKING_UPSTAIRS") -> list[Labelled]:
    """The paper's scenario, a recording a person."""
    return [
        in_turn(clips(paths, "STANDING", HAPT_HZ), clips(paths, walk, HAPT_HZ), HAPT_HZ)
        for paths in hapt_people(tuning)
    ]


def with_rest_of(recording: Labelled, seconds: float) -> Labelled:
    """Each rest cut short, so that walking is most of the recording."""
    keep = recording.walking.copy()
    for start, stop in runs(~recording.walking):
        keep[start : min(stop, start + round(seconds * recording.rate_hz))] = True
    return Labelled(recording.xyz_g[keep], recording.walking[keep], recording.rate_hz)


def only(recording: Labelled, walking: bool) -> Labelled:
    keep = recording.walking == walking
    return Labelled(recording.xyz_g[keep], recording.walking[keep], recording.rate_hz)


def selfback_wrist() -> Iterator[Labelled]:
    """Standing, with walks of 20 s at each of the three paces."""
    for path in datasets.files("selfback", "*_wrist"):
        rests = np.array_split(clips([path], "standing", 100)[0], 7)
        paces = [clips([path], f"walk_{pace}", 100)[0] for pace in ("slow", "mod", "fast")]
        yield in_turn(rests, [w[at : at + 2000] for at in (2000, 9000) for w in paces], 100)


def lumbar_healthy() -> Iterator[Labelled]:
    """As recorded: standing, 10 m out and back, standing."""
    for trial in pd.read_csv(datasets.folder("lumbar_healthy") / "trials.csv").itertuples():
        table = pd.read_parquet(datasets.folder("lumbar_healthy") / f"{trial.file}.parquet")
        grid_s = np.arange(table["t"].iloc[0], table["t"].iloc[-1], 0.01)
        xyz_g = np.column_stack([np.interp(grid_s, table["t"], table[axis]) for axis in "xyz"])
        yield Labelled(xyz_g, (grid_s >= trial.walk_start_s) & (grid_s < trial.walk_end_s), 100)


def lumbar_stroke() -> Iterator[Labelled]:
    """The steady last two minutes of each walk."""
    for path in datasets.files("lumbar_stroke"):
        table = pd.read_parquet(path)
        xyz_g = datasets.arrays(table[table["t"] > table["t"].iloc[-1] - 120])[1].astype(float)
        yield Labelled(xyz_g, np.ones(len(xyz_g), bool), 100)

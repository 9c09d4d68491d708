"""Find and read the public recordings, and alter them as the benchmarks and tests ask."""

import os
import sys
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

DATA = Path(os.environ.get("GAITMONITOR_DATA", Path(__file__).parents[2] / "shared" / "data"))

Recording = tuple[NDArray[np.int64], NDArray[np.floating]]  # t_us, xyz_g


def folder(name: str) -> Path:
    if not (DATA / name).is_dir():
        sys.exit(f"The public recordings are not in {DATA} (set GAITMONITOR_DATA).")
    return DATA / name


def files(name: str, pattern: str = "*") -> list[Path]:
    return sorted(folder(name).glob(f"{pattern}.parquet"))


def arrays(table: pd.DataFrame) -> Recording:
    t_us = np.rint(table["t"].to_numpy() * 1e6).astype(np.int64)
    return t_us, np.ascontiguousarray(table[["x", "y", "z"]], np.float64)


def canonico() -> Recording:
    table = pd.read_csv(folder("canonico") / "patient_59_days.csv.gz")
    times = pd.to_datetime(table["timestamp"], format="ISO8601").dt.as_unit("us")
    return times.astype("int64").to_numpy(), np.ascontiguousarray(table[["x", "y", "z"]])


def pebble_clips() -> Iterator[tuple[str, int, Recording]]:
    """The label, the expected steps and the samples of each clip."""
    for name, clips in pd.read_csv(folder("pebble") / "clips.csv").groupby("subject"):
        table = pd.read_parquet(folder("pebble") / f"{name}.parquet")
        for clip in clips.itertuples():
            inside = table["t"].between(clip.t_start - 0.01, clip.t_end + 0.01)
            yield clip.label, clip.expected_steps, arrays(table[inside])


def evenly(xyz_g: NDArray[np.floating], rate_hz: float = 25) -> Recording:
    return np.rint(np.arange(len(xyz_g)) * 1e6 / rate_hz).astype(np.int64), xyz_g


def weakened(recording: Recording, speed: float, size: float) -> Recording:
    """Each stretch played at `speed`, its movement about its mean multiplied by `size`.

    Stretches keep their start, unless the one before now runs into it.
    """
    t_us, xyz_g = recording[0].copy(), recording[1].copy()
    edges = [0, *(np.flatnonzero(np.diff(t_us) > 500_000) + 1), len(t_us)]
    for start, stop in pairwise(edges):
        begins_us = max(t_us[start], t_us[start - 1] + 1_000_000) if start else t_us[0]
        t_us[start:stop] = begins_us + np.rint((t_us[start:stop] - t_us[start]) / speed)
        mean_g = xyz_g[start:stop].mean(axis=0)
        xyz_g[start:stop] = mean_g + size * (xyz_g[start:stop] - mean_g)
    return t_us, xyz_g


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """As Markdown, ready for the docs."""
    print(f"\n{title}\n")
    for row in (header, ["---"] * len(header), *rows):
        print("|", " | ".join(map(str, row)), "|", flush=True)

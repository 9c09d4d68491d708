"""The two lower-back sets, and the ways in which the benchmark and the tests alter them."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.signal import resample_poly
from scipy.spatial.transform import Rotation

from benchmarks.datasets import arrays, folder

Signals = tuple[NDArray[np.int64], NDArray[np.floating], NDArray[np.floating] | None]

STEADY_S = 120  # the treadmill gathers speed before that


@dataclass(frozen=True, eq=False)
class Trial:
    name: str
    person: int
    signals: Signals
    turn_s: tuple[float, float] = (np.nan, np.nan)
    cadence_spm: float = np.nan

    @property
    def held_out(self) -> bool:
        """The method's constants were chosen on the odd-numbered people alone."""
        return self.person % 2 == 0


def healthy() -> Iterator[Trial]:
    events = pd.read_csv(folder("lumbar_healthy") / "events.csv").groupby("file")
    for row in pd.read_csv(folder("lumbar_healthy") / "trials.csv").itertuples():
        table = pd.read_parquet(folder("lumbar_healthy") / f"{row.file}.parquet")
        turn_s = (row.uturn_start_s, row.uturn_end_s)
        cadence_spm = _reference_cadence_spm(events.get_group(row.file), turn_s)
        yield Trial(row.file, row.subject, _signals(table), turn_s, cadence_spm)


def stroke() -> Iterator[Trial]:
    for row in pd.read_csv(folder("lumbar_stroke") / "trials.csv").itertuples():
        table = pd.read_parquet(folder("lumbar_stroke") / f"{row.file}.parquet")
        yield Trial(row.file, row.subject, _signals(table[table.t >= table.t.max() - STEADY_S]))


def rotated(signals: Signals, seed: int = 0) -> Signals:
    t_us, xyz_g, gyro_dps = signals
    turn = Rotation.from_quat(np.random.default_rng(seed).normal(size=4)).as_matrix()
    return t_us, xyz_g @ turn, None if gyro_dps is None else gyro_dps @ turn


def at_rate(signals: Signals, rate_hz: int) -> Signals:
    """From 100 Hz, through the filter that a sensor at that rate would have."""
    t_us, xyz_g, gyro_dps = signals
    assert gyro_dps is not None
    grid_us = np.arange(t_us[0], t_us[-1], 10_000)
    even = np.column_stack([np.interp(grid_us, t_us, c) for c in (*xyz_g.T, *gyro_dps.T)])
    values = resample_poly(even, rate_hz, 100, padtype="line")
    times_us = t_us[0] + np.rint(np.arange(len(values)) * 1e6 / rate_hz).astype(np.int64)
    return times_us, values[:, :3], values[:, 3:]


def with_lost_packets(signals: Signals, share: float = 0.1, packet: int = 5) -> Signals:
    t_us, xyz_g, gyro_dps = signals
    kept = (
        np.random.default_rng(len(t_us)).random(len(t_us))[np.arange(len(t_us)) // packet] > share
    )
    return t_us[kept], xyz_g[kept], None if gyro_dps is None else gyro_dps[kept]


def slowed(signals: Signals, speed: float, size: float) -> Signals:
    t_us, xyz_g, gyro_dps = signals
    mean_g = xyz_g.mean(axis=0)
    slow_dps = None if gyro_dps is None else gyro_dps * speed
    return np.rint(t_us / speed).astype(np.int64), mean_g + size * (xyz_g - mean_g), slow_dps


def _signals(table: pd.DataFrame) -> Signals:
    return *arrays(table), table[["gx", "gy", "gz"]].to_numpy(float)


def _reference_cadence_spm(events: pd.DataFrame, turn_s: tuple[float, float]) -> float:
    """From the median stride outside the turn: some trials lack heel strikes, or have strays."""
    strides_s = []
    for _, foot in events.groupby("side"):
        strikes_s = np.sort(foot["heel_strike_s"])
        strides_s += [np.diff(strikes_s[strikes_s < turn_s[0]])]
        strides_s += [np.diff(strikes_s[strikes_s > turn_s[1]])]
    return 120 / float(np.median(np.concatenate(strides_s)))

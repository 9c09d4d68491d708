"""A recording on an even grid, filtered as the paper does."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.interpolate import CubicSpline, make_interp_spline
from scipy.signal import butter, sosfiltfilt

from analytics.gait.spacing import even_times
from common.errors import InputError

Array = NDArray[np.float64]
Mask = NDArray[np.bool_]

RATE_HZ = 100  # one grid for every device, since jerk depends on the spacing of samples
CUTOFF_HZ = 20
LOWEST_RATE_HZ = 15
SHORTEST_S, LONGEST_S = 3, 3 * 3600
LONGEST_BRIDGE_S = 0.25  # a longer gap can hide a heel strike


@dataclass(frozen=True, eq=False)
class Trace:
    acc_g: Array  # (n, 3) at RATE_HZ
    gyro_dps: Array | None
    lost: Mask  # where samples were missing
    broken: Mask  # where too many were missing to bridge
    source_rate_hz: float


def make_trace(t_us: ArrayLike, xyz_g: ArrayLike, gyro_dps: ArrayLike | None = None) -> Trace:
    times_us, xyz = np.asarray(t_us, np.int64), np.asarray(xyz_g, float)
    times_us = even_times(times_us, xyz)
    rows = np.flatnonzero(np.isfinite(xyz).all(axis=1))
    rows = rows[np.unique(times_us[rows], return_index=True)[1]]
    t_s = (times_us[rows] - times_us[rows[:1]]) / 1e6
    _check_length(t_s[-1] if len(t_s) else 0)
    interval_s = _usual_interval_s(t_s)
    if 1 / interval_s < LOWEST_RATE_HZ:
        raise InputError(
            f"The recording has {1 / interval_s:.1f} samples a second, and smoothness needs at "
            f"least {LOWEST_RATE_HZ}."
        )
    grid_s = np.arange(int(t_s[-1] * RATE_HZ) + 1) / RATE_HZ
    gap_s = np.diff(t_s)[np.clip(np.searchsorted(t_s, grid_s + 1e-6) - 1, 0, len(t_s) - 2)]
    nearest = np.rint(np.interp(grid_s, t_s, np.arange(len(t_s)))).astype(int)
    gyro = None if gyro_dps is None else np.asarray(gyro_dps, float)[rows]
    return Trace(
        acc_g=_filtered(t_s, xyz[rows], interval_s, grid_s),
        gyro_dps=None if gyro is None else _filtered_gyro(t_s, gyro, interval_s, grid_s),
        lost=(gap_s > 1.75 * interval_s) & (np.abs(grid_s - t_s[nearest]) > interval_s / 2),
        broken=gap_s > LONGEST_BRIDGE_S,
        source_rate_hz=1 / interval_s,
    )


def low_pass(values: Array, cutoff_hz: float, rate_hz: float = RATE_HZ) -> Array:
    """Second-order Butterworth, run both ways so that nothing is delayed."""
    return sosfiltfilt(butter(2, cutoff_hz, fs=rate_hz, output="sos"), values, axis=0)


def runs(mask: Mask) -> list[tuple[int, int]]:
    """The start and the end, not included, of each run of true values."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False))
    return [(int(start), int(end)) for start, end in edges.reshape(-1, 2)]


def unit(vectors: Array) -> Array:
    return vectors / np.maximum(np.linalg.norm(vectors, axis=-1, keepdims=True), 1e-12)


def _check_length(span_s: float) -> None:
    if span_s < SHORTEST_S:
        raise InputError(f"The recording lasts {span_s:.1f} s, which is too short to hold a walk.")
    if span_s > LONGEST_S:
        raise InputError(
            f"The recording spans {span_s / 3600:,.1f} hours. Cut it down to the walk test, "
            f"and to {LONGEST_S // 3600} hours at most."
        )


def _usual_interval_s(t_s: Array) -> float:
    intervals_s = np.diff(t_s)
    return float(intervals_s[intervals_s < 1.75 * np.median(intervals_s)].mean())


def _filtered_gyro(t_s: Array, gyro: Array, interval_s: float, grid_s: Array) -> Array | None:
    """None for a gyroscope that was off, or on for only a part of the recording."""
    present = np.isfinite(gyro).all(axis=1)
    steps_s = np.diff(t_s[present])  # some loggers read it less often than the accelerometer
    covered_s = steps_s[steps_s < max(1.5 / LOWEST_RATE_HZ, 1.75 * interval_s)].sum()
    if max(present.mean(), covered_s / t_s[-1]) < 0.9 or not np.ptp(gyro[present], axis=0).any():
        return None
    return _filtered(t_s[present], gyro[present], interval_s, grid_s)


def _filtered(t_s: Array, values: Array, interval_s: float, grid_s: Array) -> Array:
    """Filtered at no less than the source's own rate, so that nothing folds down."""
    factor = min(max(1, int(np.ceil(1 / interval_s / RATE_HZ - 0.05))), 10)
    fine_s = np.arange((len(grid_s) - 1) * factor + 1) / (RATE_HZ * factor)
    fine = _interpolated(t_s, values, interval_s, np.clip(fine_s, t_s[0], t_s[-1]))
    return low_pass(fine, CUTOFF_HZ, RATE_HZ * factor)[::factor]


def _interpolated(t_s: Array, values: Array, interval_s: float, at_s: Array) -> Array:
    """A spline, but straight across gaps, where a spline would swing wide."""
    apart = np.diff(t_s, prepend=-np.inf) > interval_s / 4  # so would it round a crowded pair
    t_s, values = t_s[apart], values[apart]
    result = CubicSpline(t_s, values)(at_s)
    before = np.clip(np.searchsorted(t_s, at_s) - 1, 0, len(t_s) - 2)
    in_gap = np.diff(t_s)[before] > 3.5 * interval_s
    result[in_gap] = make_interp_spline(t_s, values, k=1)(at_s[in_gap])
    return result

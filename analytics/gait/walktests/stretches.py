"""Raw samples as evenly sampled stretches without gaps, for gait bouts and pace."""

from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import ndimage, signal

from analytics.gait.screening import GAP_US, LARGEST_G, as_arrays
from analytics.gait.spacing import even_times
from common.errors import InputError

Array = NDArray[np.float64]
Mask = NDArray[np.bool_]

LOWEST_RATE_HZ = 9.5  # a nominal 10 Hz; below it, steps cannot be followed


class GaplessSamples(NamedTuple):
    """Samples at the recording's own rate. `offset_s` counts from its first sample."""

    offset_s: float
    rate_hz: float
    xyz_g: Array
    gyro_dps: Array | None = None

    @property
    def duration_s(self) -> float:
        return len(self.xyz_g) / self.rate_hz


def split_at_gaps(
    times: ArrayLike, values: ArrayLike, gyro_dps: ArrayLike | None = None, *, shortest_s: float
) -> list[GaplessSamples]:
    """The samples may be in any order. Repeated times, NaN and rows of zeros are left out."""
    t_us, xyz_g = as_arrays(times, values)
    t_us = even_times(t_us, xyz_g)
    gyro = None if gyro_dps is None else np.asarray(gyro_dps, float)
    if gyro is not None and gyro.shape != xyz_g.shape:
        raise InputError(f"Expected {xyz_g.shape} angular velocities, not {gyro.shape}.")
    rows = _usable_rows(t_us, xyz_g)
    t_s = (t_us[rows] - t_us.min()) / 1e6
    edges = [0, *(np.flatnonzero(np.diff(t_us[rows]) > GAP_US) + 1), len(rows)]
    _check_rate(t_s)
    stretches = []
    for start, stop in pairwise(edges):
        own_s, own = t_s[start:stop], rows[start:stop]
        if (span_s := float(own_s[-1] - own_s[0])) >= shortest_s:
            turning = None if gyro is None else _evenly(own_s, np.nan_to_num(gyro), own)
            rate_hz = (len(own) - 1) / span_s
            stretches.append(
                GaplessSamples(float(own_s[0]), rate_hz, _evenly(own_s, xyz_g, own), turning)
            )
    return stretches


def at_rate(values: Array, rate_hz: float, new_rate_hz: float) -> Array:
    """By cubic spline, as straight lines would weaken the harmonics at 25 Hz. Low-pass first."""
    places = np.arange(0, len(values) - 0.5, rate_hz / new_rate_hz)[None]
    return np.apply_along_axis(ndimage.map_coordinates, 0, values, places, mode="mirror")


def low_pass(values: Array, rate_hz: float, cutoff_hz: float, order: int = 3) -> Array:
    """Butterworth, forwards and back, so without delay. Nothing to do near the Nyquist rate."""
    if cutoff_hz > 0.45 * rate_hz:
        return values
    sections = _butterworth(order, cutoff_hz, round(rate_hz, 1))
    padding = min(len(values) - 1, round(3 * rate_hz / cutoff_hz))
    return signal.sosfiltfilt(sections, values, axis=0, padtype="even", padlen=padding)


def runs(mask: Mask) -> NDArray[np.int64]:
    """A row of start and stop for each run of true values."""
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)


@lru_cache(maxsize=256)
def _butterworth(order: int, cutoff_hz: float, rate_hz: float) -> Array:
    return signal.butter(order, cutoff_hz, fs=rate_hz, output="sos")


def _usable_rows(t_us: NDArray[np.int64], xyz_g: NDArray[np.floating]) -> NDArray[np.int64]:
    x, y, z = xyz_g.T
    largest_g = np.maximum(np.maximum(abs(x), abs(y)), abs(z))
    rows = np.flatnonzero((largest_g > 0) & (largest_g < LARGEST_G))
    if len(rows) < 2:
        raise InputError("The recording holds fewer than two samples that can be used.")
    rows = rows[np.argsort(t_us[rows], kind="stable")]
    return rows[np.append(True, np.diff(t_us[rows]) > 0)]


def _check_rate(t_s: Array) -> None:
    intervals_s = np.diff(t_s)
    unbroken_s = intervals_s[intervals_s <= GAP_US / 1e6]
    if not len(unbroken_s) or 1 / unbroken_s.mean() < LOWEST_RATE_HZ:
        raise InputError("The samples are too far apart to show steps: 10 a second are needed.")


def _evenly(t_s: Array, values: NDArray[np.floating], rows: NDArray[np.int64]) -> Array:
    grid_s = np.linspace(t_s[0], t_s[-1], len(t_s))
    even = np.empty((len(rows), 3), order="F")
    for axis in range(3):
        even[:, axis] = np.interp(grid_s, t_s, values[rows, axis])
    return even

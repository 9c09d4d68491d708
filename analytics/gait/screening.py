"""The first look at raw samples: put them in order, drop the unusable, find gaps, keep totals."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from analytics.gait.kernels import Floats, Ints, exact_kernel
from analytics.gait.results import GAP_US
from common.errors import InputError

LARGEST_G = 1e5  # single precision overflows on more; less, if not in g, earns its own warning
SMALLEST_RANGE_G = 1.9  # no wearable clips below ±2 g
NEVER_US = -(2**62)
INTERVAL_BIN_US = 64
MOST_LOST = 0.15  # past this share, long intervals are the clock's habit, not lost samples


class Chunk(NamedTuple):
    t_us: Ints
    xyz_g: Floats
    after_gap: Ints  # rows that begin a stretch without gaps


class Screen:
    """Takes chunks in time order. Its totals do not depend on where they were cut."""

    def __init__(self) -> None:
        self.samples = 0
        self.start_us = 0
        self.unusable = 0
        self.repeated = 0
        self._last_us = NEVER_US
        self._intervals = np.zeros((GAP_US // INTERVAL_BIN_US + 1, 2), np.int64)  # count, sum in µs
        self._sum_g = np.zeros(3)
        self._extremes = np.zeros((6, 2))  # for each end of each axis: the value, and its count

    def admit(self, times: ArrayLike, values: ArrayLike) -> Chunk:
        t_us, xyz_g = as_arrays(times, values)
        if (chunk := self._tally(t_us, xyz_g)) is None:
            chunk = self._tally(*as_arrays(*self._tidy(t_us, xyz_g)))
        assert chunk is not None
        return chunk

    @property
    def rate_hz(self) -> float:
        """From the mean interval, leaving out those that span a lost sample.

        The median is wrong when times are cut to milliseconds.
        """
        counts, sums_us = self._intervals.T
        if not counts.any():
            return 0.0
        mean_us = sums_us.sum() / counts.sum()
        usual = np.abs(sums_us / np.maximum(counts, 1) - mean_us) < mean_us / 2
        usual_us = sums_us[usual].sum() / max(counts[usual].sum(), 1)
        return float(1e6 / (usual_us if 0 < 1 - usual_us / mean_us <= MOST_LOST else mean_us))

    @property
    def mean_g(self) -> tuple[float, float, float]:
        x, y, z = (self._sum_g / max(self.samples, 1)).tolist()
        return x, y, z

    @property
    def clipped_share(self) -> float:
        """A sensor at the end of its range gives the same extreme value again and again."""
        counts = self._extremes[:, 1]
        return min(1.0, float(counts[counts > 2].sum()) / max(self.samples, 1))

    def _tally(self, t_us: Ints, xyz_g: Floats) -> Chunk | None:
        """Add the chunk to the totals, unless it needs tidying first."""
        sum_g, extremes = self._sum_g.copy(), self._extremes.copy()
        intervals = self._intervals.copy()
        after_gap = np.empty(len(t_us), np.int64)
        gaps = _scan(t_us, xyz_g, self._last_us, sum_g, extremes, intervals, after_gap)
        if gaps < 0:
            return None
        if len(t_us):
            self.start_us = self.start_us if self.samples else int(t_us[0])
            self._last_us = int(t_us[-1])
        self.samples += len(t_us)
        self._sum_g, self._extremes, self._intervals = sum_g, extremes, intervals
        return Chunk(t_us, xyz_g, after_gap[:gaps].copy())

    def _tidy(self, t_us: Ints, xyz_g: Floats) -> tuple[Ints, Floats]:
        x, y, z = np.abs(xyz_g.T)
        largest_g = np.maximum(np.maximum(x, y), z)
        usable = np.flatnonzero((largest_g > 0) & (largest_g < LARGEST_G) & (t_us > NEVER_US))
        rows = usable[np.argsort(t_us[usable], kind="stable")]
        ordered_us = np.maximum(t_us[rows], self._last_us)
        rows = rows[np.diff(ordered_us, prepend=self._last_us) > 0]
        self.unusable += len(t_us) - len(usable)
        self.repeated += len(usable) - len(rows)
        return t_us[rows], xyz_g.take(rows, axis=0)


def as_arrays(times: ArrayLike, values: ArrayLike) -> tuple[Ints, Floats]:
    """Check the shapes. The views are read-only, so the kernels are compiled for fewer types."""
    t_us, xyz_g = np.asarray(times), np.asarray(values)
    if t_us.size == 0 and xyz_g.size == 0:
        t_us, xyz_g = np.empty(0, np.int64), np.empty((0, 3))
    if t_us.ndim != 1 or xyz_g.shape != (len(t_us), 3):
        raise InputError(
            f"Expected n times and (n, 3) accelerations, not {t_us.shape} and {xyz_g.shape}."
        )
    if t_us.dtype.kind not in "iu":
        raise InputError(f"Times must be whole microseconds (int64), not {t_us.dtype}.")
    if xyz_g.dtype != np.float32:
        xyz_g = xyz_g.astype(np.float64, copy=False)
    t_us, xyz_g = np.ascontiguousarray(t_us, np.int64).view(), xyz_g.view()
    t_us.flags.writeable = xyz_g.flags.writeable = False
    return t_us, xyz_g


@exact_kernel
def _scan(
    t_us: Ints,
    xyz_g: Floats,
    last_us: int,
    sum_g: Floats,
    extremes: Floats,
    intervals: Ints,
    after_gap: Ints,
) -> int:
    """Add to the totals, and return the number of gaps: −1 at any untidy sample."""
    gaps = 0
    sum_x, sum_y, sum_z = sum_g[0], sum_g[1], sum_g[2]
    for row in range(len(t_us)):
        x, y, z = xyz_g[row, 0], xyz_g[row, 1], xyz_g[row, 2]
        largest_g = max(abs(x), abs(y), abs(z))
        if t_us[row] <= last_us or np.isnan(x + y + z) or not 0 < largest_g < LARGEST_G:
            return -1
        if t_us[row] > last_us + GAP_US:
            after_gap[gaps] = row
            gaps += 1
        else:
            interval_us = t_us[row] - last_us
            place = np.uint64(interval_us) // np.uint64(INTERVAL_BIN_US)
            intervals[place, 0] += 1
            intervals[place, 1] += interval_us
        last_us = t_us[row]
        sum_x, sum_y, sum_z = sum_x + x, sum_y + y, sum_z + z
        if largest_g >= SMALLEST_RANGE_G:
            for axis in range(3):
                size_g = abs(xyz_g[row, axis])
                end = 2 * axis + (xyz_g[row, axis] > 0)
                if size_g == extremes[end, 0]:
                    extremes[end, 1] += 1
                elif size_g > max(extremes[end, 0], SMALLEST_RANGE_G):
                    extremes[end, 0], extremes[end, 1] = size_g, 1
    sum_g[0], sum_g[1], sum_g[2] = sum_x, sum_y, sum_z
    return gaps

"""Cut raw samples into rows of 30 s at 25 Hz, never across a gap.

Rows start where a stretch without gaps starts. The last row of a stretch is usually short: it is
not a window, but its steps count.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cache

import numpy as np

from analytics.gait.interpolation import interpolate, thin
from analytics.gait.kernels import Floats, Ints, Mask, low_pass_taps
from analytics.gait.results import RATE_HZ, WINDOW_S
from analytics.gait.screening import Chunk, as_arrays
from analytics.gait.workspace import Workspace

WINDOW_SAMPLES = WINDOW_S * RATE_HZ
WINDOW_US = WINDOW_S * 1_000_000
SAMPLE_US = 1_000_000 // RATE_HZ
SHORTEST_WINDOW_US = 29_500_000
SHORTEST_STRETCH_US = 2_000_000  # anything shorter cannot hold a few steps
SLOWEST_RATE_HZ = 7.5  # 10 Hz, less some lost samples
MARGIN_US = 1_400_000  # filtering and interpolation look no further than this beyond a row
BATCH_ROWS = 3000  # the longest calendar day, in 27 MB
CUTOFF_HZ = 11.0
FILTER_REACH = 8  # in 25-Hz samples, each way
LARGEST_FACTOR = 160

PLAN = np.dtype(
    [("start_us", "i8"), ("span_us", "i8"), ("first", "i8"), ("stop", "i8"), ("factor", "i8")]
)


@dataclass(frozen=True, eq=False)
class Rows:
    start_us: Ints
    span_us: Ints  # how much of the row has samples; the rest repeats the last one
    xyz_g: Floats  # (rows, 3, WINDOW_SAMPLES)

    def __len__(self) -> int:
        return len(self.start_us)

    @property
    def is_window(self) -> Mask:
        return self.span_us >= SHORTEST_WINDOW_US

    @property
    def follows_on(self) -> Mask:
        """Whether each row continues the one before it."""
        follows_on = np.zeros(len(self), bool)
        follows_on[1:] = (np.diff(self.start_us) == WINDOW_US) & self.is_window[:-1]
        return follows_on & (self.span_us > 0)

    @property
    def samples(self) -> Ints:
        return np.minimum(self.span_us // SAMPLE_US + 1, WINDOW_SAMPLES)

    def sampled_s(self, part_s: int) -> Floats:
        """(rows, parts): how much of each equal part of a row has samples."""
        return (self.span_us[:, None] / 1e6 - np.arange(0, WINDOW_S, part_s)).clip(0, part_s)


class Cutter:
    """Gives the same batches of rows wherever the chunks were cut."""

    def __init__(self) -> None:
        self.too_slow_s = 0.0
        self._held = Chunk(np.empty(0, np.int64), np.empty((0, 3)), np.empty(0, np.int64))
        self._stretch_start_us = 0
        self._next_row_us = 0

    def batches(
        self, chunks: Iterable[Chunk], workspace: Workspace | None = None
    ) -> Iterator[Rows]:
        """Each batch overwrites the samples of the one before."""
        xyz_g = (workspace or Workspace()).array("rows", BATCH_ROWS, 3, WINDOW_SAMPLES)
        done = np.empty(BATCH_ROWS, PLAN)
        filled = 0
        for chunk, plan in self._plans(chunks):
            while len(plan):
                now, plan = plan[: BATCH_ROWS - filled], plan[BATCH_ROWS - filled :]
                done[filled : filled + len(now)] = now
                _resample(chunk, now, xyz_g[filled : filled + len(now)])
                filled += len(now)
                if filled == BATCH_ROWS:
                    yield Rows(done["start_us"].copy(), done["span_us"].copy(), xyz_g)
                    filled = 0
        if filled:
            yield Rows(done["start_us"][:filled], done["span_us"][:filled], xyz_g[:filled])

    def _plans(self, chunks: Iterable[Chunk]) -> Iterator[tuple[Chunk, np.ndarray]]:
        for chunk in chunks:
            if len(chunk.t_us):
                chunk = _join(self._held, chunk)
                yield chunk, self._plan(chunk, more_to_come=True)
                keep = np.searchsorted(chunk.t_us, self._next_row_us - MARGIN_US)
                keep = max(keep, chunk.after_gap.max(initial=0))
                tail = as_arrays(chunk.t_us[keep:].copy(), chunk.xyz_g[keep:].copy(order="K"))
                self._held = Chunk(*tail, chunk.after_gap[:0])
        if len(self._held.t_us):
            yield self._held, self._plan(self._held, more_to_come=False)

    def _plan(self, chunk: Chunk, more_to_come: bool) -> np.ndarray:
        """The rows that can be made now. The last stretch may go on in the next chunk."""
        t_us = chunk.t_us
        first = np.union1d(0, chunk.after_gap)
        stop = np.append(first[1:], len(t_us))
        began_us, next_us, end_us = t_us[first], t_us[first], t_us[stop - 1]
        if 0 not in chunk.after_gap[:1]:
            began_us[0], next_us[0] = self._stretch_start_us, self._next_row_us
        counts = -((next_us - end_us) // WINDOW_US)
        counts[end_us - began_us < SHORTEST_STRETCH_US] = 0
        if more_to_come:
            counts[-1] = max(0, (end_us[-1] - MARGIN_US - next_us[-1]) // WINDOW_US)
        self._stretch_start_us = began_us[-1]
        self._next_row_us = next_us[-1] + counts[-1] * WINDOW_US

        stretch = np.repeat(np.arange(len(first)), counts)
        place = np.arange(len(stretch)) - (np.cumsum(counts) - counts)[stretch]
        plan = np.empty(len(stretch), PLAN)
        plan["start_us"] = next_us[stretch] + place * WINDOW_US
        plan["span_us"] = np.minimum(end_us[stretch] - plan["start_us"], WINDOW_US)
        plan["first"] = np.maximum(first[stretch], t_us.searchsorted(plan["start_us"] - MARGIN_US))
        beyond = t_us.searchsorted(plan["start_us"] + WINDOW_US + MARGIN_US)
        plan["stop"] = np.minimum(stop[stretch], beyond)
        return self._with_rates(t_us, plan)

    def _with_rates(self, t_us: Ints, plan: np.ndarray) -> np.ndarray:
        """Each row has its own rate, since a device may change it in mid-recording."""
        last = plan["stop"] - 1
        rate_hz = 1e6 * (last - plan["first"]) / (t_us[last] - t_us[plan["first"]])
        plan["factor"] = np.clip(np.ceil(rate_hz / RATE_HZ - 0.1), 1, LARGEST_FACTOR)
        too_slow = rate_hz < SLOWEST_RATE_HZ
        self.too_slow_s += plan["span_us"][too_slow].sum() / 1e6
        return plan[~too_slow]


def _join(held: Chunk, chunk: Chunk) -> Chunk:
    if not len(held.t_us):
        return chunk
    t_us = np.concatenate([held.t_us, chunk.t_us])
    xyz_g = np.concatenate([held.xyz_g, chunk.xyz_g])
    return Chunk(*as_arrays(t_us, xyz_g), chunk.after_gap + len(held.t_us))


def _resample(chunk: Chunk, plan: np.ndarray, out: Floats) -> None:
    """Faster devices are interpolated at a multiple of 25 Hz, low-passed, and then thinned."""
    interpolate(chunk.t_us, chunk.xyz_g, plan, 1, 0, out)
    for row in np.flatnonzero(plan["factor"] > 1):
        factor = int(plan["factor"][row])
        fine = np.empty((1, 3, (WINDOW_SAMPLES + 2 * FILTER_REACH) * factor), np.float32)
        interpolate(chunk.t_us, chunk.xyz_g, plan[row : row + 1], factor, FILTER_REACH, fine)
        thin(fine[0], _taps(factor), factor, out[row])


@cache
def _taps(factor: int) -> Floats:
    return low_pass_taps(CUTOFF_HZ / (RATE_HZ * factor), FILTER_REACH * factor)

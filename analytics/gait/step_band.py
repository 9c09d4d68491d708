"""The movement below 3.1 Hz, where steps are and tremor is not. Bouts are measured on it."""

from dataclasses import dataclass

import numpy as np

from analytics.gait.frames import BAND_SAMPLES
from analytics.gait.kernels import Floats, Mask, kernel, low_pass_taps
from analytics.gait.resampling import WINDOW_SAMPLES, Rows
from analytics.gait.results import RATE_HZ
from analytics.gait.workspace import Workspace

WIDTH = 384  # a row's samples, in whole vector registers
REACH = 26
TAPS = low_pass_taps(3.1 / RATE_HZ, REACH)  # passes 2.5 Hz whole, and nothing from 3.8 Hz


@dataclass(frozen=True, eq=False)
class StepBand:
    """At half the rate, with the rows end to end. Gravity is still in it."""

    xyz_g: Floats  # (3, samples)
    magnitude_g: Floats  # taken after filtering: before, it would rectify a tremor into the band
    fast_g2: Floats  # the squared length of what the filter took out

    def by_row(self, values: Floats) -> Floats:
        return values.reshape(-1, BAND_SAMPLES)


def step_band(rows: Rows, workspace: Workspace | None = None) -> StepBand:
    out = (workspace or Workspace()).array("step band", 5, len(rows) * BAND_SAMPLES)
    _filter(rows.xyz_g, rows.samples, np.append(rows.follows_on, False), out)
    return StepBand(out[:3], out[3], out[4])


@kernel
def _filter(xyz_g: Floats, samples: np.ndarray, follows_on: Mask, out: Floats) -> None:
    """A stretch is mirrored at its ends. Holding the last value would turn a tremor into a jolt."""
    padded = np.empty(WINDOW_SAMPLES + 2 * REACH + 2, np.float32)
    even, odd = np.zeros(WIDTH + REACH, np.float32), np.zeros(WIDTH + REACH, np.float32)
    low, fast, squares = (
        np.empty(WIDTH, np.float32),
        np.empty(WIDTH, np.float32),
        np.empty(WIDTH, np.float32),
    )
    for row in range(len(xyz_g)):
        start, count = row * BAND_SAMPLES, samples[row]
        fast[:], squares[:] = 0, 0
        for axis in range(3):
            for i in range(WINDOW_SAMPLES):
                padded[REACH + i] = xyz_g[row, axis, i]
            padded[REACH + WINDOW_SAMPLES :] = xyz_g[row, axis, -1]
            for i in range(REACH):
                before, after = xyz_g[row, axis, i + 1], xyz_g[row, axis, max(count - 2 - i, 0)]
                if follows_on[row]:
                    before = xyz_g[row - 1, axis, WINDOW_SAMPLES - 1 - i]
                if follows_on[row + 1]:
                    after = xyz_g[row + 1, axis, i]
                padded[REACH - 1 - i], padded[REACH + count + i] = before, after
            for i in range(BAND_SAMPLES + REACH):
                even[i], odd[i] = padded[np.uint64(2 * i)], padded[np.uint64(2 * i + 1)]
            for i in range(WIDTH):
                total = TAPS[REACH] * even[i + REACH // 2]
                for tap in range(REACH // 2):  # the taps are symmetric
                    total += TAPS[2 * tap] * (even[i + tap] + even[i + (REACH - tap)])
                    total += TAPS[2 * tap + 1] * (odd[i + tap] + odd[i + (REACH - 1 - tap)])
                low[i] = total
            for i in range(WIDTH):
                fast[i] += (even[i + REACH // 2] - low[i]) ** 2
                squares[i] += low[i] ** 2
            for i in range(BAND_SAMPLES):
                out[axis, np.uint64(start + i)] = low[i]
        for i in range(BAND_SAMPLES):
            out[3, np.uint64(start + i)] = np.sqrt(squares[i])
        for i in range(BAND_SAMPLES):
            out[4, np.uint64(start + i)] = fast[i]

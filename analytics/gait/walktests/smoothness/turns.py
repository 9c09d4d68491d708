"""Turns, from the angular velocity about the vertical."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import uniform_filter1d

from analytics.gait.walktests.smoothness.trace import RATE_HZ, Array, Trace, low_pass, runs, unit

LEAST_RATE_DPS = 8  # half a turn in 20 s
LEAST_ANGLE_DEG = 60
LONGEST_HESITATION_S = 1.5
EDGE_SHARE = 0.05  # of the angle, at each end: people drift into a turn while still striding


@dataclass(frozen=True)
class Turn:
    start_s: float
    end_s: float
    angle_deg: float  # to the left is positive


def find_turns(trace: Trace, stride_s: float) -> list[Turn]:
    if trace.gyro_dps is None:
        return []
    yaw_dps = (trace.gyro_dps * unit(low_pass(trace.acc_g, 0.2))).sum(axis=1)
    # The pelvis swings to and fro once a stride, which a mean over one stride cancels.
    steady_dps = uniform_filter1d(yaw_dps, round(stride_s * RATE_HZ))
    straight = np.abs(steady_dps) < 2 * LEAST_RATE_DPS
    steady_dps -= np.median(steady_dps[straight] if straight.any() else steady_dps)  # its bias
    turns = []
    for side in (1, -1):
        for start, end in _joined(runs(side * steady_dps > LEAST_RATE_DPS)):
            angle_deg = np.cumsum(side * steady_dps[start:end]) / RATE_HZ
            if angle_deg[-1] >= LEAST_ANGLE_DEG:
                turns.append(_trimmed(start, angle_deg, side))
    return sorted(turns, key=lambda turn: turn.start_s)


def _joined(spans: list[tuple[int, int]]) -> list[tuple[int, int]]:
    """A frail person turns in several goes."""
    joined: list[tuple[int, int]] = []
    for start, end in spans:
        if joined and start - joined[-1][1] < LONGEST_HESITATION_S * RATE_HZ:
            start = joined.pop()[0]
        joined.append((start, end))
    return joined


def _trimmed(start: int, angle_deg: Array, side: int) -> Turn:
    total_deg = float(angle_deg[-1])
    first, last = (np.argmax(angle_deg >= s * total_deg) for s in (EDGE_SHARE, 1 - EDGE_SHARE))
    return Turn(float(start + first) / RATE_HZ, float(start + last) / RATE_HZ, side * total_deg)

"""What a sensor on the trunk can tell and one on the wrist cannot."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from analytics.gait.kernels import Floats
from analytics.gait.steady import Spans
from analytics.gait.step_band import StepBand
from analytics.gait.steps import GROUP_FEATURES, Groups

BLOCK = 25  # samples of the step band: 2 s
BURST = 0.8  # the probability given to a group in a burst
STILL_WITHIN = 5  # blocks, each way
FREEZE_RATIO = 25  # of the power above the step band to the bounce's
TREMBLING_G = 0.05


def burst_probability(groups: Groups, band: StepBand) -> Floats:
    """Little but stepping makes a steady trunk bounce evenly, with stillness close by."""
    feature = dict(zip(GROUP_FEATURES, groups.features.T, strict=True))
    block_g = np.pad(band.magnitude_g.reshape(-1, BLOCK).std(axis=1), STILL_WITHIN, "edge")
    block = ((groups.starts + groups.stops) // (2 * BLOCK)).astype(int)
    stillest_g = sliding_window_view(block_g, 2 * STILL_WITHIN + 1)[block].min(axis=1)
    return BURST * (
        (feature["magnitude_g"] > np.maximum(4 * stillest_g, 0.03))
        & (feature["step_spread"] < 0.3)
        & (feature["posture_change"] < 0.2)
        & (feature["magnitude_share"] > 0.15)
    )


def without_freezes(spans: Spans, band: StepBand) -> Spans:
    """In a freeze the legs tremble, and the trunk hardly bounces (after Moore et al. 2008)."""
    moved_g = band.magnitude_g - 1
    bounce_g2 = _moving_mean(moved_g**2) - _moving_mean(moved_g) ** 2
    frozen = _moving_mean(band.fast_g2) > FREEZE_RATIO * bounce_g2 + TREMBLING_G**2
    edges = np.union1d(np.flatnonzero(np.diff(frozen)) + 1, np.concatenate(spans))
    starts, stops = edges[:-1], edges[1:]
    span = spans.starts.searchsorted(starts, side="right") - 1
    kept = (starts < np.append(spans.stops, 0)[span]) & ~frozen[starts.astype(int)]
    kept &= stops - starts >= BLOCK
    return Spans(starts[kept], stops[kept])


def _moving_mean(values: Floats) -> Floats:
    return np.convolve(values, np.full(BLOCK, 1 / BLOCK, np.float32), "same")

"""How much the sensor moved: the paper's windows, and a plain standard deviation."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import ndimage

from analytics.gait.walktests.stretches import Array, GaplessSamples, at_rate, low_pass

RATE_HZ = 50
WINDOW = 128  # 2.56 s
HOP = WINDOW // 2
NOISE_HZ = 20
GRAVITY_HZ = 0.3

STEP = 5  # bouts begin and end on a grid of 0.1 s
STEP_S = STEP / RATE_HZ


def window_spread_g(stretch: GaplessSamples) -> Array:
    """The spread of each axis's body acceleration in each window: (windows, 3).

    It is the median absolute value, which rises only once walking fills half the window. A standard
    deviation rises at the first step, and makes every bout too long.
    """
    spreads = []
    for axis_g in stretch.xyz_g.T:
        clean_g = low_pass(ndimage.median_filter(axis_g, 3), stretch.rate_hz, NOISE_HZ)
        total_g = at_rate(clean_g, stretch.rate_hz, RATE_HZ)
        body_g = total_g - low_pass(total_g, RATE_HZ, GRAVITY_HZ)
        spreads.append(np.median(sliding_window_view(abs(body_g), WINDOW)[::HOP], axis=1))
    return np.column_stack(spreads)


def window_centres_s(count: int) -> Array:
    return (np.arange(count) * HOP + WINDOW / 2) / RATE_HZ


def step_centres_s(stretch: GaplessSamples) -> Array:
    return (np.arange(int(stretch.duration_s / STEP_S + 1e-6)) + 0.5) * STEP_S


def magnitude_spread_g(stretch: GaplessSamples) -> Array:
    """The magnitude's standard deviation over the second before each step or the one after.

    It is the smaller of the two, so that walking does not spill into the rest beside it.
    """
    magnitude_g = np.sqrt(np.einsum("ij,ij->i", stretch.xyz_g, stretch.xyz_g))
    second = round(stretch.rate_hz)
    mean_g = ndimage.uniform_filter1d(magnitude_g, second)
    variance = ndimage.uniform_filter1d(magnitude_g**2, second) - mean_g**2
    rows = np.rint(step_centres_s(stretch) * stretch.rate_hz).astype(int)
    before, after = (variance.take(rows + side * (second // 2), mode="clip") for side in (-1, 1))
    return np.sqrt(np.minimum(before, after).clip(0))

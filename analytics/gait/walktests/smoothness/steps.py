"""The body's axes, and the steady steps between starts, turns and stops."""

from collections.abc import Sequence

import numpy as np
from scipy.ndimage import gaussian_filter1d, map_coordinates, median_filter

from analytics.gait.walktests.smoothness.rhythm import movement
from analytics.gait.walktests.smoothness.trace import RATE_HZ, Array, Mask, Trace, runs, unit
from analytics.gait.walktests.smoothness.turns import Turn

POINTS = 32  # of a step, once its duration is scaled out
# These are loose on purpose: they are to leave out what is not walking, not uneven walking.
LEAST_LIKENESS = 0.35  # correlation with the same foot's step before or after
LEAST_VIGOUR = 0.55  # of the same foot's usual step
FEWEST_STEPS = 4


def steady_runs(trace: Trace, spells: Sequence[Array], turns: Sequence[Turn]) -> list[Array]:
    """The beats, in seconds, of each unbroken run of steady steps."""
    moving_g = movement(trace.acc_g)
    barred = trace.broken.copy()
    for turn in turns:
        barred[round(turn.start_s * RATE_HZ) : round(turn.end_s * RATE_HZ)] = True
    found = []
    for beats_s in spells:
        if len(beats_s) > FEWEST_STEPS:
            good = _is_steady(cycles(moving_g, beats_s)) & ~_touches(barred, beats_s)
            found += [beats_s[a : b + 1] for a, b in runs(good) if b - a >= FEWEST_STEPS]
    return found


def cycles(values: Array, edges_s: Array, points: int = POINTS) -> Array:
    """The signal from each edge to the next on `points` points: (cycles, points, columns)."""
    at = np.linspace(edges_s[:-1], edges_s[1:], points, endpoint=False, axis=1) * RATE_HZ
    first = max(0, int(at.min()) - 8)
    near = values[first : int(at.max()) + 9]
    return np.stack([map_coordinates(c, [at - first], mode="nearest") for c in near.T], axis=-1)


def body_axes(acc_g: Array, walked: Sequence[Array]) -> Array:
    """Unit rows for up, left and forward, in the sensor's own axes.

    Up is the mean acceleration. Fore-aft is the level direction that moves most at the step
    frequency, since sideways sway comes once a stride. The trunk speeds up a quarter of a step
    before it is pushed up, which tells forward from backward.
    """
    strides_g = np.concatenate([cycles(acc_g, beats_s[::2], 2 * POINTS) for beats_s in walked])
    up = unit(strides_g.mean(axis=(0, 1)))
    stepping = np.fft.rfft(strides_g, axis=1)[:, 2]
    level = np.linalg.svd(up[None])[2][1:]
    spread = level @ (stepping.T @ stepping.conj()).real @ level.T
    forward = np.linalg.eigh(spread)[1][:, -1] @ level
    if np.vdot(stepping @ up, stepping @ forward).imag < 0:
        forward = -forward
    return np.array([up, np.cross(up, forward), forward])


def step_times(forward_g: Array, walked: Sequence[Array]) -> list[Array]:
    """Each beat moved to the heel strike, where the forward acceleration falls from its peak.

    The peak itself often has two humps, and hopping between them would pass for uneven steps.
    """
    step_s = float(np.median(np.concatenate([np.diff(beats_s) for beats_s in walked])))
    fall = -gaussian_filter1d(forward_g, 0.1 * step_s * RATE_HZ, order=1)
    usual = np.concatenate([cycles(fall[:, None], b) for b in walked]).mean(axis=(0, 2))
    share = (np.argmax(usual) / POINTS + 0.5) % 1 - 0.5
    return [
        np.array([_peak_s(fall, t_s + share * step_s, 0.35 * step_s) for t_s in beats_s])
        for beats_s in walked
    ]


def _peak_s(values: Array, near_s: float, reach_s: float) -> float:
    """The highest peak within reach, placed between samples by a parabola."""
    rows = np.arange(round((near_s - reach_s) * RATE_HZ), round((near_s + reach_s) * RATE_HZ) + 1)
    rows = rows[(rows > 0) & (rows < len(values) - 1)]
    peaks = rows[(values[rows] > values[rows - 1]) & (values[rows] >= values[rows + 1])]
    if not len(peaks):
        return float(np.clip(near_s, 0, (len(values) - 1) / RATE_HZ))
    row = peaks[np.argmax(values[peaks])]
    before, top, after = values[row - 1 : row + 2]
    return float(row + (before - after) / (2 * (before - 2 * top + after))) / RATE_HZ


def _is_steady(steps_g: Array) -> Mask:
    flat = steps_g.reshape(len(steps_g), -1)
    pairs = (unit(flat[:-2]) * unit(flat[2:])).sum(axis=1)
    likeness = np.maximum(np.r_[pairs, -1, -1], np.r_[-1, -1, pairs])
    alike = median_filter(likeness, 3, mode="nearest") >= LEAST_LIKENESS  # one stumble stays in
    vigour = np.linalg.norm(steps_g - steps_g.mean(axis=1, keepdims=True), axis=(1, 2))
    for foot in (slice(0, None, 2), slice(1, None, 2)):
        if alike[foot].any():
            vigour[foot] /= np.median(vigour[foot][alike[foot]])
    return alike & (vigour >= LEAST_VIGOUR)


def _touches(barred: Mask, beats_s: Array) -> Mask:
    so_far = np.r_[0, np.cumsum(barred)]
    return np.diff(so_far[np.rint(beats_s * RATE_HZ).astype(int)]) > 0

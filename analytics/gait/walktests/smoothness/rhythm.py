"""Where the trunk moves with a walk's rhythm, and each beat of it.

Nothing here knows the sensor's axes or uses the gyroscope. A stride repeats in every direction,
whereas a step mirrors the sideways movement, so the stride is found first: that holds even when one
step is much weaker than the other.
"""

import numpy as np
from scipy.ndimage import gaussian_filter1d, median_filter, uniform_filter1d
from scipy.signal import find_peaks

from analytics.gait.walktests.smoothness.trace import RATE_HZ, Array, low_pass, runs, unit

STRIDE_S = (0.62, 4.2)  # from 195 down to 29 steps a minute
BAND_HZ = (0.2, 4.0)
LEAST_MOVEMENT_G = 0.015  # standing sways by about a third of this
LEAST_REGULARITY = 0.3  # autocorrelation at one stride; noise reaches about 0.2
WINDOW_S, HOP_S = 14, 3


def movement(acc_g: Array) -> Array:
    """The band that holds steps and strides, without gravity."""
    return low_pass(acc_g, BAND_HZ[1]) - low_pass(acc_g, BAND_HZ[0])


def find_beats(acc_g: Array) -> list[Array]:
    """For each spell of rhythmic movement, the times of one beat a step, in seconds."""
    moving_g = movement(acc_g)
    level_g = np.sqrt(np.abs(uniform_filter1d((moving_g**2).sum(axis=1), RATE_HZ)))
    spells = []
    for start, end in runs(level_g > LEAST_MOVEMENT_G):
        if end - start < 3 * RATE_HZ:
            continue
        stride_s = _stride_track_s(moving_g[start:end], acc_g[start:end])
        if stride_s is not None:
            up = unit(acc_g[start:end].mean(axis=0))
            spells.append(start / RATE_HZ + _beats_s(moving_g[start:end], up, stride_s))
    return spells


def _stride_track_s(moving_g: Array, acc_g: Array) -> Array | None:
    """The stride time at every sample, from overlapping windows."""
    size = min(WINDOW_S * RATE_HZ, len(moving_g))
    count = 1 + int(np.ceil((len(moving_g) - size) / (HOP_S * RATE_HZ)))
    middles, strides_s = [], []
    for start in np.linspace(0, len(moving_g) - size, count).astype(int):
        window = slice(start, start + size)
        if stride_s := _stride_s(moving_g[window], unit(acc_g[window].mean(axis=0))):
            middles.append(start + size / 2)
            strides_s.append(stride_s)
    if not strides_s:
        return None
    # A window that mistook a step or two strides for a stride is outvoted by its neighbours.
    around_s = median_filter(strides_s, 9, mode="reflect")
    agreed_s = np.where(np.abs(np.log(strides_s / around_s)) < 0.25, strides_s, around_s)
    return np.interp(np.arange(len(moving_g)), middles, agreed_s)


def _stride_s(moving_g: Array, up: Array) -> float | None:
    even = _evened(moving_g)
    sums = np.fft.irfft((np.abs(np.fft.rfft(even, 2 * len(even), axis=0)) ** 2).sum(axis=1))
    likeness = sums[: min(int(STRIDE_S[1] * RATE_HZ), len(even) // 2)] / sums[0]
    peaks = find_peaks(likeness, height=LEAST_REGULARITY)[0]
    if not len(peaks):
        return None
    lag = peaks[likeness[peaks] >= 0.75 * likeness[peaks].max()][0]
    if _is_mirrored(even, lag) or _rises_once(moving_g @ up, lag):
        lag *= 2
    return lag / RATE_HZ if STRIDE_S[0] <= lag / RATE_HZ <= STRIDE_S[1] else None


def _evened(moving_g: Array) -> Array:
    """With every direction given about the same weight, or the small sideways sway is drowned."""
    centred = moving_g - moving_g.mean(axis=0)
    variances, directions = np.linalg.eigh(centred.T @ centred)
    return centred @ directions / np.sqrt(np.abs(variances) + 0.03 * variances.sum())


def _is_mirrored(even: Array, lag: int) -> bool:
    """Whether some direction reverses after `lag` and returns after two: `lag` is then a step."""
    products = even[:-lag].T @ even[lag:]
    sway = even @ np.linalg.eigh(products + products.T)[1][:, 0]
    once, twice = (sway[: -n * lag] @ sway[n * lag :] for n in (1, 2))
    return bool(once < 0 and twice > 0.15 * sway @ sway)


def _rises_once(vertical_g: Array, lag: int) -> bool:
    """The trunk rises twice in a stride. If it rises once in `lag`, the sway was just too faint."""
    power = np.abs(np.fft.rfft(vertical_g)) ** 2
    cycles = np.fft.rfftfreq(len(vertical_g)) * lag
    return bool(power[np.abs(cycles - 1) < 0.25].sum() > 0.6 * power.sum())


def _beats_s(moving_g: Array, up: Array, stride_s: Array) -> Array:
    """Follow the phase of the movement at the step frequency, in the direction that has most."""
    expected = 2 * np.pi * np.cumsum(2 / stride_s) / RATE_HZ
    width = 0.4 * np.median(stride_s) * RATE_HZ  # long enough to shut out the stride's frequency
    slow = gaussian_filter1d(moving_g * np.exp(-1j * expected)[:, None], width, axis=0)
    strongest = np.linalg.eigh(slow.T @ slow.conj())[1][:, -1]
    # An eigenvector's phase is arbitrary: turn it so that a beat is the trunk's upward peak.
    strongest = strongest * np.exp(-1j * np.angle(strongest @ up))
    phase = np.unwrap(np.angle(slow @ strongest.conj())) + expected
    cycles = np.maximum.accumulate(phase / (2 * np.pi))
    whole = np.arange(np.ceil(cycles[0]), cycles[-1])
    return np.interp(whole, cycles, np.arange(len(cycles))) / RATE_HZ

"""The three smoothness metrics of Antonelli, Caselli and Gastaldi (2024).

Each takes evenly spaced samples along the first axis, and gives a value for each further column.
"""

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.signal.windows import chebwin

Array = NDArray[np.float64]

HARMONICS = 20  # ten even and ten odd
SIDE_LOBES_DB = 100  # the paper names the Chebyshev window only; this is MATLAB's default


def ldlj(signal: ArrayLike) -> Array:
    """Log dimensionless jerk (eq. 1): −ln(duration / peak² × ∫ (da/dt)² dt).

    The sampling interval cancels out. Nearer zero is smoother.
    """
    values = np.asarray(signal, float)
    changes = np.diff(values, axis=0)
    return -np.log(len(changes) * (changes**2).sum(axis=0) / np.abs(values).max(axis=0) ** 2)


def sparc(
    signal: ArrayLike,
    rate_hz: float,
    *,
    cutoff_hz: float = 20,
    threshold: float = 0.05,
    windowed: bool = True,
) -> Array:
    """Spectral arc length (eq. 2): minus the length of the spectrum's curve, scaled to a square.

    As in Balasubramanian et al. (2015), the curve ends where it last reaches `threshold` of its
    peak, and the signal is padded at least 16-fold. Nearer zero is smoother.
    """
    values = np.asarray(signal, float)
    if windowed:
        values = (values.T * chebwin(len(values), SIDE_LOBES_DB)).T
    size = 2 ** (int(np.ceil(np.log2(len(values)))) + 4)
    spectrum = np.abs(np.fft.rfft(values, size, axis=0))
    spectrum = spectrum[np.fft.rfftfreq(size, 1 / rate_hz) <= cutoff_hz]
    return -np.apply_along_axis(_arc_length, 0, spectrum / spectrum.max(axis=0), threshold)


def harmonic_ratio(
    signal: ArrayLike, strides: int = 1, *, harmonics: int = HARMONICS, sideways: ArrayLike = False
) -> Array:
    """Even over odd harmonics of the stride (eq. 3), or odd over even if `sideways` (eq. 4).

    The signal must span exactly `strides` strides, without repeating its first point at the end.
    """
    amplitudes = np.abs(np.fft.rfft(np.asarray(signal, float), axis=0))[strides::strides]
    pairs = min(harmonics, len(amplitudes)) // 2
    odd, even = (amplitudes[first::2][:pairs].sum(axis=0) for first in (0, 1))
    return np.where(sideways, odd, even) / np.where(sideways, even, odd)


def _arc_length(spectrum: Array, threshold: float) -> float:
    end = max(1, np.flatnonzero(spectrum >= threshold).max(initial=0))
    return float(np.hypot(1 / end, np.diff(spectrum[: end + 1])).sum())

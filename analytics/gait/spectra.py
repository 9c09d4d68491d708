"""The gait indices, from the spectrum of the acceleration's magnitude (Canonico et al. 2023)."""

import numpy as np
from scipy.fft import rfft

from analytics.gait.kernels import Floats
from analytics.gait.results import RATE_HZ, SPECTRUM_HZ, WINDOW_S

WINDOW_HZ = (np.arange(WINDOW_S * RATE_HZ // 2 + 1) / WINDOW_S).astype(np.float32)
INDEX_FIELDS = (
    "entropy",
    "mean_frequency_hz",
    "frequency_variance_hz2",
    "published_entropy",
    "published_mean_hz",
    "cadence_spm",
    "intensity_g",
)
BAND_BINS = 4 * WINDOW_S  # the step band has nothing above 4 Hz
CADENCE_TOLERANCE = 0.12
TINY = 1e-30


def power_spectrum(signal: Floats) -> Floats:
    """One-sided |FFT|² / n² along the last dimension, zero frequency included, with no taper."""
    return _power(rfft(signal, norm="forward"))


def movement_power(magnitude_g: Floats) -> Floats:
    """The same with gravity, the zero frequency, left out."""
    power = power_spectrum(magnitude_g)
    power[..., 0] = 0
    return power


def entropy(power: Floats) -> Floats:
    """−Σ p ln p, where p is each frequency's share of the power (eq. 8)."""
    shares = power * (1 / (np.einsum("...i->...", power)[..., None] + TINY))
    shares += TINY
    return -np.einsum("...i,...i->...", shares, np.log(shares))


def published_entropy(xyz_g: Floats) -> float:
    """The paper's entropy of (n, 3) samples just as they are: any length, gravity included."""
    return float(entropy(power_spectrum(np.linalg.norm(xyz_g, axis=1))))


def window_indices(magnitude_g: Floats, band_g: Floats, step_hz: Floats) -> tuple[Floats, Floats]:
    """(windows, INDEX_FIELDS), and each window's power without gravity.

    Entropy, cadence and intensity come from `band_g`, the step band's magnitude, which tremor does
    not reach. Mean and variance of frequency are eq. 2 with the weights normalised.
    """
    power = power_spectrum(magnitude_g)
    gravity = power[:, 0].astype(np.float64)
    power[:, 0] = 0
    total = np.einsum("ij->i", power).astype(np.float64) + TINY
    mean_hz = np.einsum("ij,j->i", power, WINDOW_HZ) / total
    variance_hz2 = np.einsum("ij,j->i", power, WINDOW_HZ**2) / total - mean_hz**2
    # Gravity is one more outcome. The grouping rule keeps it from swamping single precision.
    moving = total / (total + gravity)
    with_gravity = entropy(np.column_stack([gravity, total])) + moving * entropy(power)
    transform = rfft(band_g, norm="forward")[:, :BAND_BINS]
    transform[:, 0] = 0
    band_power = _power(transform)
    indices = (
        entropy(band_power),
        mean_hz,
        variance_hz2,
        with_gravity,
        moving * mean_hz,
        60 * _step_hz(transform, step_hz),
        np.sqrt(2 * np.einsum("ij->i", band_power)),
    )
    return np.column_stack(indices), power


def binned(power: Floats) -> Floats:
    """A window's power, in g², gathered into the 0.1-Hz bins of SPECTRUM_HZ."""
    return 2 * power[2 : 2 + 3 * len(SPECTRUM_HZ)].reshape(-1, 3).sum(axis=1, dtype=np.float64)


def _power(transform: np.ndarray) -> Floats:
    return np.square(np.abs(transform))


def _step_hz(transform: np.ndarray, rough_hz: Floats) -> Floats:
    """The centre of the power near `rough_hz`, which is far finer than the spacing of the bins.

    A Hann taper, applied here as a sum of neighbouring bins, keeps leakage from pulling it.
    """
    bins = np.rint(rough_hz * WINDOW_S).astype(int)[:, None] + np.arange(-13, 14)
    near = np.take_along_axis(transform, bins.clip(0, BAND_BINS - 1), axis=1)
    power = _power(2 * near[:, 1:-1] - near[:, :-2] - near[:, 2:])
    hz = bins[:, 1:-1] / WINDOW_S
    power *= np.abs(hz / rough_hz[:, None] - 1) <= CADENCE_TOLERANCE
    return ((power * hz).sum(axis=1) + TINY * rough_hz) / (power.sum(axis=1) + TINY)

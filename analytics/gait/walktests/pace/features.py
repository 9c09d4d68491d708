"""Slabs of 3 s as rows of numbers that depend neither on phase nor on how the sensor is turned."""

from collections.abc import Callable, Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from analytics.gait.walktests.steady import Piece
from analytics.gait.walktests.stretches import Array, GaplessSamples, at_rate, low_pass

SLAB_S = 3
SHIFTS_S = np.arange(10) / 10
MIDDLE_SHIFT = 5

# Beside the spectra, so that no kind of feature takes all the principal components.
RHYTHM_WEIGHT = 0.15
SIZE_WEIGHT = 0.225


class FeatureSet(NamedTuple):
    describe: Callable[[Array], Array]  # from (slabs, 3, samples) to (slabs, size)
    size: int
    rate_hz: int
    lowest_rate_hz: int  # of the recordings that it can describe
    variance_kept: float  # by the principal components


def fourier_2d(slabs_g: Array) -> Array:
    """The paper's: the magnitude's spectra of 0.3 s, overlapping by half, transformed over time."""
    magnitude_g = np.linalg.norm(slabs_g, axis=1)
    spectrogram = abs(np.fft.rfft(sliding_window_view(magnitude_g, 30, axis=1)[:, ::15]))
    return np.abs(np.fft.rfft(spectrogram, axis=1)).reshape(len(slabs_g), -1)


def directed_spectra(slabs_g: Array) -> Array:
    """Movement under 8 Hz, along gravity and across it: its spectrum, rhythm and size.

    Spectra are square roots of amplitude, or the fast walk would have by far the widest cloud.
    The rhythm is the spectrum transformed again, which gives the autocorrelation to 1.5 s.
    """
    length, lags = slabs_g.shape[2], np.arange(75)
    columns = [power[:, 2:32] ** 0.25 for power in _along_and_across(slabs_g, 200)]  # by 0.25 Hz
    for power in _along_and_across(slabs_g, 2 * length):  # padded so that no lag wraps round
        products = np.fft.irfft(power[:, :48], 2 * length)[:, lags] / (length - lags)
        energy = products[:, :1].clip(1e-15)
        columns += [RHYTHM_WEIGHT * products / energy, SIZE_WEIGHT * np.log(energy)]
    return np.hstack(columns)


def _along_and_across(slabs_g: Array, padded: int) -> tuple[Array, Array]:
    mean_g = slabs_g.mean(axis=2, keepdims=True)
    up = mean_g / np.linalg.norm(mean_g, axis=1, keepdims=True).clip(1e-6)
    spectra = np.fft.rfft(slabs_g - mean_g, padded) / slabs_g.shape[2]
    along = abs((spectra * up).sum(axis=1)) ** 2
    return along, ((abs(spectra) ** 2).sum(axis=1) - along).clip(0)


# Stored models name their features. A change to either set needs a new name.
FEATURES = {
    "spectra": FeatureSet(directed_spectra, 212, 50, lowest_rate_hz=20, variance_kept=0.9),
    "paper": FeatureSet(fourier_2d, 160, 100, lowest_rate_hz=20, variance_kept=0.8),
}
DEFAULT_FEATURES = "spectra"


def describe_pieces(
    stretches: Sequence[GaplessSamples],
    pieces: Sequence[Piece],
    features: FeatureSet,
    shifts_s: Array = SHIFTS_S,
) -> Array:
    """(pieces, shifts, size): each piece's slab at each shift."""
    rows = []
    for index, own in groupby(pieces, lambda piece: piece.stretch):
        stretch = stretches[index]
        xyz_g = low_pass(stretch.xyz_g, stretch.rate_hz, 0.46 * features.rate_hz)
        xyz_g = at_rate(xyz_g, stretch.rate_hz, features.rate_hz)
        slabs_g = sliding_window_view(xyz_g, SLAB_S * features.rate_hz, axis=0)
        for piece in own:
            starts = np.rint((piece.start_s + shifts_s) * features.rate_hz).astype(int)
            rows.append(features.describe(slabs_g[starts]))
    return np.array(rows)

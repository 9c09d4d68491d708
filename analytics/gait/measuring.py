"""Measure stepping in pieces of about 5 s, so that a bout's length does not sway its measures."""

from typing import NamedTuple

import numpy as np

from analytics.gait.frames import BAND_RATE_HZ
from analytics.gait.kernels import Floats, Ints, kernel

PIECE = 64  # samples of the step band
EDGE = 6  # left out at each end of a bout, where the body starts or stops
RATE_SPACING = 0.04
RATES = (1 + RATE_SPACING * np.arange(-6, 7)).astype(np.float32)  # tried, times the rough rate
LANES = 64
GRAVITY_M_S2 = 9.81
PENDULUM_SHARE = 0.6  # of the height: from the floor to the lower back
STEP_LENGTH_FACTOR = 1.15  # fitted to lumbar_healthy; Zijlstra and Hof 2003 have 1.25


class Pieces(NamedTuple):
    """Places count the step band's samples."""

    span: Ints  # which of the spans each was cut from
    start: Floats
    stop: Floats
    inner_start: Ints  # what is measured
    inner_stop: Ints


def cut(starts: Floats, stops: Floats) -> Pieces:
    """Each span in equal pieces."""
    counts = np.maximum(np.rint((stops - starts) / PIECE), 1).astype(np.int64)
    span = np.repeat(np.arange(len(starts)), counts)
    place = np.arange(len(span)) - (np.cumsum(counts) - counts)[span]
    length = ((stops - starts) / counts)[span]
    start = starts[span] + place * length
    edge = np.minimum(EDGE, length / 8)
    inner_start = np.ceil(start + edge * (place == 0)).astype(np.int64)
    inner_stop = (start + length - edge * (place == counts[span] - 1)).astype(np.int64)
    return Pieces(span, start, start + length, inner_start, inner_stop)


def measure(magnitude_g: Floats, pieces: Pieces, rough_hz: Floats) -> tuple[Floats, Floats, Floats]:
    """Each piece's spectral peak near `rough_hz`, in Hz and in g, and its standard deviation."""
    radians = (2 * np.pi / BAND_RATE_HZ * rough_hz).astype(np.float32)
    turns = 2 * np.cos(RATES[:, None] * radians)
    power, intensity_g = _spectra(magnitude_g, pieces.inner_start, pieces.inner_stop, turns)
    peak = power.argmax(axis=1)
    inside = (peak > 0) & (peak < len(RATES) - 1)
    below, top, above = np.take_along_axis(power, (peak[:, None] + (-1, 0, 1)) % len(RATES), 1).T
    shift = (above - below) / (2 * (2 * top - below - above) + 1e-20)
    step_hz = rough_hz * np.where(inside, RATES[peak] + RATE_SPACING * shift, 1)
    length = pieces.inner_stop - pieces.inner_start
    return step_hz, 12 * np.sqrt(top.clip(0)) / length, intensity_g  # the taper averages 1/6


@kernel
def _spectra(
    magnitude_g: Floats, starts: Ints, stops: Ints, turns: Floats
) -> tuple[Floats, Floats]:
    """Power by Goertzel's recurrence, for many pieces side by side, and standard deviations."""
    power, intensity_g = np.empty((len(starts), len(turns)), np.float32), np.empty(len(starts))
    tapered = np.empty((2 * PIECE, LANES), np.float32)
    turn, last, before = (
        np.zeros(LANES, np.float32),
        np.empty(LANES, np.float32),
        np.empty(LANES, np.float32),
    )
    for first in range(0, len(starts), LANES):
        count, longest = min(LANES, len(starts) - first), 0
        tapered[:] = 0
        for lane in range(count):
            start, length = starts[first + lane], stops[first + lane] - starts[first + lane]
            origin, each = magnitude_g[start], np.float32(1 / length)
            total = squares = np.float32(0)
            for i in range(length):
                value = magnitude_g[np.uint64(start + i)] - origin
                total, squares = total + value, squares + value * value
            intensity_g[first + lane] = max(float(squares * each - (total * each) ** 2), 0) ** 0.5
            for i in range(length):
                along = (np.float32(i) + np.float32(0.5)) * each
                value = magnitude_g[np.uint64(start + i)] - origin - total * each
                tapered[i, lane] = value * along * (np.float32(1) - along)  # Welch's taper
            longest = max(longest, length)
        for rate in range(len(turns)):
            for lane in range(count):
                turn[lane] = turns[rate, first + lane]
            last[:], before[:] = 0, 0
            for i in range(0, longest, 2):
                for lane in range(LANES):
                    before[lane] = tapered[i, lane] + turn[lane] * last[lane] - before[lane]
                    last[lane] = tapered[i + 1, lane] + turn[lane] * before[lane] - last[lane]
            for lane in range(count):
                a, b = last[lane], before[lane]
                power[first + lane, rate] = a * a + b * b - turn[lane] * a * b
    return power, intensity_g


def step_lengths_m(step_hz: Floats, bounce_g: Floats, height_cm: float) -> Floats:
    """The trunk vaults over the leg like an upturned pendulum, so its rise gives the step.

    Only the bounce at the step rate is taken as rise, which leaves out bending and turning.
    """
    rise_m = 2 * bounce_g * GRAVITY_M_S2 / (2 * np.pi * step_hz) ** 2
    return STEP_LENGTH_FACTOR * 2 * np.sqrt(2 * PENDULUM_SHARE * height_cm / 100 * rise_m)

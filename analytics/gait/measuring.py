"""Measure stepping in pieces of about 5 s, so that a bout's length does not sway its measures."""

from typing import NamedTuple

import numpy as np

from analytics.gait.frames import BAND_RATE_HZ
from analytics.gait.kernels import Floats, Ints, kernel

PIECE = 64  # samples of the step band
EDGE = 6  # left out at each end of a bout, where the body starts or stops
RATES = 16  # tried around the rough step rate
RATE_SPACING = 0.03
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


@kernel
def measure(
    magnitude_g: Floats, starts: Ints, stops: Ints, rough_hz: Floats
) -> tuple[Floats, Floats, Floats]:
    """Each piece's spectral peak near `rough_hz`, in Hz and in g, and its standard deviation."""
    step_hz, bounce_g, intensity_g = rough_hz.copy(), np.zeros(len(starts)), np.zeros(len(starts))
    state = np.empty((4, RATES), np.float32)  # Goertzel's recurrence, for every rate at once
    turn, last, before, power = state[0], state[1], state[2], state[3]
    for piece in range(len(starts)):
        values = magnitude_g[starts[piece] : stops[piece]]
        total = squares = np.float32(0)
        for i in range(len(values)):
            total += values[i] - values[0]
            squares += (values[i] - values[0]) ** 2
        mean = values[0] + total / np.float32(len(values))
        intensity_g[piece] = np.sqrt(max(squares / len(values) - (total / len(values)) ** 2, 0))
        for k in range(RATES):
            hz = rough_hz[piece] * (1 + RATE_SPACING * (k - RATES // 2))
            turn[k], last[k], before[k] = 2 * np.cos(2 * np.pi * hz / BAND_RATE_HZ), 0, 0
        for i in range(len(values)):
            along = np.float32(i + 0.5) / np.float32(len(values))
            value = (values[i] - mean) * along * (np.float32(1) - along)  # Welch's taper
            for k in range(len(turn)):
                last[k], before[k] = value - before[k] + turn[k] * last[k], last[k]
        peak = 0
        for k in range(RATES):
            power[k] = last[k] ** 2 + before[k] ** 2 - turn[k] * last[k] * before[k]
            peak = k if power[k] > power[peak] else peak
        bounce_g[piece] = 12 * np.sqrt(max(power[peak], 0)) / len(values)  # the taper averages 1/6
        if 0 < peak < RATES - 1:
            below, top, above = power[peak - 1], power[peak], power[peak + 1]
            place = peak + (above - below) / (2 * (2 * top - below - above))
            step_hz[piece] *= 1 + RATE_SPACING * (place - RATES // 2)
    return step_hz, bounce_g, intensity_g


def step_lengths_m(step_hz: Floats, bounce_g: Floats, height_cm: float) -> Floats:
    """The trunk vaults over the leg like an upturned pendulum, so its rise gives the step.

    Only the bounce at the step rate is taken as rise, which leaves out bending and turning.
    """
    rise_m = 2 * bounce_g * GRAVITY_M_S2 / (2 * np.pi * step_hz) ** 2
    return STEP_LENGTH_FACTOR * 2 * np.sqrt(2 * PENDULUM_SHARE * height_cm / 100 * rise_m)

"""Finds steady, straight walking: no turns, starts or stops."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import ndimage

from analytics.gait.walktests.stretches import Array, GaplessSamples, Mask, at_rate, low_pass

PIECE_S = 4.0  # a slab of 3 s, and room for its ten shifts

RATE_HZ = 20
PIECE = round(PIECE_S * RATE_HZ)
TRY_EVERY = 5  # a piece may start at any quarter of a second
BAND_HZ = (0.3, 3.0)  # steps and strides, without posture or tremor
LAGS = np.arange(1, 51)  # a stride of up to 2.5 s

LEAST_MOVEMENT_G = 0.025
LEAST_RHYTHM = 0.5  # of a piece; other movement reaches it now and then by chance
WALKING_RHYTHM = 0.67  # which it seldom reaches
DEEPEST_DIP = 0.7  # of the piece's own median movement
USUAL_MOVEMENT = (0.7, 1.5)  # of the walk's median
USUAL_UNEVENNESS = 1.5  # times the walk's median shortfall from a perfect rhythm
AMPLE_RHYTHM = 0.95
TURN_DPS = 30


class Piece(NamedTuple):
    stretch: int
    start_s: float  # within the stretch
    movement_g: float
    rhythm: float


def walking_pieces(stretches: Sequence[GaplessSamples]) -> list[Piece]:
    """Steady walking at any pace, in time order and without overlap."""
    return _apart([piece for piece in _candidates(stretches) if piece.rhythm >= LEAST_RHYTHM])


def one_pace_pieces(stretches: Sequence[GaplessSamples]) -> list[Piece]:
    """The same for a walk at one pace, where whatever is unlike the rest is left out too."""
    moving = _candidates(stretches)
    pieces = [piece for piece in moving if piece.rhythm >= LEAST_RHYTHM]
    if not pieces:
        return []
    movement_g, rhythm = np.median([(piece.movement_g, piece.rhythm) for piece in pieces], axis=0)
    if rhythm < WALKING_RHYTHM and 2 * len(pieces) < len(moving):
        return []
    weakest_g, strongest_g = movement_g * np.array(USUAL_MOVEMENT)
    least_rhythm = 1 - max(USUAL_UNEVENNESS * (1 - rhythm), 1 - AMPLE_RHYTHM)
    return _apart(
        [p for p in pieces if weakest_g <= p.movement_g <= strongest_g and p.rhythm >= least_rhythm]
    )


def _candidates(stretches: Sequence[GaplessSamples]) -> list[Piece]:
    return [piece for at, stretch in enumerate(stretches) for piece in _steady_in(at, stretch)]


def _steady_in(index: int, stretch: GaplessSamples) -> list[Piece]:
    total_g = _slow_part(stretch.xyz_g, stretch.rate_hz)
    if len(total_g) < PIECE:
        return []
    gravity_g = low_pass(total_g, RATE_HZ, BAND_HZ[0])
    body_g = total_g - gravity_g
    envelope_g = _each_piece(np.sqrt(_over_a_stride((body_g**2).sum(axis=1)).clip(0)))
    movement_g = np.median(envelope_g, axis=1)
    steady = (movement_g > LEAST_MOVEMENT_G) & (envelope_g.min(axis=1) > DEEPEST_DIP * movement_g)
    steady &= ~_each_piece(_turning(stretch, gravity_g)).any(axis=1)
    places, bodies_g = np.flatnonzero(steady), _each_piece(body_g)
    batches = np.array_split(places, len(places) // 5000 + 1)  # a day would not fit in memory
    rhythms = np.concatenate([_rhythm(bodies_g[batch]) for batch in batches])
    return [
        Piece(index, place * TRY_EVERY / RATE_HZ, float(movement_g[place]), rhythm)
        for place, rhythm in zip(places.tolist(), rhythms.tolist(), strict=True)
    ]


def _turning(stretch: GaplessSamples, gravity_g: Array) -> Mask:
    """Rotation about the vertical that outlasts a stride, so not the swing of a limb."""
    if stretch.gyro_dps is None:
        return np.zeros(len(gravity_g), bool)
    up = gravity_g / np.linalg.norm(gravity_g, axis=1, keepdims=True).clip(1e-6)
    yaw_dps = (_slow_part(stretch.gyro_dps, stretch.rate_hz) * up).sum(axis=1)
    return abs(_over_a_stride(_over_a_stride(yaw_dps))) > TURN_DPS


def _rhythm(bodies_g: Array) -> Array:
    """How like itself each piece becomes again, after it has first become unlike itself."""
    power = (abs(np.fft.rfft(bodies_g, 2 * PIECE)) ** 2).sum(axis=1)
    products = np.fft.irfft(power)[:, LAGS]
    energy = (bodies_g**2).sum(axis=1)
    early, late = (np.cumsum(e, axis=1)[:, PIECE - 1 - LAGS] for e in (energy, energy[:, ::-1]))
    likeness = products / np.sqrt(early * late)
    return np.where(np.logical_or.accumulate(likeness < 0, axis=1), likeness, 0).max(axis=1)


def _slow_part(values: Array, rate_hz: float) -> Array:
    return at_rate(low_pass(values, rate_hz, BAND_HZ[1]), rate_hz, RATE_HZ)


def _over_a_stride(values: Array) -> Array:
    return ndimage.uniform_filter1d(values, round(1.25 * RATE_HZ))


def _each_piece(values: np.ndarray) -> np.ndarray:
    return sliding_window_view(values, PIECE, axis=0)[::TRY_EVERY]


def _apart(pieces: list[Piece]) -> list[Piece]:
    kept = pieces[:1]
    for piece in pieces[1:]:
        if piece.stretch != kept[-1].stretch or piece.start_s >= kept[-1].start_s + PIECE_S:
            kept.append(piece)
    return kept

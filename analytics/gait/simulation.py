"""Simulated wrist acceleration, for the demo, the tests and a small part of training.

Each function returns an (n, 3) array in g, gravity included, evenly sampled at `rate_hz`.
"""

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

Array = NDArray[np.float64]

SENSOR_NOISE_G = 0.003
STEP_BAND_HZ = 3.1


def walking(
    rng: Generator,
    duration_s: float,
    *,
    rate_hz: float = 25,
    cadence_spm: float = 105,
    intensity_g: float = 0.2,
    irregularity: float = 0.2,
    arm_swing: float = 1.0,
) -> Array:
    """A bounce at every step along the hanging arm, and a swing at every stride across it.

    `irregularity`, from 0 to 1, varies the timing and strength of steps and adds stray movement.
    """
    t = _times(duration_s, rate_hz)
    pace_spm = cadence_spm + (1.5 + 5 * irregularity) * _wander(rng, t, 1.5)
    step = 2 * np.pi * (rng.uniform(0, 2) + np.cumsum(pace_spm) / 60 / rate_hz)
    strength = 1 + (0.06 + 0.2 * irregularity) * _wander(rng, t, 0.6)
    bounce = np.sin(step) + 0.3 * np.sin(2 * step + 1) + 0.1 * np.sin(3 * step + 2)
    bounce += 0.2 * arm_swing * np.sin(step / 2 + 0.5)
    forward = arm_swing * (0.9 * np.sin(step / 2) + 0.2 * np.sin(1.5 * step)) + 0.3 * np.cos(step)
    sideways = 0.35 * np.cos(step / 2) + 0.15 * np.sin(step + 1)
    movement = np.column_stack([bounce, forward, sideways]) * strength[:, None]
    movement += (0.1 + 0.35 * irregularity) * _wander_xyz(rng, t, 0.12)
    xyz = _with_intensity(movement, intensity_g, rate_hz) @ _axes_about(rng, (-0.9, -0.4, 0.1))
    return xyz + _noise(rng, len(t))


def short_bouts(
    rng: Generator,
    duration_s: float,
    *,
    rate_hz: float = 25,
    bout_s: tuple[float, float] = (6, 16),
    rest_s: tuple[float, float] = (20, 60),
    **gait: float,
) -> Array:
    """A housebound day: a few steps at a time, standing in between. `gait` is as for `walking`."""
    xyz = walking(rng, duration_s, rate_hz=rate_hz, **gait)
    count = int(duration_s / (bout_s[0] + rest_s[0])) + 1
    changes_s = np.cumsum(
        np.column_stack([rng.uniform(*rest_s, count), rng.uniform(*bout_s, count)])
    )
    moving = changes_s.searchsorted(_times(duration_s, rate_hz)) % 2 == 1
    standing = _unit(xyz.mean(axis=0)) + _noise(rng, len(xyz), 0.006)
    return np.where(moving[:, None], xyz, standing)


def sitting(rng: Generator, duration_s: float, *, rate_hz: float = 25) -> Array:
    """Awake and seated: the forearm rests, and shifts a few times a minute."""
    t = _times(duration_s, rate_hz)
    return _postures(rng, t, hold_s=(6, 24), spread=0.3) + _noise(rng, len(t), 0.006)


def sleeping(rng: Generator, duration_s: float, *, rate_hz: float = 25) -> Array:
    """Still, but for turning over a few times an hour."""
    t = _times(duration_s, rate_hz)
    return _postures(rng, t, hold_s=(480, 1800), spread=1.0) + _noise(rng, len(t))


def table(rng: Generator, duration_s: float, *, rate_hz: float = 25) -> Array:
    """A watch that nobody is wearing."""
    return np.array([0.0, 0.0, 1.0]) + _noise(rng, round(duration_s * rate_hz))


def tremor(
    rng: Generator,
    duration_s: float,
    *,
    rate_hz: float = 25,
    frequency_hz: float = 5.0,
    amplitude_g: float = 0.15,
) -> Array:
    """Seated, with a rest tremor."""
    shake = shaking(
        rng, duration_s, rate_hz=rate_hz, frequency_hz=frequency_hz, amplitude_g=amplitude_g
    )
    return sitting(rng, duration_s, rate_hz=rate_hz) + shake


def shaking(
    rng: Generator,
    duration_s: float,
    *,
    rate_hz: float = 25,
    frequency_hz: float = 5.0,
    amplitude_g: float = 0.15,
) -> Array:
    """A tremor that waxes and wanes, without gravity: add it to any of the others."""
    t = _times(duration_s, rate_hz)
    phase = 2 * np.pi * frequency_hz * np.cumsum(1 + 0.02 * _wander(rng, t, 2)) / rate_hz
    shake = amplitude_g * (1 + 0.25 * _wander(rng, t, 3)) * np.sin(phase)
    return shake[:, None] * _unit(rng.normal(size=3))


def hand_work(rng: Generator, duration_s: float, *, rate_hz: float = 25) -> Array:
    """Reaching and handling things: strong movement with no rhythm."""
    t = _times(duration_s, rate_hz)
    effort = 0.2 * np.abs(1 + 0.5 * _wander(rng, t, 2))
    movement = _wander_xyz(rng, t, 0.3) + 0.6 * _wander_xyz(rng, t, 0.1)
    posture = _postures(rng, t, hold_s=(1.2, 4), spread=0.7)
    return posture + effort[:, None] * movement + _noise(rng, len(t))


def driving(
    rng: Generator, duration_s: float, *, rate_hz: float = 25, bounce_hz: float = 1.5
) -> Array:
    """Seated in a vehicle: the road excites its suspension, and adds vibration."""
    t = _times(duration_s, rate_hz)
    phase = 2 * np.pi * bounce_hz * t
    bounce = _wander(rng, t, 0.6) * np.sin(phase) + _wander(rng, t, 0.6) * np.cos(phase)
    posture = _postures(rng, t, hold_s=(3, 30), spread=0.2)
    sway = 0.04 * _wander_xyz(rng, t, 2.5) + 0.015 * _wander_xyz(rng, t, 0.25)
    return posture * (1 + 0.04 * bounce[:, None]) + sway + _noise(rng, len(t), 0.025)


def _times(duration_s: float, rate_hz: float) -> Array:
    return np.arange(round(duration_s * rate_hz)) / rate_hz


def _noise(rng: Generator, count: int, sd_g: float = SENSOR_NOISE_G) -> Array:
    return (rng.random((count, 3)) - 0.5) * (sd_g * 12**0.5)  # uniform is quicker than normal


def _unit(vectors: Array) -> Array:
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)


def _wander(rng: Generator, t: Array, every_s: float) -> Array:
    """Noise of about unit size that takes a new value every `every_s`."""
    knots = np.arange(-rng.uniform(0, every_s), t.max(initial=0) + 2 * every_s, every_s)
    return np.interp(t, knots, rng.normal(0, 1.2, len(knots)))


def _wander_xyz(rng: Generator, t: Array, every_s: float) -> Array:
    return np.column_stack([_wander(rng, t, every_s) for _ in range(3)])


def _postures(rng: Generator, t: Array, hold_s: tuple[float, float], spread: float) -> Array:
    """Gravity as the arm holds one posture after another, taking a second to change."""
    changes_s = np.cumsum(rng.uniform(*hold_s, int(t.max(initial=0) / hold_s[0]) + 2))
    held = _unit(np.array([-0.2, -0.4, 0.9]) + rng.normal(0, spread, (len(changes_s), 3)))
    knots_s = np.column_stack([changes_s - 1, changes_s]).ravel()[:-1]
    knots = np.repeat(held, 2, axis=0)[1:]
    return np.column_stack([np.interp(t, knots_s, knots[:, axis]) for axis in range(3)])


def _axes_about(rng: Generator, up: tuple[float, float, float]) -> Array:
    """Three unit rows at right angles, the first of them near `up`."""
    first = _unit(np.array(up) + rng.normal(0, 0.08, 3))
    second = _unit(np.cross(first, (0, 0, 1)))
    return np.array([first, second, np.cross(first, second)])


def _with_intensity(movement: Array, intensity_g: float, rate_hz: float) -> Array:
    """Add gravity on the first axis, scaled so that the analysis would measure `intensity_g`."""
    gravity = np.array([1.0, 0.0, 0.0])
    if len(movement) < 2 or intensity_g == 0:
        return gravity + 0 * movement
    sample = movement[: round(600 * rate_hz)]
    in_band = np.fft.rfftfreq(len(sample), 1 / rate_hz) <= STEP_BAND_HZ
    slow = np.fft.irfft(np.fft.rfft(sample, axis=0) * in_band[:, None], len(sample), axis=0)
    scale = intensity_g / movement[:, 0].std()
    for _ in range(3 if in_band[1] else 0):  # a strong swing adds to the magnitude too
        scale *= intensity_g / np.linalg.norm(gravity + scale * slow, axis=1).std()
    return gravity + scale * movement

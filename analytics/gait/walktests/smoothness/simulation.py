"""A simulated sensor on the lower back, for the demo and the tests."""

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray
from scipy.ndimage import gaussian_filter1d

Array = NDArray[np.float64]

# (harmonic of the stride, amplitude, phase) for up, right and forward.
_ACC_G = (
    ((2, 0.2, 0), (4, 0.05, 1), (6, 0.04, 2), (8, 0.02, 0.5), (10, 0.012, 1)),
    ((1, 0.05, 0), (3, 0.045, 1), (5, 0.03, 2), (7, 0.02, 0), (9, 0.01, 1)),
    ((2, 0.13, 1.6), (4, 0.055, 1.6), (6, 0.03, 1.6), (8, 0.015, 1.6), (10, 0.008, 1.6)),
)
_GYRO_DPS = (
    ((1, 22, 0), (3, 7, 1), (5, 2, 0)),
    ((2, 11, 0), (4, 6, 1), (6, 3, 0)),
    ((1, 9, 1), (3, 9, 0), (5, 3, 2)),
)


def trunk_walk(
    rng: Generator,
    *,
    passes: int = 2,
    pass_s: float = 9,
    turn_s: float = 2,
    standing_s: float = 4,
    rate_hz: float = 100,
    cadence_spm: float = 108,
    vigour: float = 1,
    limp: float = 0.05,
    unsteadiness: float = 0.02,
) -> tuple[NDArray[np.int64], Array, Array]:
    """Times, acceleration and angular velocity on the axes up, right and forward.

    `limp` shifts time and force from one step to the other; `unsteadiness` varies the pace.
    """
    walk_s = passes * pass_s + (passes - 1) * turn_s
    t_s = np.arange(round((walk_s + 2 * standing_s) * rate_hz)) / rate_hz
    since_s = t_s - standing_s
    walking = (since_s >= 0) & (since_s < walk_s)
    turning = walking & (since_s % (pass_s + turn_s) >= pass_s)
    size = vigour * gaussian_filter1d(walking - 0.6 * turning, 0.2 * rate_hz)

    pace = 1 + 2 * unsteadiness * _noise(rng, len(t_s), 0.15 * rate_hz)[:, 0]
    stride = 2 * np.pi * np.cumsum(pace) * cadence_spm / 120 / rate_hz
    stride += 0.4 * limp * np.cos(stride + 0.4)
    size *= 1 + limp * np.cos(stride)
    jolts = (0.3 + 15 * unsteadiness) * _noise(rng, len(t_s), 0.02 * rate_hz)
    acc_g = size[:, None] * (_waves(stride, _ACC_G) + 0.03 * jolts)
    gyro_dps = size[:, None] * (_waves(stride, _GYRO_DPS) + 3 * jolts[::-1])
    acc_g[:, 0] += 1
    gyro_dps[:, 0] += gaussian_filter1d(turning * 180 / turn_s, 0.2 * rate_hz)
    return (
        np.rint(t_s * 1e6).astype(np.int64),
        acc_g + rng.normal(0, 0.003, acc_g.shape),
        gyro_dps + rng.normal(0, 0.3, acc_g.shape),
    )


def _waves(stride: Array, axes: tuple[tuple[tuple[int, float, float], ...], ...]) -> Array:
    return np.column_stack(
        [sum(size * np.cos(n * stride + phase) for n, size, phase in axis) for axis in axes]
    )


def _noise(rng: Generator, count: int, width: float) -> Array:
    noise = gaussian_filter1d(rng.normal(size=(count, 3)), width, axis=0)
    return noise / noise.std()

"""Correct a sensor's gain and offset from its still moments, when it feels exactly 1 g.

After van Hees et al. 2014 (J Appl Physiol 117:738), without the temperature term.
"""

from dataclasses import dataclass

import numpy as np

from analytics.gait.frames import FRAME_S, FRAMES, frame_spread
from analytics.gait.kernels import Floats, kernel
from analytics.gait.resampling import Rows

STILL_G = 0.013  # standard deviation on every axis
POSTURE_G = 0.15  # still frames this close together count once, however long they last
FEWEST_POSTURES = 6
REACH_G = 0.3  # each axis must have been still beyond this, both ways
WORTH_CORRECTING_G = 0.005
WORST_FIT_G = 0.02
LARGEST_CORRECTION = 0.25
SWING_PULL = 0.3  # of the movement
RESTRAINT = 1e-3  # holds near "no correction" whatever the postures leave undecided


@dataclass(frozen=True, eq=False)
class Correction:
    gain: Floats
    offset_g: Floats

    def apply(self, xyz_g: Floats) -> None:
        """In place, on (rows, 3, samples)."""
        _rescale(xyz_g, self.gain.astype(np.float32), self.offset_g.astype(np.float32))


def still_postures(rows: Rows) -> Floats:
    """(postures, 3): the mean reading in each distinct position in which the sensor was still."""
    mean_g, variance_g2 = frame_spread(rows.xyz_g)
    has_samples = np.arange(1, FRAMES + 1) * FRAME_S * 1e6 <= rows.span_us[:, None]
    x, y, z = np.moveaxis(variance_g2 < STILL_G**2, -1, 0)
    points = mean_g[has_samples & x & y & z].astype(np.float64)
    points = points[np.abs(np.linalg.norm(points, axis=1) - 1) < 0.5]
    cells = np.rint(points / POSTURE_G).astype(int) @ (1, 100, 10_000)
    _, cell, counts = np.unique(cells, return_inverse=True, return_counts=True)
    return np.column_stack([np.bincount(cell, axis) / counts for axis in points.T])


def error_g(postures: Floats) -> float:
    return float(np.abs(np.linalg.norm(postures, axis=1) - 1).mean())


def apparent_gain(mean_g: Floats, movement_g: Floats) -> float:
    """The gain nearest 1 that explains these windows' means of x, y, z and the magnitude.

    No still period is needed. Movement can only raise the mean magnitude above 1 g. It lengthens
    the mean vector too, by the pull of a swinging arm, but only so far.
    """
    most = float(np.median(mean_g[:, 3]))
    length_g = np.linalg.norm(mean_g[:, :3], axis=1)
    least = float(np.median(length_g / (1 + SWING_PULL * movement_g / length_g.clip(0.1))))
    return most if most < 1 else max(least, 1)


def fit_correction(postures: Floats) -> Correction | None:
    """None if the postures are too few or too alike, or no plausible correction explains them."""
    if len(postures) < FEWEST_POSTURES or error_g(postures) < WORTH_CORRECTING_G:
        return None
    if postures.max(axis=0).min() < REACH_G or postures.min(axis=0).max() > -REACH_G:
        return None
    change = np.zeros(6)  # gain − 1, then offset
    for _ in range(8):  # Gauss–Newton
        corrected = postures * (1 + change[:3]) + change[3:]
        length = np.linalg.norm(corrected, axis=1)
        direction = corrected / length[:, None]
        slopes = np.hstack([direction * postures, direction])
        curvature = slopes.T @ slopes + RESTRAINT * np.eye(6)
        change -= np.linalg.solve(curvature, slopes.T @ (length - 1) + RESTRAINT * change)
    left_g = error_g(postures * (1 + change[:3]) + change[3:])
    if left_g > WORST_FIT_G or np.abs(change).max() > LARGEST_CORRECTION:
        return None
    return Correction(1 + change[:3], change[3:])


@kernel
def _rescale(xyz_g: Floats, gain: Floats, offset_g: Floats) -> None:
    for row in range(len(xyz_g)):
        for axis in range(3):
            for i in range(xyz_g.shape[2]):
                xyz_g[row, axis, i] = xyz_g[row, axis, i] * gain[axis] + offset_g[axis]

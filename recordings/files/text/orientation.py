"""Xsens's free acceleration: without gravity, and along the earth's axes, not the sensor's."""

import numpy as np
from numpy.typing import NDArray

from recordings.files.text.page import Page
from recordings.units import STANDARD_GRAVITY

_COLUMNS = (
    ("quatw", "quatx", "quaty", "quatz"),
    ("quatq0", "quatq1", "quatq2", "quatq3"),
    ("eulerx", "eulery", "eulerz"),
    ("roll", "pitch", "yaw"),
)


def orientation_places(page: Page) -> tuple[int, ...]:
    """Those of a quaternion, or of Euler angles, or none."""
    places = {name.stem + (name.axis or ""): place for place, name in enumerate(page.names)}
    found = next((names for names in _COLUMNS if places.keys() >= set(names)), ())
    return tuple(places[name] for name in found)


def as_sensed(free: NDArray[np.float64], orientation: NDArray[np.float64]) -> NDArray[np.float64]:
    """In m/s², with gravity. NaN where the orientation is missing."""
    from scipy.spatial.transform import Rotation  # slow to import, and seldom needed

    is_quaternion = orientation.shape[1] == 4
    size = np.linalg.norm(orientation, axis=1)
    known = size > 0.5 if is_quaternion else np.isfinite(size)
    sensed = np.full_like(free, np.nan)
    if known.any():
        to_earth = (
            Rotation.from_quat(orientation[known][:, [1, 2, 3, 0]])
            if is_quaternion
            else Rotation.from_euler("xyz", orientation[known], degrees=True)
        )
        sensed[known] = to_earth.apply(free[known] + [0, 0, STANDARD_GRAVITY], inverse=True)
    return sensed

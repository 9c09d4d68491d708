"""Tells raw counts from mg and m/s², which the size of gravity alone cannot."""

import numpy as np

from common.errors import InputError
from recordings.files.source import Notes
from recordings.samples import Samples
from recordings.units import PER_G, resolve_unit, steady_sizes

_ALL_POSITIVE = 0.15  # of the magnitude, on every axis; a wearer soon moves one below this


def check_counts_per_g(counts: Samples, counts_per_g: float) -> None:
    try:
        resolve_unit(counts.xyz_g / counts_per_g, "g", counts.t_us)
    except InputError as error:
        raise InputError(
            f"Gravity contradicts --counts-per-g: at {counts_per_g:g} it would be "
            f"{_gravity(counts) / counts_per_g:.3g} g, not 1 g. Check the sensor's scale, and that "
            "gravity has not been removed."
        ) from error


def counts_complaint(counts: Samples) -> str | None:
    """None unless the values are whole numbers."""
    if (counts.xyz_g != np.rint(counts.xyz_g)).any():
        return None
    if _all_positive(counts):
        return (
            "The values are whole numbers well above 0 on every axis, like raw counts with an "
            "offset, which the file does not give. Export the acceleration in g, or subtract "
            "each axis's count at 0 g and give --counts-per-g."
        )
    return (
        f"The values are whole numbers with a magnitude near {_gravity(counts):.5g}, like raw "
        "counts with no scale, or activity counts. For raw counts, give --counts-per-g from the "
        "sensor's manual. Otherwise export raw acceleration in g, mg or m/s2."
    )


def doubt_unit(samples: Samples, unit: str, notes: Notes) -> None:
    """For a unit that only the magnitude suggests."""
    if unit == "g" or not (complaint := counts_complaint(samples)):
        return
    gravity_g = _gravity(samples) / PER_G[unit]
    magnitude_g = np.median(np.linalg.norm(samples.xyz_g, axis=1)) / PER_G[unit]
    # A 10-bit sensor at ±4 g reads 512 plus gravity's 128, which can come to 1000.
    like_ten_bits = 100 < np.linalg.norm(samples.xyz_g.mean(axis=0) - 512) < 150
    offset = _all_positive(samples) and (like_ten_bits or abs(gravity_g - 1) > 0.06)
    if offset or gravity_g > 1.25 or magnitude_g < 0.75:
        raise InputError(f"{complaint} If they really are {unit}, give --unit {unit}.")
    if unit == "mg" and 1.015 < gravity_g < 1.035:
        notes.warn(
            "The values were read as mg, but gravity is nearer 1024. If they are counts of "
            "1/1024 g, give --counts-per-g."
        )


def _gravity(samples: Samples) -> float:
    return float(np.median(steady_sizes(samples.xyz_g, samples.t_us)))


def _all_positive(samples: Samples) -> bool:
    lowest = np.percentile(samples.xyz_g, 1, axis=0).min()
    return bool(lowest > _ALL_POSITIVE * _gravity(samples))

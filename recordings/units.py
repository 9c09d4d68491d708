"""Units of acceleration, and the check that gravity agrees with them."""

import re
import unicodedata

import numpy as np
from numpy.typing import ArrayLike, NDArray

from common.errors import InputError

STANDARD_GRAVITY = 9.80665
PER_G = {"g": 1.0, "mg": 1000.0, "m/s2": STANDARD_GRAVITY}
UNITS = tuple(PER_G)

# Over this long, even vigorous movement averages out and leaves gravity.
LONG_ENOUGH_S = 10
_MINUTE_S = 60
# In the public recordings, sport included, gravity reads 0.59 to 1.83 g over a minute, and 0.53
# to 2.53 g over 12 s. It is never less than 0.36 of the typical magnitude.
_STEADY_G, _BRIEFLY_STEADY_G = (0.53, 1.95), (0.4, 3)
_LONGEST_FALL_S = 1.5
_ASSUMED_STEP_US = 40_000
_SPELLINGS = {
    "g": r"gs?|gn|gforce",
    "mg": r"mg|millig",
    "m/s2": r"m/?s(ec)?2|ms-2|m/s/s|mps2|mss",
}
NO_GRAVITY = (
    "Gravity has been removed from this acceleration, and the analysis needs it. Export the "
    "total acceleration: in Sensor Logger the whole zip or TotalAcceleration.csv, in phyphox "
    "'Acceleration with g', in Physics Toolbox the g-Force Meter, and from an Xsens Acc_X to "
    "Acc_Z, or free acceleration with its orientation."
)


def recognise_unit(text: str) -> str | None:
    """`m/s²`, `m/s^2` and `M/S2` are all `m/s2`."""
    text = re.sub(r"[\s^*·_.]", "", unicodedata.normalize("NFKC", text).lower()).replace("−", "-")
    return next((unit for unit, forms in _SPELLINGS.items() if re.fullmatch(forms, text)), None)


def canonical_unit(text: str) -> str:
    if unit := recognise_unit(text):
        return unit
    raise InputError(f"The unit must be g, mg or m/s2, not {text[:20]!r}.")


def to_g(xyz: ArrayLike, unit: str) -> NDArray[np.floating]:
    return np.asarray(xyz) / PER_G[canonical_unit(unit)]


def resolve_unit(xyz: ArrayLike, stated: str | None = None, t_us: ArrayLike | None = None) -> str:
    """The stated unit if gravity allows it, or else the one that gravity shows.

    A few seconds can be all impact or all fall, so they are refused only for what no movement
    explains. Rows of zeros are missing data and prove nothing. Without times, 25 Hz is assumed.
    """
    stated = canonical_unit(stated) if stated else None
    xyz = np.asarray(xyz, np.float64)
    times_us = np.arange(len(xyz)) * _ASSUMED_STEP_US if t_us is None else np.asarray(t_us)
    usable = (np.abs(xyz) < 1e100).all(axis=1) & xyz.any(axis=1)
    if not usable.any():
        return stated or "g"
    gravity = _Gravity(xyz[usable], times_us[usable])
    if stated and gravity.allows(stated):
        return stated
    shown = next((unit for unit in UNITS if gravity.shows(unit)), None)
    if shown and stated:
        raise InputError(
            f"The unit is given as {stated}, but gravity contradicts it: the values have a "
            f"magnitude near {gravity.typical:.4g}, which means {shown}. Give the unit as {shown}."
        )
    if shown:
        return shown
    raise InputError(gravity.complaint(stated))


def check_one_unit(xyz: NDArray[np.floating], unit: str, t_us: NDArray[np.int64]) -> None:
    """Refuses a file joined from exports in different units, where the median sees only one."""
    steady_g = steady_sizes(xyz, t_us) / PER_G[unit]
    astray = ((steady_g > 6) & (steady_g < 1900)) | (steady_g < 0.12)
    if len(np.unique(t_us[astray] // 1_000_000)) > 3 and astray.mean() > 0.1:
        raise InputError(
            f"The file mixes more than one unit or sensor: most rows show gravity in {unit}, "
            f"but {astray.mean():.0%} do not. Give its parts one at a time."
        )


def steady_sizes(xyz: NDArray[np.floating], t_us: NDArray[np.int64]) -> NDArray[np.float64]:
    """For each sample, the length of its second's mean vector: gravity, if it is there."""
    _, second, counts = np.unique(t_us // 1_000_000, return_inverse=True, return_counts=True)
    means = np.column_stack([np.bincount(second, axis) for axis in xyz.T]) / counts[:, None]
    return np.linalg.norm(means, axis=1)[second]


class _Gravity:
    def __init__(self, xyz: NDArray[np.float64], t_us: NDArray[np.int64]) -> None:
        magnitudes = np.linalg.norm(xyz, axis=1)
        self.low, self.typical, self.high = np.percentile(magnitudes, [10, 50, 90])
        self.steady = float(np.median(steady_sizes(xyz, t_us)))
        self.seconds = len(np.unique(t_us // 1_000_000))
        self.could_be_a_fall = int(np.ptp(t_us)) < _LONGEST_FALL_S * 1e6

    def allows(self, unit: str) -> bool:
        g = PER_G[unit]
        if self.seconds > LONG_ENOUGH_S:
            low, high = _STEADY_G if self.seconds > _MINUTE_S else _BRIEFLY_STEADY_G
            return low < self.steady / g < high and self.steady > 0.3 * self.typical
        if self.low / g > 5:
            return False
        if self.high / g > 0.25:
            return True
        return self.could_be_a_fall and not any(self.shows(other) for other in UNITS)

    def shows(self, unit: str) -> bool:
        return 0.6 < self.steady / PER_G[unit] < 1.9 and self.steady > 0.45 * self.typical

    def complaint(self, stated: str | None) -> str:
        if self.steady < max(0.45 * self.typical, 0.4 * PER_G[stated] if stated else 0.6):
            return NO_GRAVITY
        return (
            f"The values have a magnitude near {self.typical:.4g}, which is not gravity in g (1), "
            "m/s2 (9.8) or mg (1000). They may be raw counts with no scale, or activity counts: "
            "export raw acceleration in one of those units."
        )

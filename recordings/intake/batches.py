"""The service's own body: a unit, and a list for each column."""

import struct
from typing import Any

import numpy as np
from numpy.typing import NDArray

from common.errors import InputError
from common.packets import are_packets, separated
from recordings.intake.bodies import check_samples
from recordings.samples import Samples
from recordings.units import PER_G, canonical_unit, resolve_unit

_AXES = ("x", "y", "z")
_GYRO_AXES = ("gx", "gy", "gz")
_GRAVITY_RUNS, _GRAVITY_RUN_SAMPLES = 4, 250
_SHORT_US = 5_000_000
_YEAR_2000_S = 946_684_800
_MOST_SAMPLES_A_TIME = 5  # on average; whole seconds give ten or more
_LARGEST_LONE_PACKET = 50  # samples


def read_batch(document: dict[str, Any]) -> Samples:
    """A null value becomes NaN, and the store sets its sample aside."""
    has_gyro = any(document.get(name) is not None for name in _GYRO_AXES)
    _check_shape(document, ("t_us", *_AXES, *(_GYRO_AXES if has_gyro else ())))
    unit = canonical_unit(document["unit"])
    t_us, xyz = _times(document["t_us"]), _columns(document, _AXES)
    t_us = _own_times(t_us, xyz)
    check_gravity(t_us, xyz, unit)
    return Samples(t_us, xyz / PER_G[unit], _columns(document, _GYRO_AXES) if has_gyro else None)


def check_gravity(t_us: NDArray[np.int64], xyz: NDArray[np.floating], unit: str) -> None:
    """A few stretches settle nearly every batch; only the whole of it can have it refused."""
    if not len(t_us) or _is_short_and_ordinary(t_us, xyz, unit):
        return
    if len(t_us) > 2 * _GRAVITY_RUNS * _GRAVITY_RUN_SAMPLES:
        parts = xyz.T[:, : len(xyz) - len(xyz) % _GRAVITY_RUNS].reshape(3, _GRAVITY_RUNS, -1)
        with np.errstate(all="ignore"):
            means = parts[..., :_GRAVITY_RUN_SAMPLES].mean(axis=2)
            steady_g = np.linalg.norm(means, axis=0) / PER_G[unit]
        if ((steady_g > 0.6) & (steady_g < 1.5)).all():
            return
    resolve_unit(xyz, unit, t_us)


def _is_short_and_ordinary(t_us: NDArray[np.int64], xyz: NDArray[np.floating], unit: str) -> bool:
    """A few seconds, mostly at a magnitude that movement explains: the full check would pass it."""
    if len(t_us) > _GRAVITY_RUN_SAMPLES * 4 or int(t_us.max()) - int(t_us.min()) > _SHORT_US:
        return False
    squares_g2 = np.einsum("ij,ij->i", xyz, xyz) / PER_G[unit] ** 2
    return 2 * int(np.count_nonzero((squares_g2 > 0.5**2) & (squares_g2 < 2**2))) > len(t_us)


def _check_shape(document: dict[str, Any], columns: tuple[str, ...]) -> None:
    if missing := [name for name in ("unit", *columns) if document.get(name) is None]:
        raise InputError(f"The body lacks {', '.join(missing)}.")
    if not isinstance(document["unit"], str):
        raise InputError("The unit must be g, mg or m/s2.")
    for name in columns:
        if not isinstance(document[name], list):
            raise InputError(f"{name} must be a list of numbers.")
        check_samples(len(document[name]))
    if len({len(document[name]) for name in columns}) > 1:
        lengths = ", ".join(f"{name} has {len(document[name])}" for name in columns)
        raise InputError(f"The lists must have the same length, but {lengths}.")


def _times(values: list[Any]) -> NDArray[np.int64]:
    try:
        t_us = _packed(values, "q")
    except struct.error:
        # Some JSON libraries write every number as a float, which is exact up to 2**53.
        if not all(type(t) in (int, float) and abs(t) < 2**53 and t == int(t) for t in values):
            raise InputError("t_us must hold whole numbers of microseconds since 1970.") from None
        t_us = np.array(values, np.int64)
    _check_time_unit(t_us)
    return t_us


def _check_time_unit(t_us: NDArray[np.int64]) -> None:
    """Answering 200 would have the device discard samples that a mended client could send."""
    if _in_this_era(t_us, 10**6).any():
        return
    for name, per_s in (("seconds", 1), ("milliseconds", 10**3), ("nanoseconds", 10**9)):
        if 2 * _in_this_era(t_us, per_s).sum() > len(t_us):
            raise InputError(f"t_us must be microseconds since 1970, but these look like {name}.")


def _in_this_era(times: NDArray[np.int64], per_s: int) -> NDArray[np.bool_]:
    return (times >= _YEAR_2000_S * per_s) & (times < 4 * _YEAR_2000_S * per_s)


def _own_times(t_us: NDArray[np.int64], xyz: NDArray[np.float64]) -> NDArray[np.int64]:
    """Samples that share a time would pass for duplicates, and all but one be lost."""
    if (t_us[1:] > t_us[:-1]).all():
        return t_us
    # A second can straddle two batches, whose samples would then be given the same times.
    stamped = (t_us % 10**6).any() and (t_us[0] != t_us[-1] or len(t_us) <= _LARGEST_LONE_PACKET)
    if stamped and are_packets(t_us, xyz):
        t_us = separated(t_us, xyz)
    dated = _in_this_era(t_us, 10**6) & np.isfinite(xyz).all(axis=1)
    times = len(np.unique(t_us[dated]))
    if dated.sum() > _MOST_SAMPLES_A_TIME * times:
        samples = len(np.unique(np.column_stack([t_us, xyz])[dated], axis=0))
        if samples > _MOST_SAMPLES_A_TIME * times:
            raise InputError(
                f"{samples:,} different samples share {times:,} time(s). Give each sample its "
                "own time in t_us, with its fraction of a second."
            )
    return t_us


def _packed(values: list[Any], code: str) -> NDArray:
    """Much faster than `np.array`, and it refuses text instead of reading numbers from it."""
    return np.frombuffer(struct.pack(f"{len(values)}{code}", *values), code)


def _columns(document: dict[str, Any], names: tuple[str, ...]) -> NDArray[np.float64]:
    return np.array([_numbers(name, document[name]) for name in names]).T


def _numbers(name: str, values: list[Any]) -> NDArray[np.float64]:
    try:
        numbers = _packed(values, "d")
        # true and false pass for 1 and 0, so only those places need a closer look.
        suspects = [values[row] for row in np.flatnonzero((numbers == 0) | (numbers == 1)).tolist()]
    except struct.error:
        numbers, suspects = None, values
    if not set(map(type, suspects)) <= {int, float, type(None)}:
        raise InputError(f"{name} must hold only numbers, or null for a missing value.")
    return np.array(values, np.float64) if numbers is None else numbers

"""Local clock readings into UTC."""

from datetime import UTC, datetime, timedelta, tzinfo
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np
from numpy.typing import NDArray

from common.errors import InputError

Integers = NDArray[np.int64]

EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
MICROSECOND = timedelta(microseconds=1)

_SLOT_US = 900_000_000  # clocks change on a quarter of an hour
_LAST_SLOT = 200 * 365 * 96


def find_zone(name: str | tzinfo | None) -> tzinfo:
    if isinstance(name, tzinfo):
        return name
    if not name or name.upper() == "UTC":
        return UTC
    try:
        return ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError) as error:
        raise InputError(f"Unknown time zone '{name}'. Give a name like Europe/Rome.") from error


def offsets_us(clock_us: Integers, zone: tzinfo) -> tuple[Integers, Integers]:
    """The offset before and after a change of the clocks; equal outside the hour it affects."""
    if zone is UTC:
        return np.zeros_like(clock_us), np.zeros_like(clock_us)
    starts, slot = _slots(clock_us)
    before, after = (
        _microseconds([start.replace(tzinfo=zone, fold=fold) for start in starts])[slot]
        for fold in (0, 1)
    )
    return before, after


def to_clock_us(t_us: Integers, zone: tzinfo) -> Integers:
    starts, slot = _slots(t_us)
    return t_us + _microseconds([start.astimezone(zone) for start in starts])[slot]


def _slots(t_us: Integers) -> tuple[list[datetime], Integers]:
    slots, index = np.unique(np.clip(t_us // _SLOT_US, 0, _LAST_SLOT), return_inverse=True)
    return [EPOCH + slot * _SLOT_US * MICROSECOND for slot in slots.tolist()], index


def _microseconds(moments: list[datetime]) -> Integers:
    return np.array([(m.utcoffset() or timedelta()) // MICROSECOND for m in moments], np.int64)

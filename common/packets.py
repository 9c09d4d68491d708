"""Samples that share a time because they came in one packet, as from a Bluetooth sensor."""

import numpy as np
from numpy.typing import NDArray

Ints = NDArray[np.int64]
Floats = NDArray[np.floating]

_MOSTLY_PACKETS = 0.15  # the share of rows that repeat the time before them with new values
_MOST_SENSORS = 8


def are_packets(t_us: Ints, xyz: Floats) -> bool:
    """True if rows with one time are successive samples, not copies or several sensors' rows."""
    tied = t_us[1:] == t_us[:-1]
    if not tied.any():
        return False
    change = _change(xyz, 1)
    fresh = tied & (change > 0)
    if fresh.sum() <= 0.2 * tied.sum():
        return False
    starts, sizes = _groups(t_us)
    if fresh.sum() < max(3, _MOSTLY_PACKETS * len(t_us)):
        return _have_room(t_us[starts], sizes)
    within = change[tied].mean()
    if len(sizes) > 10 and within < 0.05 * change[~tied].mean():
        return False  # one sample again, rounded another way
    # With several sensors, a row is more like that of the next time than like the row below.
    size = int(np.median(sizes))
    return not (1 < size <= _MOST_SENSORS < len(sizes) and _change(xyz, size).mean() < within / 2)


def separated(t_us: Ints, xyz: Floats) -> Ints:
    """A packet's samples a microsecond apart, so that each is kept. The analysis spaces them.

    A packet that comes again gets the same times again, and so counts once.
    """
    starts, sizes = _groups(t_us)
    place = np.arange(len(t_us)) - np.repeat(starts, sizes)
    half = np.repeat(np.maximum(sizes // 2, 1), sizes)
    rows = np.arange(len(t_us)) - place
    echoes = np.logical_and.reduceat((xyz == xyz[rows + place % half]).all(axis=1), starts)
    # A still sensor repeats itself too, but then the packet is no larger than the others.
    twice = echoes & (sizes % 2 == 0) & (sizes > 1.5 * np.median(sizes))
    place = np.where(np.repeat(twice, sizes), place % half, place)
    newest_first = 2 * (t_us[starts[1:]] < t_us[starts[:-1]]).sum() > len(starts)
    return t_us + (np.repeat(sizes, sizes) - 1 - place if newest_first else place)


def _groups(t_us: Ints) -> tuple[Ints, Ints]:
    starts = np.flatnonzero(np.append(True, t_us[1:] != t_us[:-1]))
    return starts, np.diff(starts, append=len(t_us))


def _change(xyz: Floats, rows_apart: int) -> Floats:
    with np.errstate(all="ignore"):
        change = np.abs(xyz[rows_apart:] - xyz[:-rows_apart]).sum(axis=1)
    return np.where(change < 1e12, change, 0)


def _have_room(stamps_us: Ints, sizes: Ints) -> bool:
    """A late sample that took the time of the next one has left its own place empty."""
    shared = np.flatnonzero(sizes[1:-1] > 1)
    if not len(shared):
        return False
    steps_us = np.abs(np.diff(stamps_us.astype(float)))
    places = (steps_us[shared] + steps_us[shared + 1]) / np.median(steps_us) - 1
    return bool(np.median(places - sizes[shared + 1]) > -0.5)

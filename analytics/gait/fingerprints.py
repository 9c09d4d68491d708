"""Recognising samples that have been seen before, whatever times they now carry."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from hashlib import shake_128

import numpy as np
from numpy.typing import NDArray

KEYS = 6  # kept of a day: the smallest, so that two copies keep the same ones
_SAMPLES_A_KEY = 32
_LOT_BITS = 25  # of 32, so one sample in 128 may begin a key; by its value, not its position
_MOVEMENT_G = 0.2  # stillness repeats itself by chance
# Stored keys rely on these, so they come from a hash and not from a random generator.
_WEIGHTS = np.frombuffer(shake_128(b"gaitmonitor").digest(8 * 3 * _SAMPLES_A_KEY), "<u8")


@dataclass(frozen=True)
class Copies:
    repeated: Sequence[date] = ()  # days with the samples of an earlier day
    shared: Sequence[date] = ()  # days whose samples another patient has too


def keys_of(xyz_g: NDArray[np.floating]) -> list[int]:
    """Up to KEYS numbers that no other recording of movement shares."""
    if len(xyz_g) <= _SAMPLES_A_KEY:
        return []
    x = _whole(xyz_g[: 2 - _SAMPLES_A_KEY, 0]).view(np.uint32)
    lots = x[:-1] * np.uint32(0x9E3779B1) + x[1:] * np.uint32(0x85EBCA6B)
    starts = np.flatnonzero(lots < 2**_LOT_BITS)
    starts = starts[x[starts] != x[starts + 1]]
    # A key begins with its lot, so the lowest lots decide, and the rest seldom need a look.
    few = starts[lots[starts] < 2**_LOT_BITS // 16]
    keys = _keys_at(xyz_g, few, lots)
    return keys if len(keys) == KEYS else _keys_at(xyz_g, starts, lots)


def _keys_at(
    xyz_g: NDArray[np.floating], starts: NDArray[np.intp], lots: NDArray[np.uint32]
) -> list[int]:
    pieces = xyz_g[starts[:, None] + np.arange(_SAMPLES_A_KEY)]
    moving = np.ptp(pieces, axis=1).max(axis=1) > _MOVEMENT_G
    values = _whole(pieces[moving]).reshape(-1, len(_WEIGHTS)).astype(np.uint64)
    checksums = (values * _WEIGHTS).sum(axis=1) >> np.uint64(_LOT_BITS + 1)
    keys = lots[starts[moving]].astype(np.uint64) << np.uint64(63 - _LOT_BITS) | checksums
    return smallest(keys.tolist())


def smallest(keys: list[int]) -> list[int]:
    return sorted(set(keys))[:KEYS]


def _whole(values_g: NDArray[np.floating]) -> NDArray[np.int32]:
    return np.rint(values_g * 1024).astype(np.int32)

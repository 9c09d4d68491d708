"""Recognising samples that have been seen before, whatever times they now carry."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from hashlib import shake_128

import numpy as np
from numpy.typing import NDArray

KEYS = 6  # kept of a day: the smallest, so that two copies keep the same ones
_SAMPLES_A_KEY = 32
_ONE_IN = 128  # of the samples begins a key; their values decide which, not their position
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
    mixed = x[:-1] * np.uint32(0x9E3779B1) + x[1:] * np.uint32(0x85EBCA6B)
    starts = np.flatnonzero((mixed < 2**32 // _ONE_IN) & (x[:-1] != x[1:]))
    pieces = xyz_g[starts[:, None] + np.arange(_SAMPLES_A_KEY)]
    moving = pieces[np.ptp(pieces, axis=1).max(axis=1) > _MOVEMENT_G]
    values = _whole(moving).reshape(-1, len(_WEIGHTS)).astype(np.uint64)
    return smallest((values * _WEIGHTS).sum(axis=1).view(np.int64).tolist())


def smallest(keys: list[int]) -> list[int]:
    return sorted(set(keys))[:KEYS]


def _whole(values_g: NDArray[np.floating]) -> NDArray[np.int32]:
    return np.rint(values_g * 1024).astype(np.int32)

"""Axivity AX3 and AX6 `.cwa` files, after Open Movement's description of the format (cwa.h)."""

from collections.abc import Iterator
from datetime import tzinfo
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from common.errors import InputError
from common.tables.containers import Member
from recordings.files.localising import offset_at_us
from recordings.files.source import CUT_SHORT, Notes, Source
from recordings.samples import Samples

Sectors = NDArray[np.void]

SECTOR = np.dtype(
    [
        ("tag", "S2"),
        ("length", "<u2"),
        ("fraction", "<u2"),  # of a second in 15 bits, if the top bit is set
        ("session", "<u4"),
        ("sequence", "<u4"),
        ("stamp", "<u4"),
        ("scales", "<u2"),
        ("status", "V4"),
        ("rate", "u1"),
        ("packing", "u1"),
        ("stamped_sample", "<i2"),
        ("count", "<u2"),
        ("data", "u1", 480),
        ("checksum", "<u2"),
    ]
)
_CAPACITY = {0x30: 120, 0x32: 80, 0x62: 40, 0x92: 26}  # axes in the high digit
_BATCH_BYTES = 512 * SECTOR.itemsize
_CONTEXT = 16  # sectors either side of a batch, whose stamps time its ends


def is_cwa(head: bytes) -> bool:
    return head.startswith(b"MD\xfc")


def cwa_source(member: Member, zone: tzinfo, notes: Notes) -> Source:
    return Source("Axivity .cwa", lambda: _parts(member, zone, notes), calibrated=True)


def _parts(member: Member, zone: tzinfo, notes: Notes) -> Iterator[Samples]:
    offset_us = None
    for sectors, own in _with_context(_sound_sectors(member, notes)):
        clock_us = _sample_times_us(sectors)
        first, end = (int(sectors["count"][:edge].sum()) for edge in (own.start, own.stop))
        if offset_us is None:
            offset_us = offset_at_us(clock_us[0], zone)
        yield Samples(clock_us[first:end] - offset_us, *_values(sectors[own]))


def _sound_sectors(member: Member, notes: Notes) -> Iterator[Sectors]:
    packing, damaged = None, 0
    for block in member.records(SECTOR.itemsize, _BATCH_BYTES):
        if len(block) % SECTOR.itemsize:
            notes.warn(CUT_SHORT)
            break
        sectors = np.frombuffer(block, SECTOR)
        checked = np.frombuffer(block, "<u2").reshape(-1, 256).sum(1, dtype=np.uint16) == 0
        data = sectors["tag"] == b"AX"
        if packing is None and (data & checked).any():
            packing = int(sectors["packing"][data & checked][0])
            if packing not in _CAPACITY:
                raise InputError("This .cwa file packs its samples in an unknown way. Export CSV.")
        sound = data & checked & (sectors["packing"] == packing) & (sectors["rate"] > 0)
        sound &= sectors["count"] <= _CAPACITY.get(packing or 0, 0)
        damaged += int((data & ~sound).sum())
        yield sectors[sound & (sectors["count"] > 0)]
    notes.damaged(damaged)


def _with_context(batches: Iterator[Sectors]) -> Iterator[tuple[Sectors, slice]]:
    held, done = np.empty(0, SECTOR), 0
    for batch in batches:
        held = np.concatenate([held, batch])
        if len(held) > 2 * _CONTEXT:
            yield held, slice(done, len(held) - _CONTEXT)
            held, done = held[-2 * _CONTEXT :], _CONTEXT
    if len(held):
        yield held, slice(done, len(held))


def _sample_times_us(sectors: Sectors) -> NDArray[np.int64]:
    """The sensor runs a percent or two off its nominal rate, so samples go between the stamps."""
    rate_hz = 3200 / 2.0 ** (15 - (sectors["rate"] & 15))
    fraction_s = np.where(sectors["fraction"] >> 15, sectors["fraction"] & 0x7FFF, 0) / 32768
    edges = np.concatenate([[0], np.cumsum(sectors["count"], dtype=np.int64)])
    # For the sake of old readers, the device moves the index back to the whole second.
    stamped = edges[:-1] + sectors["stamped_sample"] + np.floor(fraction_s * np.floor(rate_hz))
    stamp_us = _whole_seconds(sectors["stamp"]) * 1e6 + fraction_s * 1e6
    step_us = 1e6 / rate_hz
    expected_us = np.diff(stamped) * step_us[1:]
    slack_us = 0.1 * np.abs(expected_us) + 3 * step_us[1:] + 10_000
    breaks = np.flatnonzero(np.abs(np.diff(stamp_us) - expected_us) > slack_us) + 1
    stretches = [
        _between_stamps(np.arange(edges[a], edges[b]), stamped[a:b], stamp_us[a:b], step_us[a])
        for a, b in pairwise([0, *breaks, len(sectors)])
    ]
    return np.rint(np.concatenate(stretches)).astype(np.int64)


def _between_stamps(
    samples: np.ndarray, stamped: np.ndarray, stamp_us: np.ndarray, step_us: float
) -> NDArray[np.float64]:
    # Without fractions, several blocks may stamp one second, each at a slightly different sample.
    # One of them must do, or the samples between would share a time. The ends keep their own.
    used = np.flatnonzero(np.diff(stamp_us, append=np.inf))
    used[0] = 0
    stamp_us = stamp_us[used]
    stamped, first = np.unique(stamped[used], return_index=True)
    beyond = samples - np.clip(samples, stamped[0], stamped[-1])
    return np.interp(samples, stamped, stamp_us[first]) + beyond * step_us


def _whole_seconds(stamps: NDArray[np.uint32]) -> NDArray[np.int64]:
    """From the top, 6 bits of year since 2000, then 4, 5, 5, 6 and 6 for month to second."""
    bits = stamps.astype(np.int64)
    months = (30 + (bits >> 26)) * 12 + (bits >> 22 & 15) - 1
    days = months.astype("M8[M]").astype("M8[D]").astype(np.int64) + (bits >> 17 & 31) - 1
    return ((days * 24 + (bits >> 12 & 31)) * 60 + (bits >> 6 & 63)) * 60 + (bits & 63)


def _values(sectors: Sectors) -> tuple[NDArray[np.float32], NDArray[np.float32] | None]:
    packing = int(sectors["packing"][0])
    capacity, axes = _CAPACITY[packing], packing >> 4
    used = np.arange(capacity) < sectors["count"][:, None]
    data = np.ascontiguousarray(sectors["data"])
    if packing == 0x30:  # three 10-bit values and a shared 2-bit exponent
        words = data.view("<i4")[used]
        counts = np.column_stack([(words << shift) >> 22 for shift in (22, 12, 2)])
        return (counts << (words >> 30 & 3)[:, None]).astype(np.float32) / 256, None
    counts = data.view("<i2")[:, : capacity * axes].reshape(-1, capacity, axes)[used]
    scales = np.repeat(sectors["scales"], sectors["count"])[:, None].astype(np.int32)
    per_g = (256 << (scales >> 13)).astype(np.float32)
    if axes == 3:
        return counts / per_g, None
    range_code = scales >> 10 & 7
    range_dps = np.where(range_code, 8000 >> range_code, 2000).astype(np.float32)
    return counts[:, 3:6] / per_g, counts[:, :3] * range_dps / 32768

"""ActiGraph `.gt3x` files, after ActiGraph's published description of the format."""

import re
import struct
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import timedelta, timezone, tzinfo
from pathlib import PurePosixPath

import numpy as np
from numpy.typing import NDArray

from common.errors import InputError
from common.tables.containers import Member
from common.tables.text import head_lines
from recordings.files.localising import offset_at_us
from recordings.files.options import check_rate
from recordings.files.source import CUT_SHORT, Notes, Source
from recordings.samples import Samples

Counts = NDArray[np.int16]

_RECORD = struct.Struct("<xBIH")  # separator, type, local seconds since 1970, payload size
_SEPARATOR = 0x1E
_ACTIVITY, _ACTIVITY2, _ACTIVITY3 = 0, 26, 27
_TICKS_AT_1970 = 621_355_968_000_000_000  # .NET counts tenths of a microsecond from the year 1
_OLD_SCALE, _NEW_SCALE = 341.0, 256.0
_MAX_FALSE_STARTS = 1_000_000


@dataclass(frozen=True)
class _Info:
    """All is None when the file was cut short, since info.txt comes last."""

    rate_hz: float | None
    counts_per_g: float | None
    zone: tzinfo | None
    start_us: int | None


def gt3x_source(members: list[Member], zone: tzinfo, notes: Notes) -> Source | None:
    names = [PurePosixPath(member.name).name for member in members]
    logs = [
        m for m, name in zip(members, names, strict=True) if name in ("log.bin", "activity.bin")
    ]
    if not logs or not ("info.txt" in names or logs[0].head(1) == bytes([_SEPARATOR])):
        return None
    if len(logs) > 1:
        raise InputError("The archive holds several .gt3x files. Unpack it, and give one of them.")
    info = _read_info(head_lines(members[names.index("info.txt")]) if "info.txt" in names else [])
    return Source("ActiGraph .gt3x", lambda: _parts(logs[0], info, zone, notes), calibrated=True)


def _read_info(lines: list[str]) -> _Info:
    fields = {label: value.strip() for label, _, value in (line.partition(":") for line in lines)}

    def number(label: str) -> float | None:
        found = re.fullmatch(r"[0-9]{1,5}([.,][0-9]*)?", fields.get(label, ""))
        return (float(found[0].replace(",", ".")) or None) if found else None

    zone = None
    if found := re.match(r"([+-]?)([01]\d):([0-5]\d)", fields.get("TimeZone", "")):
        offset = timedelta(hours=int(found[2]), minutes=int(found[3]))
        zone = timezone(-offset if found[1] == "-" else offset)
    ticks = re.fullmatch("6[0-9]{17}", fields.get("Start Date", ""))
    old = fields.get("Serial Number", "").startswith(("NEO", "CLE", "MRA"))
    rate_hz = number("Sample Rate")
    return _Info(
        rate_hz and check_rate(rate_hz, "The file's rate"),
        number("Acceleration Scale") or (_OLD_SCALE if old else None),
        zone,
        (int(ticks[0]) - _TICKS_AT_1970) // 10 if ticks else None,
    )


def _parts(log: Member, info: _Info, zone: tzinfo, notes: Notes) -> Iterator[Samples]:
    if not info.zone:
        notes.warn(f"The file gives no time zone, so its clock was read as {zone}.")
    batches = _logged(log, info, notes) if log.name.endswith("log.bin") else _unbroken(log, info)
    offset_us, counts_per_g = None, info.counts_per_g
    for clock_us, counts in batches:
        if not len(counts):
            continue
        if offset_us is None:
            offset_us = offset_at_us(clock_us[0], info.zone or zone)
        counts_per_g = counts_per_g or _scale_from_gravity(counts)
        # The format rounds to 1 mg, halves away from zero, so ActiLife's CSV agrees exactly.
        milli_g = np.trunc(counts * 1000.0 / counts_per_g + np.copysign(0.5, counts))
        yield Samples(clock_us - offset_us, milli_g / 1000)


def _scale_from_gravity(counts: Counts) -> float:
    magnitude = np.median(np.linalg.norm(counts.astype(float), axis=1))
    return min(_OLD_SCALE, _NEW_SCALE, key=lambda scale: abs(scale - magnitude))


def _logged(log: Member, info: _Info, notes: Notes) -> Iterator[tuple[NDArray[np.int64], Counts]]:
    """A record holds one second. Idle sleep writes none, and stays a gap."""
    scanner = _Scanner()
    for block in log.blocks():
        for (kind, size), (seconds, payloads) in scanner.activity(block).items():
            data = np.frombuffer(b"".join(payloads), np.uint8).reshape(len(payloads), size)
            counts = _unpack(kind, data)
            length = counts.shape[1]
            within_us = np.rint(np.arange(length) * 1e6 / (info.rate_hz or length)).astype(int)
            clock_us = np.array(seconds)[:, None] * 1_000_000 + within_us
            yield clock_us.ravel(), counts.reshape(-1, 3)
    if scanner.rest:
        notes.warn(CUT_SHORT)
    notes.damaged(scanner.damaged)


def _unbroken(log: Member, info: _Info) -> Iterator[tuple[NDArray[np.int64], Counts]]:
    """Firmware before 3.0 writes samples and nothing else, two in nine bytes."""
    if not info.rate_hz or not info.start_us:
        raise InputError("This .gt3x file is damaged: info.txt gives no start or no rate.")
    done = 0
    for block in log.records(9, 9 << 16):
        counts = _unpack(_ACTIVITY, np.frombuffer(block, np.uint8)[None])[0]
        since_us = np.rint((done + np.arange(len(counts))) * 1e6 / info.rate_hz).astype(int)
        done += len(counts)
        yield info.start_us + since_us, counts


class _Scanner:
    """Finds the records whose checksum holds, and finds its feet again after damage."""

    def __init__(self) -> None:
        self.rest, self.damaged = b"", 0
        self._lost, self._false_starts = False, 0

    def activity(self, block: bytes) -> dict[tuple[int, int], tuple[list[int], list[bytes]]]:
        """Times and payloads, by the record's type and size."""
        data = self.rest + block
        parity = b"\0" + np.bitwise_xor.accumulate(np.frombuffer(data, np.uint8)).tobytes()
        found: dict[tuple[int, int], tuple[list[int], list[bytes]]] = {}
        start = data.find(_SEPARATOR)
        while 0 <= start <= len(data) - _RECORD.size:
            kind, second, size = _RECORD.unpack_from(data, start)
            end = start + _RECORD.size + size + 1
            if self._lost and not (kind < 32 and size < 4096):
                end = start  # not worth waiting for
            elif end > len(data):
                break
            if parity[start] ^ parity[end] != 0xFF:
                self._note_damage()
                start = data.find(_SEPARATOR, start + 1)
                continue
            self._lost = False
            # A payload of one byte marks a USB connection.
            if kind in (_ACTIVITY, _ACTIVITY2, _ACTIVITY3) and size > 5:
                seconds, payloads = found.setdefault((kind, size), ([], []))
                seconds.append(second)
                payloads.append(data[start + _RECORD.size : end - 1])
            start = data.find(_SEPARATOR, end)
        self.rest = data[start:] if start >= 0 else b""
        return found

    def _note_damage(self) -> None:
        self.damaged += not self._lost
        self._lost = True
        self._false_starts += 1
        if self._false_starts > _MAX_FALSE_STARTS:
            raise InputError("This .gt3x file is too damaged to read. Download it again.")


def _unpack(kind: int, data: NDArray[np.uint8]) -> Counts:
    """From a payload in each row, to records by samples by x, y and z."""
    if kind == _ACTIVITY2:
        whole = np.ascontiguousarray(data[:, : data.shape[1] // 6 * 6])
        return whole.view("<i2").reshape(len(data), -1, 3)
    counts = _unpack_12_bits(data)
    return counts[:, :, [1, 0, 2]] if kind == _ACTIVITY else counts


def _unpack_12_bits(data: NDArray[np.uint8]) -> Counts:
    values = np.arange(data.shape[1] * 2 // 9 * 3)
    first = values * 3 // 2
    words = data[:, first].astype(np.uint16) << 8 | data[:, first + 1]
    left_aligned = words << (values % 2 * 4).astype(np.uint16)
    counts = left_aligned.astype(np.int16) >> 4
    return counts.reshape(len(data), len(values) // 3, 3)

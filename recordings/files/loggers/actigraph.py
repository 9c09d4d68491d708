"""ActiGraph `.gt3x` and `.agdc` files, after ActiGraph's published description of the format."""

import json
import math
import re
import struct
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import timedelta, timezone, tzinfo
from pathlib import PurePosixPath

import numpy as np
from numpy.typing import NDArray

from common.errors import InputError
from common.tables.archives import CutShort
from common.tables.containers import Member
from common.tables.text import head_lines
from recordings.files.localising import offset_at_us
from recordings.files.loggers.idle_sleep import IdleSleep, Sleep
from recordings.files.options import check_rate
from recordings.files.source import CUT_SHORT, Notes, Source
from recordings.samples import Samples

Counts = NDArray[np.int16]
Batch = tuple[NDArray[np.int64], Counts]  # times on the device's clock
ToG = Callable[[Counts], NDArray[np.float64]]

_RECORD = struct.Struct("<xBIH")  # separator, type, local seconds since 1970, payload size
_SEPARATOR = 0x1E
_ACTIVITY, _ACTIVITY2, _ACTIVITY3 = 0, 26, 27
_TICKS_AT_1970 = 621_355_968_000_000_000  # .NET counts tenths of a microsecond from the year 1
_OLD_SCALE, _NEW_SCALE = 341.0, 256.0
_MAX_FALSE_STARTS = 1_000_000
_SAMPLES_A_BATCH = 1 << 16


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
    to_g = None
    if "calibration.json" in names:
        to_g = _calibration(members[names.index("calibration.json")], info.rate_hz)
    form = "ActiGraph .agdc" if to_g else "ActiGraph .gt3x"
    return Source(form, lambda: _parts(logs[0], info, to_g, zone, notes), calibrated=True)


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


def _calibration(member: Member, rate_hz: float | None) -> ToG | None:
    """ActiGraph's second method. None if the device has already applied it."""
    try:
        fields = json.loads(member.head(1 << 20))
        if fields.get("isCalibrated"):
            return None
        if fields.get("calibrationMethod", 2) != 2:
            raise ValueError("another method")
        offsets = np.array([float(fields[f"offset{axis}_{rate_hz:g}"]) for axis in "XYZ"])
        matrix = np.empty((3, 3))
        for row, column in np.ndindex(3, 3):
            axes = "".join(sorted("XYZ"[row] + "XYZ"[column]))
            counts = float(fields[f"sensitivity{axes}_{rate_hz:g}"]) / 100
            # Between two axes, it is given as a departure from 250 counts a g.
            matrix[row, column] = 1 / counts if row == column else 1 / (250 + counts) - 1 / 250
        if not np.isfinite(offsets + matrix).all():
            raise ValueError("not a number")
    except (ValueError, KeyError, TypeError, AttributeError, ArithmeticError) as error:
        raise InputError(
            "This ActiGraph file holds raw counts, and its calibration.json gives no calibration "
            "that can be used at its rate. Export calibrated raw CSV from ActiGraph's software."
        ) from error
    return lambda counts: (counts - offsets) @ matrix


def _parts(
    log: Member, info: _Info, to_g: ToG | None, zone: tzinfo, notes: Notes
) -> Iterator[Samples]:
    if not info.zone:
        notes.warn(f"The file gives no time zone, so its clock was read as {zone}.")
    batches = _logged(log, info, notes) if log.name.endswith("log.bin") else _unbroken(log, info)
    offset_us = None
    for clock_us, counts in batches:
        if not len(counts):
            continue
        if offset_us is None:
            offset_us = offset_at_us(clock_us[0], info.zone or zone)
        to_g = to_g or _scaling(info.counts_per_g or _scale_from_gravity(counts))
        yield Samples(clock_us - offset_us, to_g(counts))


def _scaling(counts_per_g: float) -> ToG:
    """The format rounds to 1 mg, halves away from zero, so ActiLife's CSV agrees exactly."""
    return lambda counts: np.trunc(counts * 1000.0 / counts_per_g + np.copysign(0.5, counts)) / 1000


def _scale_from_gravity(counts: Counts) -> float:
    magnitude = np.median(np.linalg.norm(counts.astype(float), axis=1))
    return min(_OLD_SCALE, _NEW_SCALE, key=lambda scale: abs(scale - magnitude))


def _logged(log: Member, info: _Info, notes: Notes) -> Iterator[Batch]:
    """A record holds one second."""
    idle = IdleSleep(notes)
    scanner = _Scanner(idle)
    try:
        for block in log.blocks():
            for (kind, size), (seconds, payloads) in scanner.activity(block).items():
                data = np.frombuffer(b"".join(payloads), np.uint8).reshape(len(payloads), size)
                counts = _unpack(kind, data)
                yield _times_us(np.array(seconds), counts.shape[1], info), counts.reshape(-1, 3)
            yield from _stillness(idle.take(), info)
    except CutShort:
        notes.warn(CUT_SHORT)
    idle.end()
    yield from _stillness(idle.take(), info)
    if scanner.rest:
        notes.warn(CUT_SHORT)
    notes.damaged(scanner.damaged)


def _times_us(seconds: NDArray[np.int64], a_second: int, info: _Info) -> NDArray[np.int64]:
    within_us = np.rint(np.arange(a_second) * 1e6 / (info.rate_hz or a_second)).astype(int)
    return (seconds[:, None] * 1_000_000 + within_us).ravel()


def _stillness(sleeps: list[Sleep], info: _Info) -> Iterator[Batch]:
    """The last sample repeated, as in ActiLife's own export."""
    for sleep in sleeps:
        counts = _unpack(sleep.kind, np.frombuffer(sleep.payload, np.uint8)[None])[0]
        a_second = math.ceil(info.rate_hz or len(counts))
        stride_s = _SAMPLES_A_BATCH // a_second
        for first_s in range(sleep.first_s, sleep.end_s, stride_s):
            seconds = np.arange(first_s, min(first_s + stride_s, sleep.end_s))
            clock_us = _times_us(seconds, a_second, info)
            yield clock_us, np.tile(counts[-1], (len(clock_us), 1))


def _unbroken(log: Member, info: _Info) -> Iterator[Batch]:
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

    def __init__(self, idle: IdleSleep) -> None:
        self._idle = idle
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
            payload = data[start + _RECORD.size : end - 1]
            if kind not in (_ACTIVITY, _ACTIVITY2, _ACTIVITY3):
                self._idle.other(second, kind, payload)
            elif size > 5:
                seconds, payloads = found.setdefault((kind, size), ([], []))
                seconds.append(second)
                payloads.append(payload)
                self._idle.samples(second, kind, payload)
            else:  # a payload of one byte marks a USB connection
                self._idle.other(second, kind, payload)
                self._idle.end()
            start = data.find(_SEPARATOR, end)
        self.rest = data[start:] if start >= 0 else b""
        return found

    def _note_damage(self) -> None:
        self.damaged += not self._lost
        self._lost = True
        self._idle.end()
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

"""GENEActiv `.bin` files: a header, then pages of 300 samples in hexadecimal."""

import re
from collections.abc import Iterator
from datetime import timedelta, timezone, tzinfo
from itertools import chain

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from common.errors import InputError
from common.tables.containers import Member
from common.tables.dates import parse_times
from common.tables.text import line_blocks
from recordings.files.localising import offset_at_us
from recordings.files.options import check_rate
from recordings.files.source import CUT_SHORT, Notes, Source
from recordings.samples import Samples

_PAGE_START = b"Recorded Data"
_PAGE = re.compile(
    rb"\nPage Time:([ -~]{1,40})\n(?:[^\n]{0,80}\n){0,8}?Measurement Frequency:.{0,20}\n+"
    rb"([0-9A-Fa-f]{12,3600})(?![0-9A-Fa-f])"
)
_PAGE_SAMPLES = 300
_SAMPLE_DIGITS = 12
_MAX_PAGE_BYTES = 20_000


def is_bin(head: bytes) -> bool:
    return b"Device Identity" in head[:100]


def bin_source(member: Member, zone: tzinfo, notes: Notes) -> Source:
    return Source("GENEActiv .bin", lambda: _parts(member, zone, notes), calibrated=True)


def stated_zone(text: str) -> tzinfo | None:
    """From `GMT +01:00` or `GMT -04`."""
    found = re.fullmatch(
        r"(?:GMT|UTC) ?(?:([+-]?) ?([01]?\d)(?::?([0-5]\d))?)?", text.strip().upper()
    )
    if not found:
        return None
    offset = timedelta(hours=int(found[2] or 0), minutes=int(found[3] or 0))
    return timezone(-offset if found[1] == "-" else offset)


class _Header:
    def __init__(self, text: bytes) -> None:
        lines = (line.partition(":") for line in text.decode().split("\n"))
        self._fields = {label.strip(): value.strip() for label, _, value in lines}
        self.zone = stated_zone(self._fields.get("Time Zone", ""))
        self.rate_hz = check_rate(self._number("Measurement Frequency"), "The file's rate")
        self.gain = np.array([self._number(f"{axis} gain") for axis in "xyz"], np.float32)
        self.offset = np.array([self._number(f"{axis} offset") for axis in "xyz"], np.float32)
        if not self.gain.all():
            raise InputError("This GENEActiv file's calibration has a gain of 0.")
        pages = self._fields.get("Number of Pages", "")
        self.pages = int(pages) if re.fullmatch("[0-9]{1,9}", pages) else 0

    def _number(self, label: str) -> float:
        if found := re.match(r"-?[0-9]{1,9}([.,][0-9]{1,9})?", self._fields.get(label, "")):
            return float(found[0].replace(",", "."))
        raise InputError(f"This GENEActiv file's header is damaged: it gives no {label}.")


def _parts(member: Member, zone: tzinfo, notes: Notes) -> Iterator[Samples]:
    batches = _sections(member)
    first = next(filter(None, batches), [b""])
    header, offset_us = _Header(first[0]), None
    seen = whole = 0
    last_is_whole = True
    for sections in chain([first[1:]], batches):
        if not sections:
            continue
        seen += len(sections)
        pages = [found for section in sections if (found := _PAGE.search(section))]
        written = parse_times(pa.array([page[1].decode() for page in pages], pa.string()), "dmy")
        digits = [page[2] for page, valid in zip(pages, written.valid, strict=True) if valid]
        counts = np.array([len(page) // _SAMPLE_DIGITS for page in digits], np.int64)
        whole += int((counts == _PAGE_SAMPLES).sum())
        last_is_whole = bool(digits) and digits[-1] in sections[-1] and counts[-1] == _PAGE_SAMPLES
        if not digits:
            continue
        starts_us = written.clock_us[written.valid]
        if offset_us is None:
            offset_us = offset_at_us(starts_us[0], header.zone or zone)
        within = np.arange(counts.sum()) - np.repeat(counts.cumsum() - counts, counts)
        t_us = np.repeat(starts_us, counts) + np.rint(within * 1e6 / header.rate_hz).astype(int)
        yield Samples(t_us - offset_us, (_counts(digits) * 100 - header.offset) / header.gain)
    if seen < header.pages or not last_is_whole:
        notes.warn(CUT_SHORT)
    notes.damaged(seen - whole - (not last_is_whole))


def _sections(member: Member) -> Iterator[list[bytes]]:
    """The header, and then each page, in batches."""
    rest = b""
    for block in line_blocks(member):
        *sections, rest = (rest + block).split(_PAGE_START)
        rest = rest[:_MAX_PAGE_BYTES]
        yield sections
    yield [rest]


def _counts(pages: list[bytes]) -> NDArray[np.float32]:
    """A sample is three signed 12-bit values, then the light and the button."""
    digits = b"".join(page[: len(page) - len(page) % _SAMPLE_DIGITS] for page in pages)
    words = np.frombuffer(bytes.fromhex(digits.decode()), ">u2").reshape(-1, 3).astype(np.uint16)
    high, middle, low = words.T
    left_aligned = np.column_stack([high, high << 12 | middle >> 4, middle << 8 | low >> 8])
    return (left_aligned.view(np.int16) >> 4).astype(np.float32)

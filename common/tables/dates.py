"""Columns of written dates and times, to the microsecond.

Cells are grouped by shape (every digit turned to 0). A column has few shapes, so a regular
expression runs once for each, and NumPy reads the digits from the places that it found.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from common.errors import InputError

DATE_ORDERS = ("dmy", "mdy", "ymd")
MINUTE_US = 60_000_000
DAY_US = 1440 * MINUTE_US

Integers = NDArray[np.int64]

_MONTHS = b"jan feb mar apr may jun jul aug sep oct nov dec".split()
_CLOCK = (
    rb"(?P<hour>00?)[:.-](?P<minute>00|0(?=:0))"  # some devices pad nothing: 9:5:0:3
    rb"(?:[:.-](?P<second>00|(?<=:)0)(?:[.,:](?P<fraction>0{1,12}))?)?"
    rb" ?(?P<half>[ap]\.?m\.?)?"
)
_COMPACT_CLOCK = rb"(?P<hour>00)(?P<minute>00)(?P<second>00)(?:[.,](?P<fraction>0{1,12}))?"
_ZONE = rb" ?(?P<utc>z|utc|gmt)? ?(?:(?P<sign>[+-])(?P<zone_h>00?)(?::?(?P<zone_m>00))?)?"
_ZONE_NAME = rb"(?:(?(utc)|(?(sign)|(?!))) ?\[[\w/+-]+\])?"  # only after an offset
_DATES = (
    rb"(?P<year>0000)[-/.](?P<month>00?)[-/.](?P<day>00?)",
    rb"(?P<year>0000)(?P<month>00)(?P<day>00)(?=[ t]00:)",
    rb"(?P<first>00?)(?P<mark>[-/.]) ?(?P<middle>00?)[-/.] ?(?P<year>0000|00)",
    rb"(?P<day>00?)\.?[ -](?P<name>[a-z]{3,9})\.?[ -](?P<year>0000|00)",
    rb"(?P<name>[a-z]{3,9})\.? (?P<day>00?),? (?P<year>0000)",
)
_FORMS = [
    re.compile(rb"(?:[a-z]{3,9},? )??%b(?:(?:t|_|,? +)%b%b)?" % (date, _CLOCK, _ZONE + _ZONE_NAME))
    for date in _DATES
] + [re.compile(rb"(?P<year>0000)(?P<month>00)(?P<day>00)t" + _COMPACT_CLOCK + _ZONE)]
_TIME_OF_DAY = re.compile(_CLOCK.replace(b"[:.-]", b":"))
_SHAPE = bytes.maketrans(b"123456789", b"000000000")


@dataclass(frozen=True)
class Written:
    """Times as their cells give them, before any time zone is applied."""

    clock_us: Integers
    offset_us: Integers  # 0 where there is none
    has_offset: NDArray[np.bool_]
    valid: NDArray[np.bool_]
    needs_order: NDArray[np.bool_]  # like 03/04/2026


def parse_times(cells: pa.StringArray, order: str | None) -> Written:
    """Without an `order`, dates that need one are read day first."""
    clock_us, offset_us = np.zeros((2, len(cells)), np.int64)
    has_offset, valid, needs_order = np.zeros((3, len(cells)), bool)
    for rows, fields in _by_shape(cells, _FORMS):
        days, real_day = _days(fields, order)
        time_us, real_time = _time_of_day(fields)
        clock_us[rows] = days * DAY_US + time_us
        valid[rows] = real_day & real_time & (fields["zone_h"] < 24) & (fields["zone_m"] < 60)
        has_offset[rows] = bool(fields.text("utc") or fields.text("sign"))
        sign = -1 if fields.text("sign") == b"-" else 1
        offset_us[rows] = sign * (fields["zone_h"] * 60 + fields["zone_m"]) * MINUTE_US
        needs_order[rows] = fields.text("mark") in (b"/", b"-")  # nobody writes 12.31.2026
    return Written(clock_us, offset_us, has_offset, valid, needs_order)


def parse_times_of_day(cells: pa.StringArray) -> tuple[Integers, NDArray[np.bool_]]:
    time_us, valid = np.zeros(len(cells), np.int64), np.zeros(len(cells), bool)
    for rows, fields in _by_shape(cells, [_TIME_OF_DAY]):
        time_us[rows], real_time = _time_of_day(fields)
        valid[rows] = real_time & bool(fields.text("second"))
    return time_us, valid


def settle_order(columns: Iterator[pa.StringArray]) -> str:
    """Day or month first, from a day past the 12th or a recording that runs through midnight."""
    doubtful = None
    for cells in columns:
        day_first, month_first = parse_times(cells, "dmy"), parse_times(cells, "mdy")
        if lead := int(day_first.valid.sum()) - int(month_first.valid.sum()):
            return "dmy" if lead > 0 else "mdy"
        if lead := _midnights(day_first) - _midnights(month_first):
            return "dmy" if lead > 0 else "mdy"
        differs = day_first.valid & (day_first.clock_us != month_first.clock_us)
        if doubtful is None and differs.any():
            doubtful = cells[int(differs.argmax())].as_py().strip()
    if doubtful:
        raise InputError(
            f"The date in '{doubtful}' could have the day or the month first, and nothing in "
            "the file settles it. Give --date-order dmy or --date-order mdy."
        )
    return "dmy"


def check_order(order: str | None) -> str | None:
    if order and order.lower() not in DATE_ORDERS:
        raise InputError(f"The date order must be one of {', '.join(DATE_ORDERS)}, not '{order}'.")
    return order.lower() if order else None


@dataclass(frozen=True)
class _Fields:
    """The parts of all the cells of one shape."""

    match: re.Match[bytes]
    data: NDArray[np.uint8]
    starts: Integers

    def text(self, name: str) -> bytes:
        return self.match.groupdict().get(name) or b""

    def __getitem__(self, name: str) -> Integers:
        value = np.zeros(len(self.starts), np.int64)
        for place in range(*self.match.span(name)) if self.text(name) else ():
            value *= 10
            value += self.data[place:].take(self.starts) & 0x0F
        return value


def _by_shape(
    cells: pa.StringArray, forms: list[re.Pattern[bytes]]
) -> Iterator[tuple[slice | Integers, _Fields]]:
    if not len(cells):
        return
    text = bytes(cells.buffers()[2] or b"")
    if not text.isascii():  # no-break spaces, as before "PM"
        cells = pc.replace_substring(pc.utf8_normalize(cells, "NFKC"), "−", "-")
        text = bytes(cells.buffers()[2])
    offsets = cells.buffers()[1]
    buffers = [None, offsets, pa.py_buffer(text.translate(_SHAPE))]
    shapes = pa.Array.from_buffers(pa.binary(), len(cells), buffers, offset=cells.offset)
    shapes = shapes.dictionary_encode()
    starts = np.frombuffer(offsets, np.int32)[cells.offset :][: len(cells)].astype(np.int64)
    data = np.frombuffer(text, np.uint8)
    for shape, rows in zip(shapes.dictionary.to_pylist(), _groups(shapes.indices), strict=True):
        trimmed = shape.lstrip(b" \t'")
        core = trimmed.rstrip().lower()
        if len(core) < 80 and (
            match := next(filter(None, (f.fullmatch(core) for f in forms)), None)
        ):
            yield rows, _Fields(match, data, starts[rows] + len(shape) - len(trimmed))


def _groups(codes: pa.Array) -> Sequence[slice | Integers]:
    counts = np.bincount(codes)
    if len(counts) == 1:
        return [slice(None)]
    return np.split(np.argsort(np.asarray(codes), kind="stable"), counts.cumsum()[:-1])


def _days(fields: _Fields, order: str | None) -> tuple[Integers, NDArray[np.bool_]]:
    year, month, day = fields["year"], fields["month"], fields["day"]
    short_year = len(fields.text("year")) == 2
    if name := fields.text("name")[:3]:
        month += _MONTHS.index(name) + 1 if name in _MONTHS else 0
    elif fields.text("first"):
        day, month = fields["first"], fields["middle"]
        if order == "mdy":
            day, month = month, day
        elif order == "ymd":
            day, year = year, day
    if short_year:
        year = year + np.where(year < 69, 2000, 1900)
    months = (year - 1970) * 12 + month - 1
    # NumPy's calendar is slow, and a recording seldom spans more than two months.
    earliest = months.min()
    firsts = np.arange(earliest, months.max() + 2).astype("M8[M]").astype("M8[D]").astype(np.int64)
    days = firsts[months - earliest] + day - 1
    real = (month >= 1) & (month <= 12) & (day >= 1) & (days < firsts[months - earliest + 1])
    return days, real & (year > 1) & (year < 9999)


def _time_of_day(fields: _Fields) -> tuple[Integers, NDArray[np.bool_]]:
    hour, minute, second = fields["hour"], fields["minute"], fields["second"]
    real = (hour < 24) & (minute < 60) & (second <= 60)
    if half := fields.text("half"):
        real &= hour <= 12
        hour = hour % 12 + (12 if half.startswith(b"p") else 0)
    digits = len(fields.text("fraction"))
    if (
        digits
        and digits < 3
        and fields.match.string[fields.match.start("fraction") - 1] == ord(":")
    ):
        digits = 3  # after a colon it is a count of milliseconds, padded or not
    fraction_us = fields["fraction"] * 1_000_000 // 10**digits
    return ((hour * 60 + minute) * 60 + second) * 1_000_000 + fraction_us, real


def _midnights(written: Written) -> int:
    clock_us = written.clock_us[written.valid]
    new_day = np.diff(clock_us // DAY_US) == 1
    return int((new_day & (np.diff(clock_us) < MINUTE_US)).sum())

"""Times written as numbers: seconds to nanoseconds since 1970, or a spreadsheet's days."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from common.tables.numerals import parse_numbers

TICK_US = {"s": 1e6, "ms": 1e3, "us": 1.0, "ns": 1e-3, "days": 86_400e6}

_YEAR_US = 365.25 * TICK_US["days"]
_SPREADSHEET_1970_US = 25_569 * 86_400_000_000


def epoch_unit(typical: float) -> str | None:
    """The one unit, if any, that puts this number between 1990 and 2100."""
    units = ("s", "ms", "us", "ns")
    return next((unit for unit in units if 20 < typical * TICK_US[unit] / _YEAR_US < 130), None)


def is_spreadsheet_day(typical: float) -> bool:
    return 33_000 < typical < 73_000


def parse_ticks(
    cells: pa.StringArray, unit: str, marks: str
) -> tuple[NDArray[np.int64], NDArray[np.bool_]]:
    """Microseconds, and which cells held a number. Days give the local clock, not UTC."""
    if unit == "ns":
        values = _nanoseconds_as_us(cells, marks)
    else:
        with np.errstate(over="ignore"):
            values = parse_numbers(cells, marks) * TICK_US[unit]
    valid = np.abs(values) < 2e17
    ticks_us = np.rint(np.where(valid, values, 0)).astype(np.int64)
    if unit == "days":
        return (ticks_us - _SPREADSHEET_1970_US + 500) // 1000 * 1000, valid
    return ticks_us, valid


def _nanoseconds_as_us(cells: pa.StringArray, marks: str) -> NDArray[np.float64]:
    """A float holds microseconds since 1970 exactly, but not nanoseconds: cut the text first."""
    if pc.ascii_is_decimal(cells).false_count:
        cells = pc.replace_substring_regex(cells, r"^\s*(\d{4,})(?:[.,]\d*)?\s*$", r"\1")
        grouped = pc.match_substring_regex(cells, r"^\s*\d{1,3}([^\deE]\d{3}){2,}\s*$")
        cells = pc.if_else(grouped, pc.replace_substring_regex(cells, r"\D", ""), cells)
    whole = pc.and_(pc.ascii_is_decimal(cells), pc.greater(pc.binary_length(cells), 3))
    values = parse_numbers(pc.if_else(whole, pc.utf8_slice_codeunits(cells, 0, -3), cells), marks)
    return np.where(np.asarray(whole), values, values / 1000)

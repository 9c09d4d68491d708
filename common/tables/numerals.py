"""Columns of text into numbers, with either decimal mark."""

import re
from collections.abc import Iterable

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from common.tables.cells import holds

# 1,234 and 1.234 are each a thousand in some countries, and little more than one in others.
GROUPED = {
    ",": r"^[+-]?[1-9][0-9]{0,2}(,[0-9]{3})+(\.[0-9]*)?$",
    ".": r"^[+-]?[1-9][0-9]{0,2}(\.[0-9]{3})+(,[0-9]*)?$",
}
_NUMBER = r"^[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?$"
_LAST_MARK = re.compile(r"[+\-−]?[0-9][0-9 \xa0\u202f]*([.,])[0-9]+(?:[eE][+-]?[0-9]+)? ?%?")
_RESPELLINGS = (
    (r"[−–]", "-"),
    (r"^\((.*)\)$", r"-\1"),  # as accountants write negative numbers
    (r"^([0-9.,]+)-$", r"-\1"),
    (r"^'|\s*%$", ""),
    (r"[ '’]([0-9]{3})\b", r"\1"),
)


def decimal_marks(cells: Iterable[str]) -> str:
    """The decimal marks that these cells prove to be in use: none, one or both."""
    marks = set()
    for cell in map(str.strip, cells):
        if "," in cell and "." in cell:
            marks |= {mark for mark, group in (".,", ",.") if re.match(GROUPED[group], cell)}
        elif (found := _LAST_MARK.fullmatch(cell)) and not re.match(GROUPED[found[1]], cell):
            marks.add(found[1])
    return "".join(sorted(marks))


def parse_numbers(cells: pa.StringArray, marks: str) -> NDArray[np.float64]:
    """NaN where a cell is not a number. `marks` is from `decimal_marks`."""
    if marks != "," and (values := _cast(cells)) is not None:
        return values
    cells = pc.utf8_trim_whitespace(cells)
    if (values := _cast(_with_decimal_points(cells, marks))) is not None:
        return values
    cells = _with_decimal_points(_respelt(cells), marks)
    return np.asarray(pc.if_else(pc.match_substring_regex(cells, _NUMBER), cells, "nan").cast("f8"))


def _cast(cells: pa.StringArray) -> NDArray[np.float64] | None:
    try:
        return np.asarray(cells.cast(pa.float64()))
    except pa.ArrowInvalid:
        return None


def _respelt(cells: pa.StringArray) -> pa.StringArray:
    unusual = pc.match_substring_regex(cells, r"[^0-9.,eE+-]|-$")
    respelt = pc.utf8_normalize(cells.filter(unusual), "NFKC")
    for pattern, replacement in _RESPELLINGS:
        respelt = pc.replace_substring_regex(respelt, pattern, replacement)
    return pc.replace_with_mask(cells, unusual, respelt)


def _with_decimal_points(cells: pa.StringArray, marks: str) -> pa.StringArray:
    group = {".": ",", ",": "."}.get(marks)
    if group and holds(cells, group):
        grouped = pc.match_substring_regex(cells, GROUPED[group])
        cells = pc.if_else(grouped, pc.replace_substring(cells, group, ""), cells)
    return pc.replace_substring(cells, ",", ".")

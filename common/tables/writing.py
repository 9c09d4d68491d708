"""CSV that a spreadsheet can open without running anything."""

import csv
import math
import re
from collections.abc import Iterable
from datetime import date
from numbers import Number
from typing import Any, Protocol

# Apostrophes already there are included, so that taking one off gives back what was written.
FORMULA_START = r"['\s]*[=+\-@＝＋－＠]|'*[\t\r]"
_FORMULA = re.compile(FORMULA_START)
_NUMBER = re.compile(r"-?[0-9]+(\.[0-9]+)?([eE][+-]?[0-9]+)?")


class TextFile(Protocol):
    def write(self, text: str, /) -> Any: ...


def safe_cell(value: Any) -> Any:
    """Numbers stay numbers, missing values become empty, and text cannot become a formula."""
    if isinstance(value, Number):
        return "" if value != value or value in (math.inf, -math.inf) else value
    if value is None:
        return ""
    text = value.isoformat() if isinstance(value, date) else str(value)
    return f"'{text}" if _FORMULA.match(text) and not _NUMBER.fullmatch(text) else text


def write_table(text_file: TextFile, header: Iterable[str], rows: Iterable[Iterable[Any]]) -> None:
    """Open the file with `newline=""`, as for the csv module."""
    writer = csv.writer(text_file)
    writer.writerow(map(safe_cell, header))
    writer.writerows(map(safe_cell, row) for row in rows)

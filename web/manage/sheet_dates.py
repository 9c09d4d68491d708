"""The dates of an enrolment sheet, as people type them."""

import re
from datetime import date, timedelta
from typing import TYPE_CHECKING

from django.utils import timezone

from common import tables
from common.errors import InputError
from common.times import from_us, zone_named

if TYPE_CHECKING:
    from pandas import DataFrame

COLUMNS = ["birth_date", "consented_on", "since"]

_YOUNGEST_WITH_SHORT_YEAR = 15  # or else 17/04/25 is in the century before
_YOUNGEST = 5  # a spreadsheet itself takes 17/04/25 for 2025


def orders(table: "DataFrame", chosen: str | None) -> dict[str, str | None]:
    """Day or month first in each column: by its own days past the 12th, or else the sheet's."""
    import pyarrow as pa  # slow to import, and seldom needed here

    from common.tables.dates import parse_times

    votes = {}
    for column in table.columns.intersection(COLUMNS):
        cells = pa.array(table[column].tolist(), pa.string())
        day_first, month_first = parse_times(cells, "dmy"), parse_times(cells, "mdy")
        decides = day_first.needs_order & (day_first.valid != month_first.valid)
        votes[column] = (decides & day_first.valid).sum(), (decides & month_first.valid).sum()
    whole = _winner(sum(days for days, _ in votes.values()), sum(n for _, n in votes.values()))
    return {
        column: chosen or (_winner(*own) if any(own) else whole) for column, own in votes.items()
    }


def _winner(day_first: int, month_first: int) -> str | None:
    """One slip among many does not unsettle the rest."""
    if day_first + month_first == 0 or min(day_first, month_first) * 2 > max(
        day_first, month_first
    ):
        return None
    return "dmy" if day_first > month_first else "mdy"


def read(cells: "DataFrame", column: str, order: str | None, zone: str) -> dict[int, str | None]:
    """ISO text by row, or None for a cell that is no date, or could be two."""
    try:
        if column == "since":
            moments = map(from_us, tables.times(cells, column, zone, order))
            found = [moment.astimezone(zone_named(zone)).isoformat() for moment in moments]
        else:
            found = [str(day) for day in tables.local_dates(cells, column, date_order=order)]
        if order or len(cells) == 1 or not cells[column].str.contains(r"^\d\d?[-/] ?\d").any():
            return dict(zip(cells.index, found, strict=True))
    except InputError:
        if len(cells) == 1:
            return {cells.index[0]: None}
    # By halves, down to the cells at fault. With no order, each cell must settle its own.
    half = len(cells) // 2
    return read(cells[:half], column, order, zone) | read(cells[half:], column, order, zone)


def birth_date(typed: str, found: str) -> str:
    day, today = date.fromisoformat(found), timezone.localdate()
    if not re.search(r"\d{4}", typed):
        return (
            f"{day.year - 100}{found[4:]}" if _is_under(day, _YOUNGEST_WITH_SHORT_YEAR) else found
        )
    if _is_under(day, _YOUNGEST) and day <= today:
        raise InputError(f"It is in {day.year}. If that is right, enrol this patient by the form.")
    return found


def _is_under(born: date, years: int) -> bool:
    return born > timezone.localdate() - timedelta(days=365 * years)

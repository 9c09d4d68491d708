"""Finding the date of a column that seems only to count from the start."""

import numpy as np

from common.errors import InputError
from common.tables.archives import CutShort
from common.tables.cells import Cells
from common.tables.epochs import epoch_unit
from common.tables.numerals import parse_numbers
from recordings.files.text.clocks import Clock
from recordings.files.text.page import Page

_IN_STEP_US = 1_500_000  # whole seconds, and a little jitter


def is_set_later(page: Page, place: int, unit: str) -> bool:
    """Whether this is a clock that ran from 1970 until it was told the time."""
    block = _first_block(page, (place,))
    values = parse_numbers(block.columns[place][-100:], page.marks).tolist() if block else []
    return sum(epoch_unit(value) == unit for value in values) > len(values) / 2


def origin_of_count(page: Page, dates: Clock, count: Clock) -> int | None:
    """When the count was zero, from dates in whole seconds that keep step with it."""
    if not (block := _first_block(page, dates.places + count.places)):
        return None
    count_us, counted = count.times(block, np.ones(len(block.lines), bool))
    try:
        dates_us, dated = dates.times(block, counted)
    except InputError:  # such as 03/04/2026; the count will do without it
        return None
    origins_us = (dates_us - count_us)[counted & dated]
    in_step = len(origins_us) and np.ptp(origins_us) < _IN_STEP_US
    return int(origins_us.max()) if in_step else None  # as the seconds were rounded down


def _first_block(page: Page, places: tuple[int, ...]) -> Cells | None:
    try:
        return next(page.grid.cells(sorted(places)), None)
    except CutShort:
        return None

"""Finding the date of a column that seems only to count from the start."""

import re
import time

import numpy as np
import pyarrow as pa

from common.errors import InputError
from common.tables.archives import CutShort
from common.tables.cells import Cells, quoted
from common.tables.dates import DAY_US, parse_times, settle_order
from common.tables.epochs import TICK_US, epoch_unit
from common.tables.numerals import parse_numbers
from recordings.files.localising import offset_at_us
from recordings.files.options import Options
from recordings.files.source import EARLIEST_US, Notes
from recordings.files.text.clocks import Clock
from recordings.files.text.page import Page

_IN_STEP_US = 1_500_000  # whole seconds, and a little jitter
_START = r"(?:recording|measurement|session)?.?start(?:ed)?(?:.?(?:date.?time|time|date|at))?\b"
_ZONE_NAME = re.compile(r"(?<=\d)[ _](?![AP]M$|UTC$|GMT$|Z$)([A-Z]{2,5})$")


def is_set_later(page: Page, place: int, unit: str) -> bool:
    """Whether this is a clock that ran from 1970 until it was told the time."""
    block = _first_block(page, (place,))
    values = parse_numbers(block.columns[place][-100:], page.marks).tolist() if block else []
    dated = (epoch_unit(value) == unit and value * TICK_US[unit] > EARLIEST_US for value in values)
    return sum(dated) > len(values) / 2


def start_in_header(page: Page, options: Options, notes: Notes) -> int | None:
    """From a line above the table like `StartTime: 2026-03-17 10:30:00.000 +0100`."""
    day_and_time = f"{page.setting('start ?date')} {page.setting('start ?time')}"
    for stated in (day_and_time.strip(), page.setting(_START)):
        cells = pa.array([_ZONE_NAME.sub("", stated)])
        if not re.search(r"\d:\d|\d[_T]\d", stated):
            continue  # a date alone
        try:
            written = parse_times(cells, options.date_order or settle_order(iter([cells])))
        except InputError as error:
            notes.warn(f"The header's start was not used. {error}")
            return None
        if not written.valid[0]:
            continue
        start_us = int(written.clock_us[0] - written.offset_us[0])
        if not written.has_offset[0]:
            start_us -= offset_at_us(start_us, options.zone)
        if not EARLIEST_US <= start_us <= time.time() * 1e6 + DAY_US:
            notes.warn(f"The header's start, {quoted(stated)}, is not believable and was not used.")
            return None
        if name := _ZONE_NAME.search(stated):  # such names are not unique
            notes.warn(
                f"The header's start is in {name[1]}, and was read as {options.zone}. "
                "If that is wrong, give --timezone."
            )
        return start_us
    return None


def keeps_better_time(page: Page, dates: Clock, count: Clock) -> bool:
    """Whether a sensor's own clock runs at the pace of a logger's dates, and no less steadily."""
    if not (block := _first_block(page, dates.places + count.places)):
        return False
    count_us, counted = count.times(block, np.ones(len(block.lines), bool))
    dates_us, dated = dates.times(block, counted)
    count_us, dates_us = count_us[counted & dated], dates_us[counted & dated]
    if len(count_us) < 20 or (np.diff(count_us) > 0).mean() < 0.6:
        return False
    # The first half may be a backlog, and the smallest lag of a quarter is the logger's own.
    third, fourth = np.array_split(dates_us - count_us, 4)[2:]
    in_step = abs(third.min() - fourth.min()) < 50_000 + np.ptp(count_us[-len(fourth) :]) / 50
    roughness, dates_roughness = (
        np.abs(np.diff(t_us, 2)).clip(max=100_000).mean() for t_us in (count_us, dates_us)
    )
    return bool(in_step and roughness <= dates_roughness + 500)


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
        return next(page.grid.cells(sorted(set(places))), None)
    except CutShort:
        return None

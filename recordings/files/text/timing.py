"""Chooses, from a table's first rows, the column and the clock that time it."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum

import numpy as np
import pyarrow as pa

from common.errors import InputError
from common.tables.cells import quoted
from common.tables.dates import DATE_ORDERS, DAY_US, parse_times, parse_times_of_day
from common.tables.epochs import TICK_US, epoch_unit, is_spreadsheet_day, parse_ticks
from common.tables.numerals import parse_numbers
from recordings.files.localising import WallClock
from recordings.files.options import Options
from recordings.files.source import Notes
from recordings.files.survey import LONGEST_STEP_US
from recordings.files.text import clocks
from recordings.files.text.columns import Name
from recordings.files.text.origins import is_set_later, origin_of_count
from recordings.files.text.page import Page
from recordings.files.text.zones import mention_zone_column, zone_in_header

_HOUR_US = DAY_US // 24
_COARSEST_STEP_US = 1_500_000
_MINUTES_AND_SECONDS = re.compile(r"\d\d?:\d\d[.,]\d+")
_EXPONENT = re.compile(r"\d(?:[.,](\d+))?[eE]\+?(\d{1,3})")
_OF_ARRIVAL = re.compile(r"receiv|arriv|upload|server|insert|ingest|sync")


class Kind(IntEnum):
    """What a column holds, the most useful first."""

    ABSOLUTE = 0
    ELAPSED = 1
    TIME_OF_DAY = 2
    COARSE = 3  # shared by many rows: whole seconds, days, or the time of a batch
    RUINED = 4


@dataclass(frozen=True)
class Candidate:
    kind: Kind
    place: int
    unit: str | None = None  # None for written times
    first_us: int | None = None  # of a ruined column that still gives the start
    guessed: bool = False
    local: bool = False  # written without an offset


def choose_clock(
    page: Page, names: Sequence[Name], places: Sequence[int], options: Options, notes: Notes
) -> clocks.Clock:
    found = [examine(page, place, names[place], options.rate_hz) for place in places]
    candidates = sorted(filter(None, found), key=lambda c: _rank(c, names[c.place]))
    by_kind = {candidate.kind: candidate for candidate in reversed(candidates)}
    wall_clock = WallClock(options.zone, notes)
    if not candidates or (candidates[0].kind >= Kind.COARSE and options.rate_hz):
        return _by_rate(page, places, options)
    best, coarse = candidates[0], by_kind.get(Kind.COARSE)
    if best.kind != Kind.ABSOLUTE and Kind.TIME_OF_DAY in by_kind and coarse and not coarse.unit:
        both = (coarse.place, by_kind[Kind.TIME_OF_DAY].place)
        return clocks.WrittenClock(page.grid, both, options.date_order, wall_clock)
    if ruined := by_kind.get(Kind.RUINED):
        _explain_ruin(page, ruined, best, notes)
    if best.kind == Kind.TIME_OF_DAY:
        return clocks.TimeOfDayClock(best.place)
    if best.kind == Kind.ABSOLUTE and best.unit:
        best = _unless_contradicted(page, best, candidates, names, notes)
    if best.local:
        mention_zone_column(page, options.zone, notes)
    if zone := zone_in_header(page, best.place):
        wall_clock = WallClock(zone, notes)
    if not best.unit:
        return clocks.WrittenClock(page.grid, (best.place,), options.date_order, wall_clock)
    if best.kind == Kind.ELAPSED and not is_set_later(page, best.place, best.unit):
        dates = (
            _coarse_clock(page, coarse, options) if coarse and options.start_us is None else None
        )
        return _elapsed(page, best, ruined, dates, notes)
    clock = clocks.NumberClock(best.place, best.unit, page.marks, origin_us=0)
    return clocks.LocalClock(clock, wall_clock) if best.unit == "days" else clock


def _rank(candidate: Candidate, name: Name) -> tuple[Kind, bool, bool]:
    return candidate.kind, bool(_OF_ARRIVAL.search(name.stem)), candidate.local


def _unless_contradicted(
    page: Page, counted: Candidate, others: list[Candidate], names: Sequence[Name], notes: Notes
) -> Candidate:
    """Some sensors count from 2000 or from their last charge, which can pass for Unix time."""
    written = next((each for each in others if each.kind == Kind.ABSOLUTE and not each.unit), None)
    if not written or _OF_ARRIVAL.search(names[written.place].stem):
        return counted
    t_us, valid = parse_ticks(page.column(counted.place), counted.unit or "s", page.marks)
    for order in DATE_ORDERS:
        dates = parse_times(page.column(written.place), order)
        if (valid & dates.valid & (np.abs(dates.clock_us - t_us) < DAY_US)).any():
            return counted
    notes.warn(
        f"The column {quoted(page.header[counted.place])} does not count from 1970, to judge by "
        f"the written dates. The column {quoted(page.header[written.place])} was used instead."
    )
    return written


def examine(page: Page, place: int, name: Name, rate_hz: float | None) -> Candidate | None:
    texts = [text for text in page.texts(place) if text]
    cells, most = pa.array(texts, pa.string()), len(texts) / 2
    for order in ("dmy", "mdy"):
        if (written := parse_times(cells, order)).valid.sum() > most:
            coarse = _is_coarse(page, written.clock_us[written.valid])
            local = not written.has_offset.any() and not zone_in_header(page, place)
            return Candidate(Kind.COARSE if coarse else Kind.ABSOLUTE, place, local=local)
    if parse_times_of_day(cells)[1].sum() > most:
        return Candidate(Kind.TIME_OF_DAY, place)
    if sum(bool(_MINUTES_AND_SECONDS.fullmatch(text)) for text in texts) > most:
        return Candidate(Kind.RUINED, place)
    values = parse_numbers(cells, page.marks)
    values = values[np.abs(values) < 1e20]
    if len(values) <= most:
        return None
    return _examine_numbers(page, place, name, values, rate_hz)


def _examine_numbers(
    page: Page, place: int, name: Name, values: np.ndarray, rate_hz: float | None
) -> Candidate | None:
    typical, steps = float(np.median(values)), np.diff(np.unique(values))
    step = float(np.median(steps)) if len(steps) else 0.0
    unit = epoch_unit(typical)
    if unit and (digits := digits_left(page.texts(place))):
        t_us, valid = parse_ticks(page.column(place), unit, page.marks)
        first_us = int(t_us[0]) if digits >= 10 and valid[0] else None
        return Candidate(Kind.RUINED, place, first_us=first_us)
    # With a rate given, steps of many seconds are a finer count since the device started.
    if unit and step * TICK_US[unit] <= (_COARSEST_STEP_US if rate_hz else _HOUR_US):
        coarse = _is_coarse(page, values * TICK_US[unit])
        return Candidate(Kind.COARSE if coarse else Kind.ABSOLUTE, place, unit)
    if is_spreadsheet_day(typical) and 0 < step < 2e-5:
        return Candidate(Kind.ABSOLUTE, place, "days")
    if not name.stem or (len(values) > 1 and not step):
        return None  # a row number, or a column that the device left unfilled
    if name.unit in TICK_US:
        return Candidate(Kind.ELAPSED, place, name.unit)
    unit = _elapsed_unit(name, step, rate_hz)
    return Candidate(Kind.ELAPSED, place, unit, guessed=unit != "s") if unit else None


def _elapsed_unit(name: Name, step: float, rate_hz: float | None) -> str | None:
    """The unit that gives a wearable's rate. Steps of 60 are more likely one row a minute."""
    units = ("s", "ms", "us", "ns")
    if rate_hz and step:
        return next((u for u in units if 0.5 < step * TICK_US[u] * rate_hz / 1e6 < 2), None)
    if name.stem == "t" or name.stem.startswith("sec") or step == 60:
        return "s"
    return next((u for u in units if 1900 < step * TICK_US[u] <= LONGEST_STEP_US), "s")


def _is_coarse(page: Page, t_us: np.ndarray) -> bool:
    different_rows = min(len(set(map(tuple, page.rows))), len(t_us))
    shared = len(np.unique(t_us)) < 0.6 * different_rows
    return len(t_us) > 2 and (shared or not (t_us % 1_000_000).any())


def digits_left(texts: list[str]) -> int | None:
    """How many digits a spreadsheet kept, if it cut numbers down to forms like 1.70136E+18."""
    found = [match for text in texts if (match := _EXPONENT.fullmatch(text))]
    if len(found) <= len(texts) / 2:
        return None
    digits = max(len(match[1] or "") for match in found) + 1
    return digits if digits < 16 and digits <= int(found[0][2]) else None


def _explain_ruin(page: Page, ruined: Candidate, best: Candidate, notes: Notes) -> None:
    example = quoted(next(filter(None, page.texts(ruined.place))))
    cause = f"A spreadsheet has ruined the times: {example} has lost digits"
    if best.kind >= Kind.COARSE:
        raise InputError(
            f"{cause}, and there is no other time column. Use the original export, or if no "
            "rows are missing give --rate and --start."
        )
    notes.warn(f"{cause}. The column {quoted(page.header[best.place])} was used instead.")


def _coarse_clock(page: Page, coarse: Candidate, options: Options) -> clocks.Clock:
    if coarse.unit:
        return clocks.NumberClock(coarse.place, coarse.unit, page.marks, origin_us=0)
    wall_clock = WallClock(zone_in_header(page, coarse.place) or options.zone, Notes())
    return clocks.WrittenClock(page.grid, (coarse.place,), options.date_order, wall_clock)


def _elapsed(
    page: Page, best: Candidate, ruined: Candidate | None, dates: clocks.Clock | None, notes: Notes
) -> clocks.Clock:
    unit = best.unit or "s"
    if best.guessed:
        notes.warn(f"The time column has no unit; from its steps, it was read as {unit}.")
    elapsed_us, valid = parse_ticks(page.column(best.place), unit, page.marks)
    origin_us = None
    if ruined and ruined.first_us and valid[0]:
        origin_us = ruined.first_us - int(elapsed_us[0])
    elif dates:
        count = clocks.NumberClock(best.place, unit, page.marks, None)
        origin_us = origin_of_count(page, dates, count)
    return clocks.NumberClock(best.place, unit, page.marks, origin_us)


def _by_rate(page: Page, places: Sequence[int], options: Options) -> clocks.Clock:
    if options.rate_hz:
        return clocks.RateClock(options.rate_hz, None)
    named = (place for place in places if page.header and page.header[place].strip())
    example = next((text for place in named for text in page.texts(place) if text), None)
    cause = (
        f"Times like {quoted(example)} are not understood" if example else "The rows have no times"
    )
    raise InputError(
        f"{cause}. Add a column 'timestamp' (like 2026-03-31T14:05:00.040) or 't' (seconds), "
        "or give --rate and --start."
    )

"""Chooses, from a table's first rows, the column and the clock that time it."""

import re
import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import IntEnum

import numpy as np
import pyarrow as pa

from common.errors import InputError
from common.tables.cells import Cells, quoted
from common.tables.dates import DATE_ORDERS, DAY_US, parse_times, parse_times_of_day
from common.tables.epochs import TICK_US, epoch_unit, is_spreadsheet_day, parse_ticks
from common.tables.numerals import parse_numbers
from recordings.files.localising import WallClock
from recordings.files.options import Options
from recordings.files.source import EARLIEST_US, Notes
from recordings.files.survey import LONGEST_STEP_US
from recordings.files.text import clocks
from recordings.files.text.columns import Name
from recordings.files.text.origins import is_set_later, keeps_better_time, origin_of_count
from recordings.files.text.page import Page
from recordings.files.text.zones import mention_zone_column, zone_in_header

_HOUR_US = DAY_US // 24
_COARSEST_STEP_US = 1_500_000
_MINUTES_AND_SECONDS = re.compile(r"\d\d?:\d\d[.,]\d+")
_EXPONENT = re.compile(r"\d(?:[.,](\d+))?[eE]\+?(\d{1,3})")
_OF_ARRIVAL = re.compile(r"receiv|arriv|upload|server|insert|ingest|sync")
_OF_SENSOR = re.compile(r"chip|sensor|device|sample|acc")
_EPOCHS_S = np.array([2, 5, 10, 15, 30, 60])  # the usual lengths of a summary's rows
_YEAR_2015_US = 1_420_070_400_000_000


class Kind(IntEnum):
    """What a column holds, the most useful first."""

    ABSOLUTE = 0
    ELAPSED = 1
    TIME_OF_DAY = 2
    PACKETS = 3  # a date and time for each batch of rows
    COARSE = 4  # whole seconds, days, or one time for the whole file
    RUINED = 5


@dataclass(frozen=True)
class Candidate:
    kind: Kind
    place: int
    unit: str | None = None  # None for written times
    first_us: int | None = None  # of a ruined column that still gives the start
    guessed: bool = False
    local: bool = False  # written without an offset
    shared: bool = False  # by many rows
    origin_us: int = 0  # of an absolute count


def choose_clock(
    page: Page, names: Sequence[Name], places: Sequence[int], options: Options, notes: Notes
) -> clocks.Clock:
    found = [examine(page, place, names[place], options.rate_hz) for place in places]
    candidates = sorted(filter(None, found), key=lambda c: _rank(c, names[c.place]))
    if not candidates:
        return _by_rate(page, places, options)
    by_kind = {candidate.kind: candidate for candidate in reversed(candidates)}
    best, coarse = candidates[0], by_kind.get(Kind.COARSE)
    if best.kind != Kind.ABSOLUTE and Kind.TIME_OF_DAY in by_kind and coarse and not coarse.unit:
        both = (coarse.place, by_kind[Kind.TIME_OF_DAY].place)
        return clocks.WrittenClock(
            page.grid, both, options.date_order, WallClock(options.zone, notes)
        )
    packets = by_kind.get(Kind.PACKETS)
    if options.rate_hz and (best.shared or best.kind >= Kind.COARSE):
        dates = packets or coarse if options.start_us is None else None
        return clocks.RateClock(options.rate_hz, _first_us(page, dates, options) if dates else None)
    if ruined := by_kind.get(Kind.RUINED):
        _explain_ruin(page, ruined, best, notes)
    if best.kind == Kind.COARSE and best.shared:
        raise InputError(
            "Many rows have the same time, which has no fractions of a second, as when a "
            "spreadsheet saves it. Use the original export, or if no rows are missing give --rate."
        )
    if (
        packets
        and best.kind != Kind.ABSOLUTE
        and (best.shared or _paired(page, packets, [best], names, options, Notes()))
    ):
        best = packets
    if best.kind == Kind.TIME_OF_DAY:
        return clocks.TimeOfDayClock(best.place)
    if best.kind == Kind.ELAPSED and not is_set_later(page, best.place, best.unit or "s"):
        dates = packets or coarse if options.start_us is None else None
        dates_clock = _dates(page, dates, options, Notes()) if dates else None
        return _elapsed(page, best, ruined, dates_clock, notes)
    if best.unit:
        best = _unless_contradicted(page, best, candidates, names, notes)
    if best.local:
        mention_zone_column(page, options.zone, notes)
    if best.origin_us:
        notes.warn("The times were read as nanoseconds since 2000, as Polar's sensors count.")
    paired = _paired(page, best, candidates, names, options, notes)
    return paired or _dates(page, best, options, notes)


def _rank(candidate: Candidate, name: Name) -> tuple[Kind, bool, bool]:
    return candidate.kind, bool(_OF_ARRIVAL.search(name.stem)), candidate.local


def _dates(page: Page, dates: Candidate, options: Options, notes: Notes) -> clocks.Clock:
    wall_clock = WallClock(zone_in_header(page, dates.place) or options.zone, notes)
    if not dates.unit:
        return clocks.WrittenClock(page.grid, (dates.place,), options.date_order, wall_clock)
    clock = clocks.NumberClock(dates.place, dates.unit, page.marks, dates.origin_us)
    return clocks.LocalClock(clock, wall_clock) if dates.unit == "days" else clock


def _paired(
    page: Page,
    dates: Candidate,
    others: list[Candidate],
    names: Sequence[Name],
    options: Options,
    notes: Notes,
) -> clocks.Clock | None:
    """A logger stamps rows as they arrive, so a sensor's own clock beside it spaces them better."""
    if _OF_SENSOR.search(names[dates.place].stem) and dates.kind == Kind.ABSOLUTE:
        return None
    for own in sorted(others, key=lambda each: "acc" not in names[each.place].stem):
        stem = names[own.place].stem
        # Sensor Logger works its seconds out from its dates.
        is_count = own.kind == Kind.ELAPSED and (stem != "secondselapsed" or dates.shared)
        if own is dates or not (
            is_count or (own.kind == Kind.ABSOLUTE and _OF_SENSOR.search(stem))
        ):
            continue
        count = _dates(page, own, options, Notes())
        if keeps_better_time(page, _dates(page, dates, options, Notes()), count):
            return clocks.PairedClock(_dates(page, dates, options, notes), count)
    return None


def _first_us(page: Page, dates: Candidate, options: Options) -> int | None:
    """The first row's time, if the dates have one. A packet is stamped at its last row."""
    cells = Cells(
        np.arange(len(page.rows)), {dates.place: page.column(dates.place)}, np.empty(0, bool)
    )
    try:
        t_us, valid = _dates(page, dates, options, Notes()).times(
            cells, np.ones(len(page.rows), bool)
        )
    except InputError:  # such as 03/04/2026; the rate will do without it
        return None
    lags_us = (t_us - np.arange(len(t_us)) * 1e6 / (options.rate_hz or 1))[valid]
    if not len(lags_us) or not (t_us[valid] % 60_000_000).any():
        return None
    if dates.kind == Kind.COARSE:  # rounded down
        return round(lags_us[t_us[valid] <= t_us[valid][0] + 1_000_000].max())
    return round(lags_us[t_us[valid] == t_us[valid][0]].min())


def _unless_contradicted(
    page: Page, counted: Candidate, others: list[Candidate], names: Sequence[Name], notes: Notes
) -> Candidate:
    """Some sensors count from 2000 or from their last charge, which can pass for Unix time."""
    dated = (each for each in others if each.kind in (Kind.ABSOLUTE, Kind.PACKETS))
    written = next((each for each in dated if not each.unit), None)
    if not written or (_OF_ARRIVAL.search(names[written.place].stem) and not counted.origin_us):
        return counted
    t_us, valid = parse_ticks(page.column(counted.place), counted.unit or "s", page.marks)
    for order in DATE_ORDERS:
        dates = parse_times(page.column(written.place), order)
        if (valid & dates.valid & (np.abs(dates.clock_us - t_us) < DAY_US)).any():
            return counted
    notes.warn(
        f"The column {quoted(page.header[counted.place])} does not count from 1970, to judge by "
        f"the written dates. The column {quoted(page.header[written.place])} was used to date it."
    )
    others[others.index(counted)] = replace(counted, kind=Kind.ELAPSED)
    return written


def examine(page: Page, place: int, name: Name, rate_hz: float | None) -> Candidate | None:
    texts = [text for text in page.texts(place) if text]
    cells, most = pa.array(texts, pa.string()), len(texts) / 2
    for order in ("dmy", "mdy"):
        if (written := parse_times(cells, order)).valid.sum() > most:
            local = not written.has_offset.any() and not zone_in_header(page, place)
            fine = any(re.search(r"\d:\d\d?:\d\d?[.,:]\d", text) for text in texts[:5])
            dated = _dated(page, place, written.clock_us[written.valid], fine)
            return replace(dated, local=local)
    t_us, valid = parse_times_of_day(cells)
    if valid.sum() > most:
        return Candidate(Kind.TIME_OF_DAY, place, shared=_is_shared(page, t_us[valid]))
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
    shared, row_step = _is_shared(page, values), _row_step(values)
    if unit and _counts_dates(name, values * TICK_US[unit], unit, row_step, rate_hz):
        t_us = values * TICK_US[unit]
        origin_us = EARLIEST_US if np.median(t_us) < EARLIEST_US else 0
        fine = unit != "s" or not page.texts(place)[0].isdigit()
        return replace(_dated(page, place, t_us, fine), unit=unit, origin_us=origin_us)
    if is_spreadsheet_day(typical) and 0 < step < 2e-5:
        return Candidate(Kind.ABSOLUTE, place, "days", shared=shared)
    if (not name.stem and not unit) or (len(values) > 1 and not step):
        return None  # a row number, or a column that the device left unfilled
    if name.unit in TICK_US:
        return Candidate(Kind.ELAPSED, place, name.unit, shared=shared)
    unit = _elapsed_unit(name, (row_step, step), rate_hz)
    return (
        Candidate(Kind.ELAPSED, place, unit, guessed=unit != "s", shared=shared) if unit else None
    )


def _row_step(values: np.ndarray) -> float:
    """Over several rows at a time, since rows may come in bursts or share a time."""
    ordered, rows = np.sort(values), max(len(values) // 4, 1)
    return float(np.median(ordered[rows:] - ordered[:-rows])) / rows if len(values) > 1 else 0.0


def _counts_dates(
    name: Name, t_us: np.ndarray, unit: str, row_step: float, rate_hz: float | None
) -> bool:
    """False for a count from another origin, or a finer one since the device was turned on."""
    typical_us, step_us = np.median(t_us), row_step * TICK_US[unit]
    if typical_us < EARLIEST_US:
        return unit == "ns" and step_us < _COARSEST_STEP_US  # Polar's, since 2000
    if step_us <= _COARSEST_STEP_US or name.unit == unit:
        return True
    if rate_hz or step_us > _HOUR_US:
        return False
    if unit == "ns" or step_us > 1000 * LONGEST_STEP_US:
        return True
    # Either a summary or a recording full of gaps, or else samples a thousand times as close.
    if name.unit in TICK_US or not _YEAR_2015_US < typical_us < time.time() * 1e6 + DAY_US:
        return False
    step_us = np.median(np.diff(np.unique(t_us)))
    is_epoch = np.isclose(step_us / 1e6, _EPOCHS_S, rtol=0.01).any()
    is_round = unit != "us" or not (t_us % 1000).any()
    return bool(step_us < _COARSEST_STEP_US or (is_epoch and is_round))


def _elapsed_unit(name: Name, steps: tuple[float, ...], rate_hz: float | None) -> str | None:
    """The unit that gives a wearable's rate. Steps of 60 are more likely one row a minute."""
    options = [(step * TICK_US[unit], unit) for step in steps for unit in ("s", "ms", "us", "ns")]
    if rate_hz and any(steps):
        return next((unit for us, unit in options if 0.5 < us * rate_hz / 1e6 < 2), None)
    if name.stem == "t" or name.stem.startswith("sec") or steps[0] == 60:
        return "s"
    return next((unit for us, unit in options if 1900 < us <= LONGEST_STEP_US), "s")


def _dated(page: Page, place: int, t_us: np.ndarray, can_hold_fractions: bool) -> Candidate:
    shared, whole = _is_shared(page, t_us), not (t_us % 1_000_000).any()
    if len(t_us) <= 2 or not (shared or whole):
        return Candidate(Kind.ABSOLUTE, place)
    in_packets = shared and np.ptp(t_us) > 0 and (can_hold_fractions or not whole)
    return Candidate(Kind.PACKETS if in_packets else Kind.COARSE, place, shared=shared)


def _is_shared(page: Page, times: np.ndarray) -> bool:
    different_rows = min(len(set(map(tuple, page.rows))), len(times))
    return len(times) > 2 and len(np.unique(times)) < 0.6 * different_rows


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

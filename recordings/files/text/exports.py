"""The text exports of research loggers, whose headers hold what their rows leave out."""

import re
from dataclasses import replace
from datetime import UTC, timezone, tzinfo

import numpy as np
import pyarrow as pa

from common.errors import InputError
from common.tables.cells import quoted, split_line
from common.tables.dates import parse_times, settle_order
from common.tables.epochs import epoch_unit
from common.tables.numerals import parse_numbers
from common.tables.zones import MICROSECOND
from recordings.files.localising import WallClock, offset_at_us
from recordings.files.loggers.geneactiv import stated_zone
from recordings.files.options import Options, check_rate
from recordings.files.source import Notes
from recordings.files.text import clocks
from recordings.files.text.columns import Name, time_places
from recordings.files.text.counts import with_known_scale
from recordings.files.text.headed import headed_layout
from recordings.files.text.layout import Layout
from recordings.files.text.page import Page, is_number
from recordings.files.text.timing import Kind, choose_clock, digits_left, examine

ACTILIFE = "ActiLife CSV"

_XSENS_USUAL_HZ = 100.0
_EMPATICA = "Empatica ACC.csv"
_EMPATICA_COUNTS_PER_G = 64
_DIGITS_TO_THE_MINUTE = 8  # of seconds since 1970
_TIME = Name("time", None, None)


def layout_of(page: Page, options: Options, notes: Notes) -> Layout:
    layout = _by_form(page, options, notes)
    if options.counts_per_g:
        return replace(layout, scale=1.0) if layout.form == _EMPATICA else layout
    return layout if options.unit not in (None, "g") else with_known_scale(layout)


def _by_form(page: Page, options: Options, notes: Notes) -> Layout:
    if is_actilife(page.above):
        return _actilife(page, options, notes)
    if page.header:
        return (_xsens if _is_xsens(page) else headed_layout)(page, options, notes)
    if page.setting("device type").lower().startswith("genea"):
        zone = stated_zone(page.setting("time zone")) or options.zone
        clock = choose_clock(page, page.names, [0], replace(options, zone=zone), notes)
        return Layout("GENEActiv CSV", page, clock, (1, 2, 3), unit="g")
    return _empatica(page, notes) or _bare(page, options, notes)


def is_actilife(lines: list[str]) -> bool:
    return any("created by actigraph" in line[:200].lower() for line in lines[:20])


def refuse_counts(lines: list[str]) -> None:
    """ActiLife exports activity counts under the same header as samples."""
    header = "\n".join(line[:200] for line in lines[:100])
    epoch = re.search(r"(?i)(?:epoch|cycle) period \(hh:mm:ss\)\W*(\d[\d:]*)", header)
    if is_actilife(lines) and epoch and epoch[1].strip("0:"):
        raise InputError(
            f"This ActiLife file holds activity counts, one row for each epoch of {epoch[1]}, "
            "not raw acceleration. Give the .gt3x file, or export it as raw CSV."
        )


def _actilife(page: Page, options: Options, notes: Notes) -> Layout:
    title = " ".join(page.above)
    pattern = re.search(r"(?i)date format ([dmy]+)\W+([dmy]+)\W+([dmy]+)", title)
    order = "".join(part[0] for part in pattern.groups()).lower() if pattern else None
    order = order or options.date_order
    start = f"{page.setting('start date')} {page.setting('start time')}"
    clock_us = _clock_us(start, order)
    if clock_us is None:
        raise InputError(f"The ActiLife header's start, {quoted(start)}, is not a date and time.")
    offset_us = offset_at_us(clock_us, options.zone)
    clock: clocks.Clock
    place = next(iter(time_places(page.names)), 0) if page.grid.width > 3 else None
    found = None if place is None else examine(page, place, _TIME, None)
    if found and found.kind == Kind.ABSOLUTE and not found.unit:
        wall_clock = WallClock(timezone(offset_us * MICROSECOND), notes)
        clock = clocks.WrittenClock(page.grid, (found.place,), order, wall_clock)
    else:
        stated_hz = _rate_hz(title, r"\bat ")
        if stated_hz and options.rate_hz and options.rate_hz != stated_hz:
            notes.warn(f"The header gives a rate of {stated_hz:g} Hz, so --rate was not used.")
        rate_hz = stated_hz or options.rate_hz
        if not rate_hz:
            raise InputError("The ActiLife header gives no sample rate. Give --rate.")
        clock = clocks.RateClock(rate_hz, clock_us - offset_us)
    if page.header:
        return replace(headed_layout(page, options, notes, ACTILIFE, clock), unit="g")
    timed = found and found.kind != Kind.ELAPSED  # or else x, with working columns after z
    return Layout(ACTILIFE, page, clock, (1, 2, 3) if timed else (0, 1, 2), unit="g")


def _is_xsens(page: Page) -> bool:
    stems = {name.stem for name in page.names}
    commented = any(line.startswith("//") for line in page.above)
    counted = bool(stems & {"packetcounter", "sampletimefine"})
    return counted or (commented and "acc" in stems and bool(stems & {"gyr", "counter"}))


def _xsens(page: Page, options: Options, notes: Notes) -> Layout:
    stems = {name.stem: place for place, name in enumerate(page.names)}
    fine = stems.get("sampletimefine")
    tick_step = _typical_step(page, fine)
    counter = stems.get("packetcounter", stems.get("counter"))
    dated = [place for place in time_places(page.names) if _has_dates(page, place)]
    form = "Xsens DOT" if tick_step > 1000 else "Xsens text"
    clock: clocks.Clock
    if dated:
        clock = choose_clock(page, page.names, dated, options, notes)
    elif fine is not None and form == "Xsens DOT":  # microseconds; other models count at 10 kHz
        clock = clocks.CounterClock(fine, 1 << 32, 1e6, page.marks)
    elif counter is not None and _typical_step(page, counter):
        rate_hz = _xsens_hz(page, tick_step, options, notes)
        clock = clocks.CounterClock(counter, 1 << 16, rate_hz, page.marks)
    else:
        clock = clocks.RateClock(_xsens_hz(page, tick_step, options, notes), None)
    layout = headed_layout(page, options, notes, form, clock)
    return replace(layout, unit=layout.unit or "m/s2")


def _xsens_hz(page: Page, tick_step: float, options: Options, notes: Notes) -> float:
    if stated_hz := options.rate_hz or _rate_hz(page.setting("(?:update|sample|output) ?rate")):
        return stated_hz
    rate_hz = check_rate(10_000 / tick_step) if tick_step > 0 else _XSENS_USUAL_HZ
    basis = "as SampleTimeFine suggests" if tick_step > 0 else "as is usual"
    notes.warn(
        f"The header gives no sample rate, so it was taken to be {rate_hz:.4g} Hz, {basis}. "
        "If that is wrong, give --rate."
    )
    return rate_hz


def _has_dates(page: Page, place: int) -> bool:
    found = examine(page, place, _TIME, None)
    return found is not None and found.kind == Kind.ABSOLUTE


def _empatica(page: Page, notes: Notes) -> Layout | None:
    """The start and then the rate, each once for every axis. The start is always in UTC."""
    if page.grid.width != 3 or len(page.rows) < 2:
        return None
    first, second = (_repeated(row) for row in page.rows[:2])
    dated = _repeated(split_line(page.above[-1], page.grid.separator)) if page.above else ""
    if dated and (start_us := _clock_us(dated, None)) is not None:
        rate, page = first, page.without_rows(1)
    elif epoch_unit(start_s := _number(first)) == "s":
        start_us, rate, page = round(start_s * 1e6), second, page.without_rows(2)
        if (digits := digits_left([first])) and digits < _DIGITS_TO_THE_MINUTE:
            notes.warn(f"A spreadsheet has ruined the start, {quoted(first)}: it was not used.")
            start_us = None
    else:
        return None
    clock = clocks.RateClock(check_rate(_number(rate), "The rate in the second row"), start_us)
    scale = 1 / _EMPATICA_COUNTS_PER_G
    return Layout(_EMPATICA, page, clock, (0, 1, 2), unit="g", scale=scale)


def _bare(page: Page, options: Options, notes: Notes) -> Layout:
    """Time, x, y, z and perhaps a gyroscope, as Axivity's software writes them."""
    if page.grid.width == 3:
        clock = choose_clock(page, [], [], options, notes)
        return Layout("CSV without a header", page, clock, (0, 1, 2))
    clock = choose_clock(page, [_TIME], [0], options, notes)
    if clock.absolute and re.fullmatch(r"\d{10}[.,]\d{4}", page.texts(0)[0]):
        clock = _on_device_clock(clock, options.zone, notes)
    gyro = (4, 5, 6) if page.grid.width == 7 and _could_be_gyro(page) else ()
    if not clock.absolute:
        return Layout("CSV without a header", page, clock, (1, 2, 3), gyro=gyro)
    return Layout("Axivity CSV", page, clock, (1, 2, 3), usual_unit="g", gyro=gyro)


def _on_device_clock(clock: clocks.Clock, zone: tzinfo, notes: Notes) -> clocks.Clock:
    if zone is UTC:
        return clock
    notes.warn(
        f"Axivity counts its seconds on the device's own clock, so they were read as {zone}. "
        "If they are true Unix times, give --timezone UTC."
    )
    return clocks.LocalClock(clock, WallClock(zone, notes))


def _could_be_gyro(page: Page) -> bool:
    """Light, battery and temperature, the other possibility, are whole or never negative."""
    values = np.column_stack([parse_numbers(page.column(n), page.marks) for n in (4, 5, 6)])
    return bool((values < 0).any() or (values != np.rint(values)).any(axis=0).all())


def _typical_step(page: Page, place: int | None) -> float:
    if place is None:
        return 0.0
    values = parse_numbers(page.column(place), page.marks or ".")
    steps = np.diff(values[np.abs(values) < 1e12])
    return float(np.median(steps)) if len(steps) else 0.0


def _rate_hz(text: str, before: str = "") -> float | None:
    found = re.search(rf"(?i){before}([0-9]{{1,6}}(?:[.,][0-9]+)?) ?Hz", text)
    return check_rate(_number(found[1]), "The header's rate") if found else None


def _repeated(row: list[str]) -> str:
    values = {_number(cell) if is_number(cell) else cell.strip() for cell in row[:3]}
    return row[0].strip() if len(row) >= 3 and len(values) == 1 else ""


def _number(text: str) -> float:
    return float(parse_numbers(pa.array([text]), "")[0])


def _clock_us(text: str, order: str | None) -> int | None:
    cells = pa.array([text])
    written = parse_times(cells, order or settle_order(iter([cells])))
    return int(written.clock_us[0]) if written.valid[0] else None

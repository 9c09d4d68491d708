"""Phone apps export a zip or a workbook with a table for each sensor. This joins them."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from common.errors import InputError
from common.tables.archives import CutShort
from common.tables.cells import SEPARATORS, quoted, split_line
from common.tables.numerals import parse_numbers
from recordings.files.options import Options
from recordings.files.source import CUT_SHORT, Notes, Source
from recordings.files.spool import Spool
from recordings.files.text.columns import Sensor, sensor_named
from recordings.files.text.exports import layout_of
from recordings.files.text.headed import (
    SURELY_TOTAL,
    file_stem,
    is_sensor_logger,
    sensor_of,
    shows_gravity,
)
from recordings.files.text.layout import Layout
from recordings.files.text.origins import start_in_header
from recordings.files.text.page import Page
from recordings.samples import Samples
from recordings.units import NO_GRAVITY

# Sensor Logger's files, the best first.
_WATCH_FILES = ("wristmotion", "watchtotalacceleration", "watchaccelerometer")
_PHONE_FILES = ("totalacceleration", "accelerometer", "accelerometeruncalibrated")
_NEAR_US = 250_000  # another sensor's reading stands for this long


def text_source(
    pages: list[Page], heads: list[list[str]], options: Options, notes: Notes
) -> Source:
    """`heads` holds the first lines of the bundle's other files, which have no samples."""
    is_export = len(pages) + len(heads) > 1
    if not (pages := [page for page in pages if page.rows]):
        raise InputError("The file has a header but no samples.")
    if is_sensor_logger(pages[0]) and len(pages) > 1:
        pages = _one_device(pages, notes)
    by_sensor: dict[Sensor, list[Page]] = {sensor: [] for sensor in Sensor}
    for page in pages:
        by_sensor[_sensor(page, pages)].append(page)
    totals, gravities = by_sensor[Sensor.TOTAL], by_sensor[Sensor.GRAVITY]
    if len(totals) == 1 and gravities and _lacks_gravity(totals[0], gravities[0]):
        by_sensor[Sensor.LINEAR] = [totals.pop()]
    gravity_pages = [] if totals else gravities
    layout = layout_of(_main_page(by_sensor), options, notes)
    gravity, gyro = (
        layout_of(found[0], options, Notes()) if found else None
        for found in (gravity_pages, [] if layout.gyro else by_sensor[Sensor.GYROSCOPE])
    )
    source = layout.source(notes)
    if is_sensor_logger(layout.page) and is_export:
        source = replace(source, phone_only=file_stem(layout.page) in _PHONE_FILES)
    if not source.absolute_time and options.start_us is None:
        source = replace(source, start_us=start_in_header(layout.page, options, notes))
    if gravity or gyro:
        source = replace(source, parts=lambda: _joined(layout, gravity, gyro, notes))
    starts = next((found for head in heads if (found := _phyphox_starts(head)) is not None), None)
    return source if starts is None or source.absolute_time else _on_system_time(source, starts)


def _one_device(pages: list[Page], notes: Notes) -> list[Page]:
    stems = [file_stem(page) for page in pages]
    usable = set(stems)
    if "accelerometeruncalibrated" in usable and "gravity" not in usable:
        usable.discard("accelerometer")  # the uncalibrated one has its gravity in it
    best = next((stem for stem in _WATCH_FILES + _PHONE_FILES if stem in usable), None)
    if not best:
        return pages
    device = "watch" if best.startswith(("wrist", "watch")) else ""
    if device and "accelerometer" in stems:
        notes.warn(
            "The export holds a watch and a phone, and the watch was read. "
            "For the phone, unpack it and give the phone's files alone."
        )
    wanted = (best, f"{device}gravity", f"{device}gyroscope")
    return [page for page, stem in zip(pages, stems, strict=True) if stem in wanted]


def _sensor(page: Page, pages: list[Page]) -> Sensor:
    """Where the columns are a bare x, y and z, the names of the files tell them apart."""
    sensor = sensor_of(page)
    if len(pages) == 1 or sensor != Sensor.TOTAL:
        return sensor
    if not page.header:
        return Sensor.UNNAMED
    if any(triple.stem for triple in page.triples):
        return sensor
    stem = file_stem(page)
    return sensor_named(stem) if re.match("(watch)?(linear|gravity|gyro|magnet)", stem) else sensor


def _lacks_gravity(page: Page, gravity: Page) -> bool:
    """A phone's Accelerometer.csv never has it, but a watch's may."""
    if len(page.triples) != 1 or SURELY_TOTAL.search(file_stem(page) + page.triples[0].stem):
        return False
    return not shows_gravity(page, page.triples[0], (gravity, gravity.triples[0]))


def _main_page(by_sensor: dict[Sensor, list[Page]]) -> Page:
    found = by_sensor[Sensor.TOTAL] or by_sensor[Sensor.LINEAR] or by_sensor[Sensor.UNNAMED]
    if len(found) > 1:
        raise several_recordings([page.grid.member.name for page in found])
    if found is by_sensor[Sensor.LINEAR] and not by_sensor[Sensor.GRAVITY]:
        raise InputError(NO_GRAVITY)
    if not found:
        held = next(sensor for sensor, pages in by_sensor.items() if pages)
        raise InputError(
            f"The file holds {held}, not acceleration. Give the app's whole export, "
            "or its table of total acceleration."
        )
    return found[0]


def several_recordings(names: list[str]) -> InputError:
    listed = ", ".join(map(quoted, names[:3])) + (", …" if len(names) > 3 else "")
    return InputError(f"The file holds several recordings ({listed}). Give them one at a time.")


def _joined(
    main: Layout, gravity: Layout | None, gyro: Layout | None, notes: Notes
) -> Iterator[Samples]:
    with Spool() as main_spool, Spool() as gravity_spool, Spool() as gyro_spool:
        for layout, spool in ((gravity, gravity_spool), (gyro, gyro_spool)):
            _fill(spool, layout.parts(Notes()) if layout else (), notes)
        _fill(main_spool, main.parts(notes), notes)
        for part in main_spool.chunks():
            if gyro:
                part = replace(part, gyro_dps=_at(part.t_us, gyro_spool))
            if gravity:
                part = replace(part, xyz_g=part.xyz_g + _at(part.t_us, gravity_spool))
                known = np.isfinite(part.xyz_g[:, 0])
                notes.reject((~known).sum(), "for which the export has no gravity")
                part = part[known]
            yield part
        notes.duplicates += main_spool.duplicates


def _fill(spool: Spool, parts: Iterable[Samples], notes: Notes) -> None:
    try:
        for part in parts:
            spool.add(part)
    except CutShort:
        notes.warn(CUT_SHORT)


def _at(t_us: NDArray[np.int64], spool: Spool) -> NDArray[np.float64]:
    """Another sensor's values at these times, and NaN where it was silent."""
    values = np.full((len(t_us), 3), np.nan)
    # In stretches, so that one stray time cannot call up the other sensor's whole table.
    for rows in np.split(np.arange(len(t_us)), np.flatnonzero(np.diff(t_us) > 60e6) + 1):
        times_us = t_us[rows]
        other = spool.between(times_us[0] - _NEAR_US, times_us[-1] + _NEAR_US)
        if not len(other):
            continue
        first, end = (np.searchsorted(other.t_us, times_us + d) for d in (-_NEAR_US, _NEAR_US))
        near = end > first
        for axis in range(3):
            values[rows[near], axis] = np.interp(times_us[near], other.t_us, other.xyz_g[:, axis])
    return values


def _phyphox_starts(head: list[str]) -> NDArray[np.int64] | None:
    """Experiment time and system time at each START, in microseconds."""
    if not head or not re.match(r"(?i)\W*event\W+experiment time\W+system time", head[0]):
        return None
    separator = next((mark for mark in SEPARATORS if mark in head[0]), ",")
    rows = [split_line(line, separator) for line in head]
    cells = [cell for row in rows if len(row) > 2 and row[0] == "START" for cell in row[1:3]]
    seconds = parse_numbers(pa.array(cells, pa.string()), "").reshape(-1, 2)
    if not len(seconds) or not (np.abs(seconds) < 1e10).all():
        return None
    return np.rint(seconds * 1e6).astype(np.int64)


def _on_system_time(source: Source, starts: NDArray[np.int64]) -> Source:
    """phyphox stops its own clock during a pause, which would splice two stretches together."""

    def parts() -> Iterator[Samples]:
        for part in source.parts():
            run = np.maximum(np.searchsorted(starts[:, 0], part.t_us, side="right") - 1, 0)
            yield replace(part, t_us=part.t_us - starts[run, 0] + starts[run, 1])

    return replace(source, form="phyphox", parts=parts, absolute_time=True)

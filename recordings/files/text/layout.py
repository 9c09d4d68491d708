"""A text table whose columns are known, and the reading of its rows."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from common.errors import InputError
from common.packets import are_packets, separated
from common.tables.archives import CutShort
from common.tables.cells import MAX_EMPTY_ROWS, Cells, holds, is_blank, quoted
from common.tables.numerals import decimal_marks, parse_numbers
from recordings.files.source import Notes, Source
from recordings.files.text.clocks import Clock
from recordings.files.text.orientation import as_sensed
from recordings.files.text.page import Page
from recordings.samples import Samples

Places = tuple[int, ...]

_LARGEST_PACKET = 10_000  # rows
_ENOUGH_TO_JUDGE = 500_000  # bad rows


@dataclass(frozen=True)
class Layout:
    form: str
    page: Page
    clock: Clock
    xyz: Places
    unit: str | None = None
    usual_unit: str | None = None
    scale: float = 1.0
    zero: float = 0.0  # the count at 0 g
    gravity: Places = ()  # to be added
    orientation: Places = ()  # from which to add it instead
    gyro: Places = ()
    gyro_scale: float = 1.0  # to deg/s
    labels: Places = ()  # which name the sensor or its wearer, and so must never change

    def source(self, notes: Notes) -> Source:
        return Source(
            self.form,
            lambda: self.parts(notes),
            absolute_time=self.clock.absolute,
            unit=self.unit,
            usual_unit=self.usual_unit,
        )

    def parts(self, notes: Notes) -> Iterator[Samples]:
        return _packets_kept(self._rows(notes))

    def _rows(self, notes: Notes) -> Iterator[Samples]:
        values = (*self.xyz, *self.gravity, *self.orientation, *self.gyro)
        wanted = sorted({*self.clock.places, *values, *self.labels})
        faults = _Faults(notes)
        seen: dict[int, set[str]] = {place: set() for place in self.labels}
        for cells in self.page.grid.cells(wanted):
            xyz = self._vectors(cells, self.xyz, self.scale)
            if self.zero:
                xyz -= self.zero * self.scale
            if self.orientation:
                xyz = as_sensed(xyz, self._vectors(cells, self.orientation, 1))
            if self.gravity:
                xyz += self._vectors(cells, self.gravity, self.scale)
            good = _finite(xyz) & ~cells.overlong
            filled = good if good.all() else ~_all_blank(cells, self.xyz)
            t_us, timed = self.clock.times(cells, filled)
            good = good & timed
            self._refuse_mixture(cells, good, seen)
            samples = Samples(t_us, xyz, self._gyro_dps(cells))
            faults.count(self, cells, good, filled, timed)
            yield samples if good.all() else samples[good]
        faults.finish()

    def _refuse_mixture(
        self, cells: Cells, good: NDArray[np.bool_], seen: dict[int, set[str]]
    ) -> None:
        for place, labels in seen.items():
            found = pc.unique(cells.columns[place].filter(good)).to_pylist()
            labels |= {label.strip().casefold() for label in found} - {""}
            if len(labels) > 1:
                raise InputError(
                    f"The column {quoted(self.page.header[place])} shows that the rows come from "
                    "several sensors or people. Keep only the rows of one accelerometer."
                )

    def _gyro_dps(self, cells: Cells) -> NDArray[np.float64] | None:
        if not self.gyro:
            return None
        gyro_dps = self._vectors(cells, self.gyro, self.gyro_scale)
        measured = _finite(gyro_dps)
        gyro_dps[~measured] = np.nan
        return gyro_dps if measured.any() else None

    def _vectors(self, cells: Cells, places: Places, scale: float) -> NDArray[np.float64]:
        columns = [cells.columns[place] for place in places]
        marks = self.page.marks or marks_in(columns)
        vectors = np.column_stack([parse_numbers(column, marks) for column in columns])
        vectors[~(np.abs(vectors) < 1e12)] = np.nan
        return vectors if scale == 1 else vectors * scale


def _packets_kept(parts: Iterator[Samples]) -> Iterator[Samples]:
    """Gives each of a packet's rows its own time. Once one is seen, still packets count too."""
    seen = False
    for part in _cut_between_times(parts):
        seen = seen or are_packets(part.t_us, part.xyz_g)
        yield replace(part, t_us=separated(part.t_us, part.xyz_g)) if seen else part


def _cut_between_times(parts: Iterator[Samples]) -> Iterator[Samples]:
    """Moves the rows that continue a part's last time into that part."""
    held = None
    try:
        for part in filter(len, parts):
            if held:
                same = np.append(part.t_us[:_LARGEST_PACKET] == held.t_us[-1], False).argmin()
                if same and len(held) < 50 * _LARGEST_PACKET:
                    held, part = Samples.join([held, part[:same]]), part[same:]
                if not len(part):
                    continue
                yield held
            held = part
    except CutShort:
        yield from [held] if held else []
        raise
    yield from [held] if held else []


class _Faults:
    """Counts unreadable rows. When they are the majority, the layout is what is wrong."""

    def __init__(self, notes: Notes) -> None:
        self._notes, self._first = notes, ""
        self._good = self._bad = self._empty = 0

    def count(
        self,
        layout: Layout,
        cells: Cells,
        good: NDArray[np.bool_],
        filled: NDArray[np.bool_],
        timed: NDArray[np.bool_],
    ) -> None:
        self._good += int(good.sum())
        self._empty += int((~filled).sum())
        if self._empty > MAX_EMPTY_ROWS + 20 * self._good:
            raise InputError("Nearly all the rows of the file are empty.")
        if good.all():
            return
        if layout.clock.places:
            self._notes.reject((timed & ~filled).sum(), "with a time but no values")
        if (bad := filled & ~good).any():
            self._first = self._first or _describe(layout, cells, int(bad.argmax()), timed)
            self._bad += int(bad.sum())
            self._notes.reject(bad.sum(), f"that could not be read (first, {self._first})")
        if self._bad > _ENOUGH_TO_JUDGE:
            self.finish()

    def finish(self) -> None:
        if self._bad > self._good:
            raise InputError(f"Most rows cannot be read. The first is {self._first}.")


def marks_in(columns: list[pa.StringArray]) -> str:
    """For a file whose first rows were all whole numbers, as zeros and milli-g are."""
    texts = [text for cells in columns for text in cells[:: len(cells) // 100 + 1].to_pylist()]
    if marks := decimal_marks(texts):
        return marks
    # Beside 751, the value 1.024 is a thousand and 24.
    hundreds = any(re.fullmatch(r" ?-?[0-9]{3}", text) for text in texts)
    return "," if hundreds and any(holds(cells, ".") for cells in columns) else "."


def _describe(layout: Layout, cells: Cells, row: int, timed: NDArray[np.bool_]) -> str:
    line = f"line {cells.lines[row]}"
    if cells.overlong[row]:
        return f"{line}: it has more values than there are columns"
    places = layout.xyz + layout.gravity + layout.orientation if timed[row] else layout.clock.places
    text = " | ".join(cells.columns[place][row].as_py().strip() for place in places)
    if timed[row]:
        return f"{line}: {quoted(text)} is not three numbers"
    return f"{line}: {quoted(text)} is not a time" if text else f"{line}: it has no time"


def _finite(vectors: NDArray[np.float64]) -> NDArray[np.bool_]:
    return np.isfinite(vectors[:, 0] + vectors[:, 1] + vectors[:, 2])


def _all_blank(cells: Cells, places: Places) -> NDArray[np.bool_]:
    return np.logical_and.reduce([is_blank(cells.columns[place]) for place in places])

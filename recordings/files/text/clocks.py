"""The ways in which a row of text gets its time."""

from collections.abc import Iterator
from typing import Protocol

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from common.tables.cells import Cells, Grid
from common.tables.dates import DAY_US, parse_times, parse_times_of_day, settle_order
from common.tables.epochs import parse_ticks
from common.tables.numerals import parse_numbers
from recordings.files.localising import WallClock

Integers = NDArray[np.int64]
Times = tuple[Integers, NDArray[np.bool_]]  # microseconds, and which rows have a time


class Clock(Protocol):
    """Is given each block of a file once, in order."""

    places: tuple[int, ...]
    absolute: bool

    def times(self, cells: Cells, filled: NDArray[np.bool_]) -> Times: ...


class WrittenClock:
    """Dates and times, in one column or two."""

    absolute = True

    def __init__(
        self, grid: Grid, places: tuple[int, ...], order: str | None, wall_clock: WallClock
    ) -> None:
        self.places, self._grid, self._order, self._wall_clock = places, grid, order, wall_clock

    def times(self, cells: Cells, filled: NDArray[np.bool_]) -> Times:
        written = parse_times(self._text(cells), self._order)
        if not self._order and written.needs_order.any():
            self._order = settle_order(self._whole_column())
            return self.times(cells, filled)
        t_us = written.clock_us - written.offset_us
        local = written.valid & ~written.has_offset
        t_us[local] = self._wall_clock.to_utc(t_us[local])
        return t_us, written.valid

    def _text(self, cells: Cells) -> pa.StringArray:
        if len(self.places) == 1:
            return cells.columns[self.places[0]]
        day, time = (pc.utf8_trim_whitespace(cells.columns[place]) for place in self.places)
        day = pc.replace_substring(day, " 00:00:00", "")  # a workbook's dates have a time
        return pc.binary_join_element_wise(day, time, " ")

    def _whole_column(self) -> Iterator[pa.StringArray]:
        last = pa.array([], pa.string())  # carried over, in case midnight falls between blocks
        for cells in self._grid.cells(self.places):
            text = pa.concat_arrays([last, self._text(cells)])
            last = text[-1:]
            yield text


class NumberClock:
    """A count of seconds or smaller units since `origin_us`, which may be unknown."""

    def __init__(self, place: int, unit: str, marks: str, origin_us: int | None) -> None:
        self.places: tuple[int, ...] = (place,)
        self.absolute = origin_us is not None
        self._unit, self._marks, self._origin_us = unit, marks, origin_us or 0

    def times(self, cells: Cells, filled: NDArray[np.bool_]) -> Times:
        t_us, valid = parse_ticks(cells.columns[self.places[0]], self._unit, self._marks)
        return t_us + self._origin_us, valid


class LocalClock:
    """Another clock's readings, taken as local time."""

    absolute = True

    def __init__(self, clock: Clock, wall_clock: WallClock) -> None:
        self.places, self._clock, self._wall_clock = clock.places, clock, wall_clock

    def times(self, cells: Cells, filled: NDArray[np.bool_]) -> Times:
        t_us, valid = self._clock.times(cells, filled)
        t_us[valid] = self._wall_clock.to_utc(t_us[valid])
        return t_us, valid


class RateClock:
    """Rows at a steady rate. A damaged row keeps its place; an empty line has none."""

    places: tuple[int, ...] = ()

    def __init__(self, rate_hz: float, start_us: int | None) -> None:
        self.absolute = start_us is not None
        self._step_us, self._start_us, self._count = 1e6 / rate_hz, start_us or 0, 0

    def times(self, cells: Cells, filled: NDArray[np.bool_]) -> Times:
        rows = self._count + np.cumsum(filled) - 1
        self._count += int(filled.sum())
        return self._start_us + np.rint(rows * self._step_us).astype(np.int64), filled


class CounterClock:
    """A counter that wraps round, such as a packet number."""

    absolute = False

    def __init__(self, place: int, period: int, rate_hz: float, marks: str) -> None:
        self.places: tuple[int, ...] = (place,)
        self._counter, self._marks = _Unwrapper(period), marks
        self._step_us = 1e6 / rate_hz

    def times(self, cells: Cells, filled: NDArray[np.bool_]) -> Times:
        counts = parse_numbers(cells.columns[self.places[0]], self._marks or ".")
        valid = (counts >= 0) & (counts < 2**32) & (counts == np.rint(counts))
        t_us = np.zeros(len(counts), np.int64)
        t_us[valid] = np.rint(self._counter.since_first(counts[valid]) * self._step_us)
        return t_us, valid


class TimeOfDayClock:
    absolute = False

    def __init__(self, place: int) -> None:
        self.places: tuple[int, ...] = (place,)
        self._days = _Unwrapper(DAY_US)

    def times(self, cells: Cells, filled: NDArray[np.bool_]) -> Times:
        t_us, valid = parse_times_of_day(cells.columns[self.places[0]])
        t_us[valid] = self._days.since_first(t_us[valid])
        return t_us, valid


class _Unwrapper:
    """A small step back is a row out of order; any other is forward, round the turn."""

    def __init__(self, period: int) -> None:
        self._period, self._total = period, 0
        self._last: int | None = None

    def since_first(self, readings: NDArray[np.number]) -> Integers:
        counts = readings.astype(np.int64)
        if not len(counts):
            return counts
        steps = np.diff(counts, prepend=counts[0] if self._last is None else self._last)
        back = self._period // 16
        totals = self._total + np.cumsum((steps + back) % self._period - back)
        self._last, self._total = int(counts[-1]), int(totals[-1])
        return totals

"""The ways in which a row of text gets its time."""

from collections.abc import Iterator
from itertools import pairwise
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

_ROUNDING_US = 2000  # two clocks that agree this well are one clock
_PAUSE_US = 1_000_000
_STALL_US = 60_000_000  # the longest that a logger keeps a sample waiting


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


class PairedClock:
    """A sensor's own clock gives the spacing, and a logger's dates give the date.

    A row is logged some time after it was sampled, so the smallest lag is the truest.
    """

    absolute = True

    def __init__(self, dates: Clock, count: Clock) -> None:
        self.places, self._dates, self._count = dates.places + count.places, dates, count
        self._origin_us: int | None = None

    def times(self, cells: Cells, filled: NDArray[np.bool_]) -> Times:
        t_us, valid = self._dates.times(cells, filled)
        count_us, counted = self._count.times(cells, filled)
        if not (both := valid & counted).any():
            return t_us, valid
        count_us, lag_us = count_us[both], (t_us - count_us)[both]
        origins_us = np.empty_like(lag_us)
        for first, end in pairwise([0, *_clock_changes(count_us, lag_us), len(lag_us)]):
            least_us = int(lag_us[first:end].min())
            # Following a drift backwards would put samples among those already read.
            if self._origin_us is None or not -_STALL_US < least_us - self._origin_us < _PAUSE_US:
                self._origin_us = least_us
            origins_us[first:end] = self._origin_us
        if np.abs(lag_us - origins_us).max() > _ROUNDING_US:
            t_us[both] = count_us + origins_us
        return t_us, valid


def _clock_changes(count_us: Integers, lag_us: Integers) -> list[int]:
    """The rows at which a count began again or had paused, or at which the dates were set."""
    jumps_us = np.diff(lag_us)
    changes = np.flatnonzero((np.abs(jumps_us) > _STALL_US) | (np.diff(count_us) < -_PAUSE_US)) + 1
    found = changes.tolist()
    for first, end in pairwise([0, *changes.tolist(), len(lag_us)]):
        # After a stall the lag comes down again, unless the rows end too soon to show it.
        rises_us = np.diff(np.minimum.accumulate(lag_us[first:end][::-1])[::-1])
        left_us = count_us[end - 1] - count_us[first + 1 : end]
        found += (
            first + 1 + np.flatnonzero((rises_us > _PAUSE_US) & (left_us > rises_us))
        ).tolist()
    return sorted(found)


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

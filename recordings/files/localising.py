"""Times without a zone into UTC, following a recording through a change of the clocks."""

from datetime import tzinfo

import numpy as np
from numpy.typing import NDArray

from common.tables.dates import DAY_US, MINUTE_US
from common.tables.zones import offsets_us
from recordings.files.source import Notes

Integers = NDArray[np.int64]

_CLOCKS_WENT_BACK_US = 5 * MINUTE_US  # a batch written twice steps back by less


def offset_at_us(clock_us: int, zone: tzinfo) -> int:
    """A logger's clock is set once and never changes, so this offset holds for its whole file."""
    return int(offsets_us(np.array([clock_us]), zone)[0][0])


class WallClock:
    """Takes a file's readings in the file's order, which tells the two repeated hours apart."""

    def __init__(self, zone: tzinfo, notes: Notes) -> None:
        self._zone, self._notes = zone, notes
        self._latest_us: dict[int, int] = {}  # in each repeated hour, by day
        self._went_back: set[int] = set()
        self._unchanged: tuple[int, int] | None = None  # from when, and the offset kept

    def to_utc(self, clock_us: Integers) -> Integers:
        before_us, after_us = offsets_us(clock_us, self._zone)
        offset_us = before_us.copy()
        repeated = before_us > after_us
        for day in np.unique(clock_us[repeated] // DAY_US).tolist():
            rows = np.flatnonzero(repeated & (clock_us // DAY_US == day))
            rows = rows[self._second_pass_from(day, clock_us[rows]) :]
            offset_us[rows] = after_us[rows]
        if not self._unchanged and (missing := before_us < after_us).any():
            self._unchanged = clock_us[missing].min(), before_us[missing][0]
            self._notes.warn(
                "Some times fall in the hour that the clocks skipped, so the device's clock "
                "did not change; later times were read on winter time too."
            )
        if self._unchanged:
            offset_us[clock_us >= self._unchanged[0]] = self._unchanged[1]
        return clock_us - offset_us

    def _second_pass_from(self, day: int, clock_us: Integers) -> int:
        steps_us = np.diff(clock_us, prepend=self._latest_us.get(day, clock_us[0]))
        self._latest_us[day] = clock_us[-1]
        back = np.flatnonzero(steps_us < -_CLOCKS_WENT_BACK_US)
        if len(back) + (day in self._went_back) > 1:
            self._notes.warn(
                "Rows are out of order in the hour that the clocks repeated, so some may be "
                "an hour out. Times in UTC or with an offset avoid this."
            )
        if day in self._went_back:
            return 0
        if len(back):
            self._went_back.add(day)
            return int(back[0])
        return len(clock_us)

"""Scales with round ticks."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date, timedelta

from common.charts.scene import Line, Role, Shape, Text

MOST_TICKS = 8  # across a wide chart; a narrow one shows every other label


@dataclass(frozen=True)
class Axis:
    low: float
    high: float
    ticks: tuple[tuple[float, str], ...] = ()

    def at(self, value: float) -> float:
        """Where a value lies, from 0 to 1. One beyond an end is put at that end."""
        return min(1.0, max(0.0, (value - self.low) / (self.high - self.low)))

    def on(self, day: date) -> float:
        """The middle of a day, on a date axis."""
        return self.at(day.toordinal())


def number_axis(values: Iterable[float], *, steps: int = 4, widen: bool = True) -> Axis:
    """An axis that holds every finite value. With `widen` it begins and ends on a tick."""
    finite = [value for value in values if math.isfinite(value)] or [0.0]
    low, high = min(finite), max(finite)
    if high - low <= 1e-9 * max(abs(high), 1e-3):
        low, high = (low - abs(low) / 10, high + abs(high) / 10) if abs(low) > 1e-9 else (0, 1)
    step = _round_step((high - low) / steps)
    if widen:
        first, last = math.floor(low / step + 1e-9), math.ceil(high / step - 1e-9)
        low, high = first * step, last * step
    else:
        first, last = math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9)
    decimals = max(0, -math.floor(math.log10(step) + 1e-9))
    ticks = [(n * step, f"{n * step:,.{decimals}f}") for n in range(first, last + 1)]
    return Axis(low, high, tuple((value, label.replace("-", "−")) for value, label in ticks))


def hours_axis(hours: Sequence[float]) -> Axis:
    """For hours in a day, where round tens would run to 30. A day on which clocks change has 25."""
    if max(hours) <= 16:
        return number_axis(hours, steps=3)
    return Axis(0, max(24, *hours), tuple((hour, str(hour)) for hour in (0, 8, 16, 24)))


def date_axis(first: date, last: date) -> Axis:
    """Whole days from `first` to `last`, ticked by days, Mondays or months."""
    days = list(days_between(first, last))
    for step in (1, 2, 7, 14):
        if len(days) <= MOST_TICKS * step:
            start = -first.weekday() % 7 if step >= 7 else 0
            ticks = [(day.toordinal(), short_date(day)) for day in days[start::step]]
            break
    else:
        months = [day for day in days if day.day == 1]
        months = months[:: math.ceil(len(months) / MOST_TICKS)]
        form = "%b" if len(days) < 300 else "%b %Y"
        ticks = [(day.toordinal(), day.strftime(form)) for day in months]
    return Axis(first.toordinal() - 0.5, last.toordinal() + 0.5, tuple(ticks))


def frame(x: Axis, y: Axis) -> list[Shape]:
    """Grid lines, the bottom line, and both axes' labels."""
    shapes: list[Shape] = []
    for value, label in y.ticks:
        height = y.at(value)
        shapes.append(Line(Role.GRID, ((0, height), (1, height))))
        shapes.append(Text(Role.LABEL, 0, height, label, "left"))
    shapes.append(Line(Role.AXIS, ((0, 0), (1, 0))))
    crowded = sum(len(label) + 2 for _, label in x.ticks) > 34
    for number, (value, label) in enumerate(x.ticks):
        across = x.at(value)
        shapes.append(Line(Role.AXIS, ((across, 0), (across, -0.025))))
        shapes.append(Text(Role.LABEL, across, 0, label, "below", crowded and number % 2 == 1))
    return shapes


def days_between(first: date, last: date) -> Iterator[date]:
    return (first + timedelta(days=n) for n in range((last - first).days + 1))


def short_date(day: date) -> str:
    return f"{day.day} {day:%b}"


def _round_step(rough: float) -> float:
    power = 10.0 ** math.floor(math.log10(rough))
    return next(
        m * power for m, limit in ((1, 1.3), (2, 2.8), (5, 7), (10, 11)) if rough < limit * power
    )

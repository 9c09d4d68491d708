"""Charts with a value for each day."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date

from common.charts.axes import (
    Axis,
    date_axis,
    days_between,
    frame,
    hours_axis,
    number_axis,
    short_date,
)
from common.charts.scene import Band, Bar, Key, Line, Point, Role, Scene, Shape, Text

# Markers closer than this share of the width share one label.
LABEL_GAP = 0.05
# A sparkline bridges a missed day or two, and breaks at anything longer.
LONGEST_BRIDGE_DAYS = 3


@dataclass(frozen=True)
class Reading:
    day: date
    value: float
    tip: str = ""
    link: str = ""
    role: Role = Role.VALUE


@dataclass(frozen=True)
class Ribbon:
    """A line with a band around it, such as a baseline or a regression."""

    role: Role
    rows: Sequence[tuple[date, float, float, float]]  # day, low, middle, high


@dataclass(frozen=True)
class Span:
    role: Role
    first: date
    last: date


@dataclass(frozen=True)
class Marker:
    day: date
    label: str  # a character or two, explained beside the chart


@dataclass(frozen=True)
class Period:
    """The days that a chart covers, and what happened in them."""

    first: date
    last: date
    spans: Sequence[Span] = ()
    markers: Sequence[Marker] = ()

    def __contains__(self, day: date) -> bool:
        return self.first <= day <= self.last


def time_series(
    description: str,
    period: Period,
    readings: Iterable[Reading],
    ribbons: Sequence[Ribbon] = (),
    *,
    legend: Sequence[Key] = (),
    y_title: str = "",
    height: int = 170,
) -> Scene:
    shown = _within(period, readings)
    edges = [value for ribbon in ribbons for row in ribbon.rows for value in row[1:]]
    x = date_axis(period.first, period.last)
    y = number_axis([reading.value for reading in shown] + edges)
    shapes = [*_spans(period, x), *frame(x, y)]
    for ribbon in ribbons:
        shapes += _ribbon(ribbon, x, y)
    shapes += _markers(period, x)
    shapes += [Point(r.role, x.on(r.day), y.at(r.value), r.tip, r.link) for r in shown]
    return Scene(description, height, tuple(shapes), tuple(legend), y_title=y_title)


def daily_bars(
    description: str,
    period: Period,
    readings: Iterable[Reading],
    *,
    legend: Sequence[Key] = (),
    y_title: str = "",
    height: int = 130,
    in_hours: bool = False,
) -> Scene:
    """A bar a day. A day without a reading gets a stub, so that it cannot pass for a zero."""
    shown = {reading.day: reading for reading in _within(period, readings)}
    x = date_axis(period.first, period.last)
    values = [0, *(reading.value for reading in shown.values())]
    y = hours_axis(values) if in_hours else number_axis(values, steps=3)
    shapes = [*_spans(period, x), *frame(x, y)]
    half_width = min(0.38 / (x.high - x.low), 0.04)
    for day in days_between(period.first, period.last):
        left, right = x.on(day) - half_width, x.on(day) + half_width
        if found := shown.get(day):
            top = y.at(found.value)
            shapes.append(Bar(found.role, left, right, 0, top, found.tip, found.link))
        else:
            shapes.append(Bar(Role.MISSING, left, right, 0, 0.04, f"{short_date(day)}: no data"))
    shapes += _markers(period, x)
    return Scene(description, height, tuple(shapes), tuple(legend), y_title=y_title)


def sparkline(
    description: str, period: Period, values: Mapping[date, float], baseline: float | None = None
) -> Scene:
    shown = _within(period, (Reading(day, value) for day, value in values.items()))
    levels = [reading.value for reading in shown] + ([] if baseline is None else [baseline])
    x = Axis(period.first.toordinal() - 0.5, period.last.toordinal() + 0.5)
    y = number_axis(levels, widen=False)
    shapes = _spans(period, x)
    if baseline is not None:
        shapes.append(Line(Role.BASELINE, ((0, y.at(baseline)), (1, y.at(baseline)))))
    for run in _runs(shown):
        points = tuple((x.on(reading.day), y.at(reading.value)) for reading in run)
        shapes.append(Line(Role.VALUE, points if len(run) > 1 else points * 2))
    shapes += [Point(Role.VALUE, x.on(last.day), y.at(last.value)) for last in shown[-1:]]
    return Scene(description, 36, tuple(shapes), margin="none")


def calendar(
    description: str,
    period: Period,
    cell: Callable[[date], tuple[Role, str, str]],
    legend: Sequence[Key] = (),
) -> Scene:
    """A column a week and a row a weekday. `cell` gives a day's role, tip and link."""
    lead = period.first.weekday()
    weeks = ((period.last - period.first).days + lead) // 7 + 1
    shapes: list[Shape] = [
        Text(Role.LABEL, 0, 1 - (row + 0.5) / 7, name, "left")
        for row, name in ((0, "Mon"), (2, "Wed"), (4, "Fri"), (6, "Sun"))
    ]
    for day in days_between(period.first, period.last):
        week, row = divmod((day - period.first).days + lead, 7)
        role, tip, link = cell(day)
        across = (week + 0.05) / weeks, (week + 0.95) / weeks
        shapes.append(Bar(role, *across, 1 - (row + 0.92) / 7, 1 - (row + 0.08) / 7, tip, link))
    for number, week in enumerate(range(0, weeks, math.ceil(weeks / 7))):
        monday = date.fromordinal(period.first.toordinal() - lead + 7 * week)
        label = short_date(monday) if weeks < 60 else f"{monday:%b %Y}"
        shapes.append(Text(Role.LABEL, (week + 0.5) / weeks, 0, label, "below", number % 2 == 1))
    return Scene(description, 140, tuple(shapes), tuple(legend))


def _within(period: Period, readings: Iterable[Reading]) -> list[Reading]:
    shown = (r for r in readings if r.day in period and math.isfinite(r.value))
    return sorted(shown, key=lambda reading: reading.day)


def _runs(readings: Sequence[Reading]) -> list[list[Reading]]:
    runs: list[list[Reading]] = []
    for reading in readings:
        if not runs or (reading.day - runs[-1][-1].day).days > LONGEST_BRIDGE_DAYS:
            runs.append([])
        runs[-1].append(reading)
    return runs


def _ribbon(ribbon: Ribbon, x: Axis, y: Axis) -> list[Shape]:
    low, middle, high = (
        tuple((x.on(day), y.at(levels[edge])) for day, *levels in ribbon.rows) for edge in range(3)
    )
    return [Band(ribbon.role, low + high[::-1]), Line(ribbon.role, middle)]


def _spans(period: Period, x: Axis) -> list[Shape]:
    shapes: list[Shape] = []
    for span in period.spans:
        left, right = x.at(span.first.toordinal() - 0.5), x.at(span.last.toordinal() + 0.5)
        if left < right:
            shapes.append(Band(span.role, ((left, 0), (right, 0), (right, 1), (left, 1))))
    return shapes


def _markers(period: Period, x: Axis) -> list[Shape]:
    shapes: list[Shape] = []
    groups: list[tuple[float, list[str]]] = []
    for marker in sorted((m for m in period.markers if m.day in period), key=lambda m: m.day):
        across = x.on(marker.day)
        shapes.append(Line(Role.EVENT, ((across, 0), (across, 1))))
        if not groups or across - groups[-1][0] > LABEL_GAP:
            groups.append((across, []))
        groups[-1][1].append(marker.label)
    for across, labels in groups:
        label = ",".join(labels) if len(labels) < 3 else f"{labels[0]}…{labels[-1]}"
        shapes.append(Text(Role.EVENT, across, 1, label, "above"))
    return shapes

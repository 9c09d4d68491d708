"""Each index against its baseline: the numbers, the forest plot and the trend."""

from dataclasses import replace
from statistics import geometric_mean

from analytics.charts.numbers import number, signed
from analytics.charts.scenes import trend_scene
from analytics.gait.catalogue import MEASURES, Aspect, measures
from analytics.gait.change import Change
from common.charts import (
    Axis,
    Band,
    Bar,
    Key,
    Line,
    Point,
    Role,
    Scene,
    Shape,
    Text,
    number_axis,
    short_date,
)
from reports.monthly.content import MeasureRow
from reports.monthly.facts import Facts

_FOREST_KEYS = (
    Key(Role.VALUE, "point", "The month's change"),
    Key(Role.VALUE, "line", "Its 95 % interval"),
    Key(Role.WORSE, "band", "Worse by enough to matter"),
)
_DECLINE_KEY = Key(Role.WORSE, "bar", "The interval since the decline began")
THIS_MONTH_KEY = Key(Role.LEVEL_2, "bar", "This month")
_TONES = {"Worse": "bad", "Possibly worse": "warn", "Better": "good"}
_WIDEST_PERCENT = 100  # one wild interval must not squeeze the others to nothing


def main_fields(facts: Facts) -> list[str]:
    amounts = [field for field in measures(Aspect.AMOUNT) if field in facts.changes]
    return facts.record.fields_to_show(Aspect.GAIT) + amounts


def forest_scale(facts: Facts) -> Axis | None:
    """With no change in the middle. None if there is nothing to plot."""
    reaches = [
        max(-change.low, change.high, 1.2 * facts.percent_that_matters.get(field, 0))
        for field in main_fields(facts)
        if (change := facts.changes[field])
    ]
    if not reaches:
        return None
    reaches += [max(-each.change.low, each.change.high) for each in facts.declines.values()]
    reach = min(max(*reaches, 10), _WIDEST_PERCENT)
    return number_axis([-reach, reach], steps=5)


def forest_keys(facts: Facts) -> tuple[Key, ...]:
    return (*_FOREST_KEYS, _DECLINE_KEY) if facts.declines else _FOREST_KEYS


def forest_axis(scale: Axis) -> Scene:
    shapes: list[Shape] = [Line(Role.AXIS, ((0, 1), (1, 1)))]
    values = [value for value, _ in scale.ticks[1:-1]]
    for value in values:
        label = signed(value) + " %" * (value == values[-1])
        shapes.append(Text(Role.LABEL, scale.at(value), 1, label, "below"))
    description = f"The scale runs from {signed(scale.low)} to {signed(scale.high)} %."
    return Scene(description, 20, tuple(shapes), margin="none")


def measure_of(facts: Facts, field: str, scale: Axis | None = None) -> MeasureRow:
    index, change = MEASURES[field], facts.changes[field]
    reading = _reading(facts, field)
    tone = _TONES.get(reading, "")
    if decline := facts.declines.get(field):
        since = f"{signed(decline.change.percent)} % since {short_date(decline.onset)}"
        reading, tone = f"Worse: {since}", "bad"
    return MeasureRow(
        field=field,
        name=index.label.capitalize(),
        meaning=index.meaning,
        unit=f"{index.unit} a day" if index.is_total else index.unit,
        baseline=number(field, change.baseline if change else _baseline(facts, field)),
        value=number(field, change.recent if change else _value(facts, field)),
        change=f"{_percent(change.percent)} %" if change else "–",
        interval=f"{_percent(change.low)} to {_percent(change.high)}" if change else "",
        reading=reading,
        tone=tone,
        forest=_forest_line(facts, field, change, scale) if change and scale else None,
        trend=None if index.aspect == Aspect.AMOUNT else _trend(facts, field),
    )


def _percent(percent: float) -> str:
    """To a tenth, which is what shows on which side of zero a narrow interval ends."""
    return f"{percent:+,.1f}".replace("-", "−") if round(percent, 1) else "0.0"


def _baseline(facts: Facts, field: str) -> float | None:
    baselines = facts.record.baselines_of(field)
    band = baselines[-1].bands[field] if baselines else None
    return band.value if band else None


def _value(facts: Facts, field: str) -> float | None:
    """What was measured, though it is too little to compare."""
    record = facts.record
    since = max([facts.first, *(b.started for b in record.baselines_of(field)[-1:])])
    days = [d for d in record.days_with(field) if d.date >= since and not record.is_paused(d.date)]
    counted = [day for day in days if record.counts(day, field)]
    values = [value for day in counted or days if (value := getattr(day, field)) > 0]
    return geometric_mean(values) if values else None


def _reading(facts: Facts, field: str) -> str:
    change, matters = facts.changes[field], facts.percent_that_matters.get(field)
    if change is None:
        return "Not enough data"
    worsening = change.percent * MEASURES[field].worse
    if change.low <= 0 <= change.high:
        return "Possibly worse" if matters and worsening >= matters else "No clear change"
    if matters is None:
        return f"{'Higher' if change.percent > 0 else 'Lower'}; not part of the verdict"
    direction = "worse" if worsening > 0 else "better"
    return direction.capitalize() if abs(worsening) >= matters else f"Slightly {direction}"


def _forest_line(facts: Facts, field: str, change: Change, scale: Axis) -> Scene:
    shapes: list[Shape] = []
    if matters := facts.percent_that_matters.get(field):
        worse = MEASURES[field].worse
        near, far = scale.at(worse * matters), float(worse > 0)
        shapes.append(Band(Role.WORSE, ((near, 0.1), (far, 0.1), (far, 0.9), (near, 0.9))))
    for value, _ in scale.ticks[1:-1]:
        role = Role.GRID if value else Role.BASELINE
        shapes.append(Line(role, ((scale.at(value), 0), (scale.at(value), 1))))
    shapes.append(Line(Role.VALUE, ((scale.at(change.low), 0.5), (scale.at(change.high), 0.5))))
    for end in (change.low, change.high):
        if scale.low <= end <= scale.high:  # an end without its cap runs off the scale
            shapes.append(Line(Role.VALUE, ((scale.at(end), 0.36), (scale.at(end), 0.64))))
    shapes.append(Point(Role.VALUE, scale.at(change.percent), 0.5))
    if decline := facts.declines.get(field):
        ends = scale.at(decline.change.low), scale.at(decline.change.high)
        shapes.append(Bar(_DECLINE_KEY.role, *ends, 0.15, 0.29))
    limits = f"{_percent(change.low)} to {_percent(change.high)}"
    description = f"{_percent(change.percent)} %, with a 95 % interval of {limits}."
    return Scene(description, 40, tuple(shapes), margin="none")


def _trend(facts: Facts, field: str) -> Scene | None:
    if not facts.record.days_with(field):
        return None
    scene = replace(trend_scene(facts.record, field), height=130)
    period = facts.record.period
    if period.first == facts.first:
        return scene
    start = (facts.first - period.first).days / ((period.last - period.first).days + 1)
    strip = Bar(THIS_MONTH_KEY.role, start, 1, 0, 0.03)
    return replace(scene, shapes=(strip, *scene.shapes), legend=(*scene.legend, THIS_MONTH_KEY))

"""A patient's charts."""

from dataclasses import replace
from datetime import date, timedelta

import numpy as np

from analytics.baselines import Spectra
from analytics.charts.numbers import shown, with_unit
from analytics.charts.record import Record
from analytics.gait.catalogue import MEASURES
from analytics.gait.change import trend
from common import charts
from common.charts import Key, Line, Reading, Ribbon, Role, Scene, short_date
from patients.models import Patient

TREND_KEYS = (
    Key(Role.VALUE, "point", "A day's walking"),
    Key(Role.FAINT, "point", "Not counted: too little walking, or paused"),
    Key(Role.BASELINE, "band", "Baseline: the usual range"),
    Key(Role.TREND, "line", "Trend, with its 95 % band"),
)
SPAN_KEYS = {
    Role.WORSE: Key(Role.WORSE, "band", "Since the change began"),
    Role.PAUSED: Key(Role.PAUSED, "band", "Not monitored"),
}
NO_DATA_KEY = Key(Role.MISSING, "bar", "No data")
# The hours of wear at which a calendar's shades begin.
WEAR_STEPS_H = {Patient.WearPlan.ALL_DAY: (2, 8, 16), Patient.WearPlan.WALKS_ONLY: (0.1, 0.25, 0.5)}
_SPELT_OUT = {"h": "hours", "min": "minutes"}
LEVELS = (Role.LEVEL_0, Role.LEVEL_1, Role.LEVEL_2, Role.LEVEL_3)


def trend_scene(record: Record, field: str, *, regression: bool = True) -> Scene:
    """An index by day against its baselines. No regression crosses from one to the next."""
    readings = _readings(record, field, faint=True)
    ribbons = []
    for baseline in record.baselines_of(field):
        first, last = max(baseline.started, record.period.first), record.period.last
        if baseline.until:
            last = min(last, baseline.until - timedelta(1))
        if first > last:
            continue
        if band := baseline.bands.get(field):
            low, value, high = (shown(field, each) for each in (band.low, band.value, band.high))
            rows = [(day, low, value, high) for day in (first, last)]
            ribbons.append(Ribbon(Role.BASELINE, rows))
        used = [r for r in readings if r.role == Role.VALUE and first <= r.day <= last]
        if regression and (fit := trend([r.day for r in used], [r.value for r in used])):
            rows = list(zip(fit.dates, fit.low, fit.line, fit.high, strict=True))
            ribbons.append(Ribbon(Role.TREND, rows))
    roles = {reading.role for reading in readings} | {ribbon.role for ribbon in ribbons}
    return charts.time_series(
        _description(record, field, readings),
        record.period,
        readings,
        ribbons,
        legend=[*(key for key in TREND_KEYS if key.role in roles), *_span_keys(record)],
        y_title=MEASURES[field].unit,
    )


def amount_scene(record: Record, field: str) -> Scene:
    """Steps, walking time or wear time, a bar a day."""
    readings = _readings(record, field)
    unit = MEASURES[field].unit
    if unit == "h" and all(reading.value < 2 for reading in readings):
        unit, readings = "min", [replace(r, value=60 * r.value) for r in readings]
    has_gaps = len(readings) <= (record.period.last - record.period.first).days
    return charts.daily_bars(
        _description(record, field, readings),
        record.period,
        readings,
        legend=[NO_DATA_KEY] * has_gaps + _span_keys(record),
        y_title=f"{_SPELT_OUT.get(unit, unit).capitalize()} a day",
        in_hours=unit == "h",
    )


def wear_calendar(record: Record) -> Scene:
    readings = {reading.day: reading for reading in _readings(record, "wear_s")}
    steps_h = WEAR_STEPS_H[Patient.WearPlan(record.patient.wear_plan)]

    def cell(day: date) -> tuple[Role, str, str]:
        if found := readings.get(day):
            return LEVELS[sum(found.value >= step for step in steps_h)], found.tip, found.link
        if record.is_paused(day):
            return Role.PAUSED, f"{short_date(day)}: not monitored", ""
        return Role.MISSING, f"{short_date(day)}: no data", ""

    limits = [f"{step:g} h" if step >= 1 else f"{60 * step:g} min" for step in steps_h]
    labels = [f"Under {limits[0]}", *(f"{limit} or more" for limit in limits)]
    legend = [NO_DATA_KEY, *(Key(r, "bar", text) for r, text in zip(LEVELS, labels, strict=True))]
    legend += [replace(key, shape="bar") for key in _span_keys(record) if key.role == Role.PAUSED]
    description = _description(record, "wear_s", list(readings.values()))
    return charts.calendar(description, record.period, cell, legend)


def spectrum_scenes(spectra: Spectra) -> tuple[Scene, Scene] | None:
    """The baseline's spectrum, and on the same scale the recent one over its outline."""
    if spectra.baseline is None or spectra.recent is None:
        return None
    top = max(*spectra.baseline, *spectra.recent)
    before = spectrum_scene("Baseline walking", spectra.hz, spectra.baseline, top, Role.BASELINE)
    after = spectrum_scene("Recent walking", spectra.hz, spectra.recent, top)
    outline = [s for s in before.shapes if isinstance(s, Line) and s.role == Role.BASELINE]
    return before, replace(after, shapes=(*outline, *after.shapes))


def spectrum_scene(
    name: str, hz: list[float], power_g2: list[float], top_g2: float = 0, role: Role = Role.VALUE
) -> Scene:
    """Drawn as amplitude, on which the smaller peaks can still be seen."""
    strength_mg = 1000 * np.sqrt(power_g2)
    peak = int(strength_mg.argmax())
    return charts.spectrum(
        f"{name}: strongest at {hz[peak]:.1f} movements a second, with {strength_mg[peak]:.0f} mg.",
        hz,
        strength_mg,
        role=role,
        top=1000 * top_g2**0.5,
        x_title="Movements a second (Hz)",
        y_title="Strength (thousandths of g)",
    )


def _readings(record: Record, field: str, *, faint: bool = False) -> list[Reading]:
    return [
        Reading(
            day.date,
            shown(field, getattr(day, field)),
            f"{short_date(day.date)}: {with_unit(field, getattr(day, field))}",
            record.links[day.date],
            Role.FAINT if faint and not record.counts(day, field) else Role.VALUE,
        )
        for day in record.days_with(field)
    ]


def _span_keys(record: Record) -> list[Key]:
    roles = {span.role for span in record.period.spans}
    return [key for role, key in SPAN_KEYS.items() if role in roles]


def _description(record: Record, field: str, readings: list[Reading]) -> str:
    span = f"{short_date(record.period.first)} to {short_date(record.period.last)}"
    start = f"{MEASURES[field].label.capitalize()} by day, {span}."
    if not readings:
        return f"{start} There are no values."
    return f"{start} First value, {readings[0].tip}. Latest, {readings[-1].tip}."

"""How much the watch was worn."""

from statistics import median

from alerts.judging.histories import first_day_expected
from analytics.charts.scenes import NO_DATA_KEY, SPAN_KEYS
from analytics.gait.change.amounts import FULL_DAY_S
from common import charts
from common.charts import Period, Reading, Role, Scene, short_date
from common.charts.axes import days_between
from patients.models import Patient
from reports.monthly.content import Figure
from reports.monthly.facts import Facts

_HOUR_S = 3600


def plan_of(patient: Patient) -> str:
    all_day = patient.wear_plan == Patient.WearPlan.ALL_DAY
    return f"The plan is to wear it {'all day' if all_day else 'for walks only'}"


def days_worn(facts: Facts) -> int:
    """As the plan asks: minutes of wear are no day's wear, unless it is for walks only."""
    least_s = FULL_DAY_S if facts.record.all_day else 1
    return sum(day.wear_s >= least_s for day in facts.days)


def figures(facts: Facts) -> tuple[Figure, ...]:
    days = list(days_between(facts.first, facts.through))
    worn = [day for day in facts.days if day.wear_s > 0]
    began = min([first_day_expected(facts.patient), *(day.date for day in worn)])
    unmonitored = sum(day < began or facts.record.is_paused(day) for day in days)
    wear = _duration(median(day.wear_s for day in worn)) if worn else "–"
    steps = f"{median(day.steps for day in worn):,.0f}" if worn else "–"
    measured = len(facts.measured_days)
    return (
        Figure(
            f"Days worn {FULL_DAY_S // _HOUR_S} h or more" if facts.record.all_day else "Days worn",
            f"{days_worn(facts)} of {len(days) - unmonitored}",
            f"{unmonitored} not monitored" if unmonitored else f"{measured} with enough walking",
        ),
        Figure("Worn a day", wear, "median of days with data"),
        Figure("Walks", f"{facts.walks:,}", "of 30 s or more"),
        Figure("Steps a day", steps, "median, while worn"),
    )


def chart(facts: Facts) -> Scene | None:
    if not facts.days:
        return None
    in_hours = max(day.wear_s for day in facts.days) >= 2 * _HOUR_S
    unit, unit_s = ("Hours", _HOUR_S) if in_hours else ("Minutes", 60)
    readings = [
        Reading(day.date, day.wear_s / unit_s, f"{short_date(day.date)}: {_duration(day.wear_s)}")
        for day in facts.days
    ]
    pauses = [span for span in facts.record.period.spans if span.last >= facts.first]
    has_gaps = len(readings) <= (facts.through - facts.first).days
    return charts.daily_bars(
        f"{unit} of wear by day. The watch was worn as planned on {days_worn(facts)} days.",
        Period(facts.first, facts.through, pauses),
        readings,
        legend=[NO_DATA_KEY] * has_gaps + [SPAN_KEYS[Role.PAUSED]] * bool(pauses),
        y_title=f"{unit} worn each day",
        height=70,
        in_hours=in_hours,
    )


def _duration(seconds: float) -> str:
    if seconds >= 2 * _HOUR_S:
        return f"{seconds / _HOUR_S:.1f} h"
    return f"{seconds / 60:.0f} min" if seconds >= 60 else f"{seconds:.0f} s"

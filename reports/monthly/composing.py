"""From the facts of a month to the report's content."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date
from importlib.metadata import version
from statistics import median

import numpy as np
from django.conf import settings

from alerts.rule import wording
from alerts.rule.episodes import RULE_VERSION
from analytics import baselines
from analytics.charts.record import LEAST_TREMOR_SHOWN_S
from analytics.gait.change.days import MIN_BOUT_S
from analytics.gait.results import WINDOW_S
from common import charts
from common.charts import Curve, Key, Role, Scene
from patients.models import Patient
from reports.monthly import entries, measures, wear
from reports.monthly.content import Content, Identity, MeasureRow, Tally
from reports.monthly.facts import Facts, read_facts

METHOD = (
    "Walking is found in the watch's acceleration, and each index gets one value a day. Step rate "
    "and vigour come from bouts of any length, like compared with like; the others need walks of "
    f"{WINDOW_S} seconds. The month's days are compared with the patient's own baseline, on "
    "one body site and "
    "model of device, by geometric means in which outlying days count for less. Intervals allow "
    "for the likeness of neighbouring days. The verdict comes from the rule that raises the "
    "alerts, which asks for a change that is both clear and large enough to matter. This report "
    "supports clinical judgement and is not a diagnosis; the method has not been clinically "
    "validated."
)
LATE_ONSET = (
    " The month's figures include days before the decline began, so they can understate it."
)
SPECTRA_NOTE = (
    "Steady walking makes a tall, narrow peak at the step rate. A peak further left is slower, a "
    "lower one weaker, and a wider one more irregular."
)


def compose(patient: Patient, month: date, through: date) -> Content:
    facts = read_facts(patient, month, through)
    tally = _tally(facts)
    scale = measures.forest_scale(facts)
    main = [measures.measure_of(facts, field, scale) for field in measures.main_fields(facts)]
    published = measures.measure_of(facts, "published_entropy")
    return Content(
        clinic=settings.CLINIC_NAME,
        patient=_identity(patient),
        month=f"{month:%B %Y}",
        period=span(month, through),
        verdict=str(facts.conclusion.verdict),
        conclusion=facts.conclusion.sentence,
        notices=tuple(_notices(facts, tally)),
        basis=_basis(facts) + LATE_ONSET * bool(facts.declines) + _tremor(facts),
        measures=tuple(map(_without_legend, main)),
        forest_axis=measures.forest_axis(scale) if scale else None,
        forest_keys=measures.forest_keys(facts) if scale else (),
        wear=wear.figures(facts),
        wear_plan=wear.plan_of(patient),
        wear_chart=wear.chart(facts),
        alerts=tuple(entries.alert_entry(facts, alert) for alert in entries.alerts_of(facts)),
        trend_period=span(facts.record.period.first, through),
        trend_keys=_shared_legend(main),
        spectra=_spectra(facts),
        spectra_note=SPECTRA_NOTE,
        published=_without_legend(published),
        events=entries.events(facts),
        events_note=entries.events_note(facts),
        events_in_month=entries.events_in_month(facts),
        walk_tests=entries.walk_tests(facts),
        method=METHOD,
        versions=f"Algorithm version {tally.algorithm_version or 'none (no data)'}; "
        f"alert rule {RULE_VERSION}; gaitmonitor {version('gaitmonitor')}.",
        tally=tally,
    )


def span(first: date, last: date) -> str:
    """Such as "1 to 30 September 2022"."""
    if first == last:
        return wording.day(last)
    start = wording.day(first)
    if first.year == last.year:
        start = str(first.day) + f" {first:%B}" * (first.month != last.month)
    return f"{start} to {wording.day(last)}"


def _identity(patient: Patient) -> Identity:
    details = (
        patient.name and f"ID {patient.identifier}",
        patient.birth_date and f"Born {wording.day(patient.birth_date)}",
        patient.diagnosis,
        patient.team.name,
    )
    shown = tuple(detail for detail in details if detail)
    return Identity(patient.label, patient.identifier, shown, patient.simulated)


def _tally(facts: Facts) -> Tally:
    baseline = facts.summary.baseline
    pending = facts.patient.pending_days.filter(date__range=(facts.first, facts.through))
    return Tally(
        days_worn=wear.days_worn(facts),
        days_measured=len(facts.measured_days),
        days_unanalysed=pending.count(),
        walks=facts.walks,
        baseline=f"{baseline.first}/{baseline.last}" if baseline and baseline.first else "",
        algorithm_version=baseline.algorithm_version if baseline else "",
    )


def _notices(facts: Facts, tally: Tally) -> Iterator[str]:
    if facts.partial:
        covered = span(facts.first, facts.through)
        yield f"Partial report: the month had not ended. It covers {covered}."
    if tally.days_unanalysed:
        yield (
            f"The analysis of {wording.days(tally.days_unanalysed)} of this month had not "
            "finished, so the figures may change."
        )


def _basis(facts: Facts) -> str:
    summary, baseline = facts.summary, facts.summary.baseline
    if facts.walks and not facts.measured_days:
        return f"Some walking was found, but no day had the {MIN_BOUT_S} s that it needs to count."
    if not (baseline and baseline.usable and baseline.first and baseline.last):
        return "There is no baseline to compare with yet."
    usual = f"{span(baseline.first, baseline.last)} ({wording.days(baseline.days)})"
    if not (summary.first and summary.last and any(facts.changes.values())):
        return f"Too few days can be compared with the baseline of {usual}."
    recent = f"{span(summary.first, summary.last)} ({wording.days(summary.days)} with walking)"
    return f"{recent} against the baseline of {usual}."


def _tremor(facts: Facts) -> str:
    days = [day for day in facts.days if day.wear_s]
    minutes = median(day.tremor_s or 0 for day in days) / 60 if days else 0
    if minutes < LEAST_TREMOR_SHOWN_S / 60:
        return ""
    size_g = median(day.tremor_g for day in days if day.tremor_g)
    return f" Tremor: a median of {minutes:.0f} min a day, at {size_g:.2f} g."


def _spectra(facts: Facts) -> Scene | None:
    """As amplitude, on which the smaller peaks can still be seen."""
    found = baselines.spectra(facts.patient, facts.summary)
    in_month = found.recent or (facts.measured_days and found.baseline)
    baseline = facts.summary.baseline
    usual = "Baseline" if baseline and baseline.usable else "The days so far"
    both = (usual, Role.BASELINE, found.baseline), ("This month", Role.VALUE, found.recent)
    shown = [(name, role, power) for name, role, power in both if power and in_month]
    if not shown:
        return None
    peaks = (f"{name}: strongest at {found.hz[np.argmax(g2)]:.1f} Hz." for name, _, g2 in shown)
    return charts.curves(
        f"The spectrum of the walk. {' '.join(peaks)}",
        [Curve(found.hz, 1000 * np.sqrt(power), name, role) for name, role, power in shown],
        x_title="Movements a second (Hz)",
        y_title="Strength (thousandths of g)",
        height=130,
    )


def _shared_legend(main: Sequence[MeasureRow]) -> tuple[Key, ...]:
    return tuple(dict.fromkeys(key for each in main if each.trend for key in each.trend.legend))


def _without_legend(measure: MeasureRow) -> MeasureRow:
    return replace(measure, trend=measure.trend and replace(measure.trend, legend=()))

"""What the database holds on one patient's month."""

from collections import defaultdict
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from typing import Any

from alerts.judging import verdict_for
from alerts.judging.histories import history_of
from alerts.models import Kind, Verdict
from alerts.rule import Conclusion, Thresholds, episodes_of
from alerts.thresholds import thresholds_for
from analytics.charts.record import Record, is_measured, read_record
from analytics.gait.change import Baseline, Change, Summary, summarise
from analytics.gait.change.summaries import amount_changes, latest_changes
from patients.models import Patient
from reports.monthly import months

TREND_MONTHS = 3  # the report's own, and those before it
MOST_MARKERS = 10  # of clinical events; more would hide the trend


@dataclass(frozen=True)
class _ReportRecord(Record):
    month: date

    @cached_property
    def baselines(self) -> dict[str, list[Baseline]]:
        """A baseline that is still growing is drawn as it stood for the month's comparison."""
        found = super().baselines
        for source, stretches in self.stretches_by_source.items():
            if compared_with := summarise(stretches, self.month).baseline:
                found[source] = [*found[source][:-1], compared_with]
        return found

    @cached_property
    def links(self) -> dict[date, str]:
        """None, since a day may be gone long before its report is."""
        return defaultdict(str)


@dataclass(frozen=True)
class Decline:
    """What the alert rule found in one index, at the month's end."""

    onset: date
    change: Change


@dataclass(frozen=True)
class Facts:
    patient: Patient
    first: date
    through: date
    record: Record  # reaches back before the month, for the trends
    conclusion: Conclusion
    declines: dict[str, Decline]  # those that began after the first day that is compared
    summary: Summary
    changes: dict[str, Change | None]  # with walking time, where the rule watches it
    percent_that_matters: dict[str, float]

    @property
    def partial(self) -> bool:
        return self.through < months.last_day(self.first)

    @cached_property
    def days(self) -> list[Any]:
        """The month's monitored days that have data."""
        days = (day for day in self.record.days if day.date >= self.first)
        return [day for day in days if not self.record.is_paused(day.date)]

    @cached_property
    def measured_days(self) -> list[Any]:
        return list(filter(is_measured, self.days))

    @cached_property
    def walks(self) -> int:
        days = self.patient.days.filter(pk__in=[day.pk for day in self.days])
        return sum(days.values_list("walk_count", flat=True))


def read_facts(patient: Patient, month: date, through: date) -> Facts:
    earlier = patient.days.filter(date__range=(months.shifted(month, 1 - TREND_MONTHS), month))
    start = earlier.order_by("date").values_list("date", flat=True).first() or month
    record = read_record(patient, start, through)
    markers = record.period.markers[-MOST_MARKERS:]
    record = replace(record, period=replace(record.period, markers=markers))
    summary = summarise(record.stretches, month)
    thresholds = thresholds_for(patient)
    changes = latest_changes(record.stretches_by_source.values(), month)
    changes |= amount_changes(record.stretches_by_source.values(), month, all_day=record.all_day)
    conclusion = verdict_for(patient, month, through)
    declines = {}
    if conclusion.verdict == Verdict.WORSE:
        declines = _declines(patient, summary.first or month, through, thresholds)
    return Facts(
        patient,
        month,
        through,
        _ReportRecord(**vars(record), month=month),
        conclusion,
        declines,
        summary,
        changes,
        thresholds.percents(),
    )


def _declines(
    patient: Patient, after: date, through: date, thresholds: Thresholds
) -> dict[str, Decline]:
    found = {}
    for episode in episodes_of(history_of(patient, through), thresholds):
        if episode.kind != Kind.NO_DATA and not episode.ending and episode.onset > after:
            evidence = episode.last_findings().latest
            for field in evidence["worse"]:
                found[field] = Decline(episode.onset, Change(**evidence["changes"][field]))
    return found

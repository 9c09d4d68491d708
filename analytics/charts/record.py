"""What is known of a patient over a range of days, read once for all the charts of a page."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property
from typing import Any

from analytics.baselines import days_of, starts_of
from analytics.charts.measures import MEASURES
from analytics.gait.change import MIN_WINDOWS, Baseline, Stretch, baseline_of, stretches_of
from common import links
from common.charts import Marker, Period, Role, Span
from patients.models import ClinicalEvent, Patient


@dataclass(frozen=True)
class Record:
    patient: Patient
    period: Period
    days: list[Any]  # rows with pk, date, walking_windows and each of MEASURES
    stretches: list[Stretch]  # the history up to the period's end, a stretch for each baseline
    events: list[ClinicalEvent]  # the charts number them from 1

    @cached_property
    def baselines(self) -> list[Baseline]:
        """Those in force at some time in the period."""
        first = self.period.first
        return [baseline_of(s) for s in self.stretches if not s.until or s.until > first]

    @cached_property
    def links(self) -> dict[date, str]:
        return {day.date: links.day(self.patient.pk, day.pk) for day in self.days}

    def counts(self, day: Any) -> bool:
        """Whether the rule uses a day's indices."""
        return is_measured(day) and not self.is_paused(day.date)

    def is_paused(self, day: date) -> bool:
        return any(s.role == Role.PAUSED and s.first <= day <= s.last for s in self.period.spans)


def read_record(
    patient: Patient,
    first: date,
    last: date,
    shaded: Sequence[Span] = (),
    marked: Sequence[Marker] = (),
) -> Record:
    days = patient.days.filter(date__range=(first, last)).order_by("date")
    events = list(patient.events.filter(date__range=(first, last)))
    pauses = [
        Span(Role.PAUSED, pause.starts_on, pause.ends_on - timedelta(1) if pause.ends_on else last)
        for pause in patient.pauses.filter(starts_on__lte=last).exclude(ends_on__lte=first)
    ]
    markers = [Marker(event.date, str(n)) for n, event in enumerate(events, 1)]
    return Record(
        patient,
        Period(
            first, last, [*shaded, *(p for p in pauses if p.first <= p.last)], [*markers, *marked]
        ),
        list(days.values_list("pk", "date", "walking_windows", *MEASURES, named=True)),
        stretches_of(days_of(patient, last), starts_of(patient, last)),
        events,
    )


def is_measured(day: Any) -> bool:
    """Whether a day has walking enough for its indices to be used."""
    return bool(day.walking_windows >= MIN_WINDOWS)

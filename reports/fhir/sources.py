"""Where each type of resource comes from. Reads, searches and the Bundle all work from this."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import date, timedelta
from functools import partial
from typing import Any

from django.db.models import (
    Case,
    DateTimeField,
    Exists,
    ExpressionWrapper,
    F,
    OuterRef,
    Q,
    QuerySet,
    Value,
    When,
)

from alerts.models import Alert, Outcome, State
from analytics.gait.catalogue import MEASURES, SAMPLES, Measure
from analytics.models import Day, Walk
from patients.models import Assignment, Patient
from recordings.models import PendingDay
from reports.fhir import codes, observations, records
from reports.fhir.codes import Json, local
from reports.fhir.dates import Extent
from reports.fhir.elements import resource
from reports.models import Report

KEY = "[1-9][0-9]{0,17}"
NOTHING = Q(pk__in=[])


@dataclass(frozen=True)
class Source:
    """Rows of one table, each of which makes one resource."""

    type: str
    rows: QuerySet[Any]
    elements: Callable[[Any], Json]
    id_prefix: str = ""
    to_patient: str = "patient_id"
    day: str = ""  # the field to sort by
    dates: dict[str, Extent] = field(default_factory=dict)  # by search parameter
    codings: dict[str, Json] = field(default_factory=dict)  # what every row has, by parameter
    has_status: bool = True  # as the annotation `fhir_status`
    only: Q = field(default_factory=Q)

    def of(self, patients: Any) -> QuerySet[Any]:
        return self.rows.filter(self.only, **{f"{self.to_patient}__in": patients})

    def id_of(self, row: Any) -> str:
        return f"{self.id_prefix}{row.pk}"

    def with_id(self, id: str) -> Q:
        found = re.fullmatch(f"{self.id_prefix}({KEY})", id)
        return Q(pk=found[1]) if found else NOTHING

    def resource(self, row: Any, patient: Patient) -> Json:
        """`patient` is the row's, with their assignments prefetched."""
        if not isinstance(row, Patient):
            row.patient = patient
        return resource(self.type, self.id_of(row), patient, self.elements(row))


class MonthlySource(Source):
    """A month keeps its id from version to version, so a receiver replaces the one it has."""

    def id_of(self, row: Any) -> str:
        return f"{row.patient_id}-{row.month:%Y-%m}"

    def with_id(self, id: str) -> Q:
        found = re.fullmatch(f"({KEY})-([12][0-9]{{3}})-(0[1-9]|1[0-2])", id)
        if not found:
            return NOTHING
        return Q(patient_id=found[1], month=date(int(found[2]), int(found[3]), 1))


def _status(otherwise: str, *cases: tuple[Any, str]) -> Case:
    return Case(*(When(case, then=Value(code)) for case, code in cases), default=Value(otherwise))


def _analysis_status(day: str) -> Case:
    pending = PendingDay.objects.filter(patient=OuterRef("patient"), date=OuterRef(day))
    return _status("final", (Exists(pending), "preliminary"))


_DAYS = Day.objects.with_measures().defer("spectrum").annotate(fhir_status=_analysis_status("date"))
_WALKS = Walk.objects.annotate(
    fhir_status=_analysis_status("day__date"), algorithm_version=F("day__algorithm_version")
).alias(
    ends_at=ExpressionWrapper(F("start") + F("duration_s") * timedelta(seconds=1), DateTimeField())
)
_FLAGS = Alert.objects.defer("raised_on", "latest").annotate(
    fhir_status=_status(
        "active",
        (Q(outcome=Outcome.WITHDRAWN), "entered-in-error"),
        (Q(state=State.RESOLVED), "inactive"),
    )
)
_TASKS = (
    Alert.objects.defer("raised_on", "latest")
    .select_related("assignee")
    .annotate(
        fhir_status=_status(
            "requested",
            (Q(outcome__in=[Outcome.WITHDRAWN, Outcome.CLEARED]), "cancelled"),
            (Q(state=State.RESOLVED), "completed"),
            (Q(state=State.SNOOZED), "on-hold"),
            (Q(state=State.ACKNOWLEDGED), "in-progress"),
        )
    )
)
_EARLIER_WHOLE_REPORTS = Report.objects.filter(
    patient=OuterRef("patient"),
    month=OuterRef("month"),
    version__lt=OuterRef("version"),
    partial=False,
)
_REPORTS = (
    Report.objects.current()
    .defer("content")
    .annotate(
        fhir_status=_status(
            "final", (Q(partial=True), "partial"), (Exists(_EARLIER_WHOLE_REPORTS), "amended")
        )
    )
)
_EPISODE = Extent("date", "resolved_at", days=("date",), open_ended=True)


def _daily(measure: Measure) -> Source:
    return Source(
        "Observation",
        _DAYS.with_samples() if measure.source == SAMPLES else _DAYS,
        partial(observations.daily_value, measure),
        id_prefix=f"{measure.fhir.code}-",
        day="date",
        dates={"date": Extent("date", "date", days=("date",))},
        codings={"code": codes.coding_of(measure.fhir), "category": codes.ACTIVITY},
        only=Q(**{f"{measure.field}__isnull": False}),
    )


SOURCES = [
    Source("Patient", Patient.objects.all(), records.patient, to_patient="pk", has_status=False),
    Source("Device", Assignment.objects.select_related("device"), records.device, has_status=False),
    *map(_daily, MEASURES.values()),
    Source(
        "Observation",
        _WALKS,
        observations.walk,
        id_prefix="walk-",
        day="day__date",
        dates={"date": Extent("start", "ends_at")},
        codings={"code": local("walk"), "category": codes.ACTIVITY},
    ),
    Source("Flag", _FLAGS, records.flag, day="date", dates={"date": _EPISODE}),
    Source(
        "Task",
        _TASKS,
        records.task,
        day="date",
        dates={"date": _EPISODE, "authored-on": Extent("created_at", "created_at")},
        codings={"code": local("review-alert")},
    ),
    MonthlySource(
        "DiagnosticReport",
        _REPORTS,
        records.diagnostic_report,
        day="month",
        dates={"date": Extent("month", "through", days=("month", "through"))},
        codings={"code": local("monthly-report")},
    ),
]
TYPES = {source.type: [each for each in SOURCES if each.type == source.type] for source in SOURCES}

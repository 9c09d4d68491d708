"""One word for how each patient stands. An old verdict never passes for today's."""

from dataclasses import dataclass
from datetime import date
from typing import Any

from django.db import models
from django.db.models import Case, Count, Min, Q, QuerySet, When
from django.utils import timezone

from alerts.models import Verdict
from alerts.service_health import NIGHT
from patients.models import Patient
from patients.models.patients import PatientQuerySet
from patients.zones import zones_by_last_night_day


class Status(models.IntegerChoices):
    """In order of need."""

    WORSE = 1
    NOT_CHECKED = 2, "Not checked"
    NOT_ENOUGH_DATA = 3, "Not enough data"
    STABLE = 4
    BETTER = 5
    PAUSED = 6
    DISCHARGED = 7

    @property
    def tone(self) -> str:
        return {1: "bad", 2: "warn", 3: "warn", 4: "good", 5: "info"}.get(self.value, "")


@dataclass(frozen=True)
class Census:
    counts: dict[Status, int]
    checked_through: date | None  # of those who were checked, the day that all have reached

    @property
    def judged(self) -> int:
        return sum(self.counts[each] for each in (Status.WORSE, Status.STABLE, Status.BETTER))

    @property
    def unjudged(self) -> int:
        return self.counts[Status.NOT_CHECKED] + self.counts[Status.NOT_ENOUGH_DATA]

    @property
    def monitored(self) -> int:
        return self.judged + self.unjudged

    @property
    def worse(self) -> int:
        return self.counts[Status.WORSE]

    @property
    def paused(self) -> int:
        return self.counts[Status.PAUSED]


def with_status(patients: PatientQuerySet) -> QuerySet[Any]:
    """Each patient gets `status`, the value of a Status."""
    return _with_status(patients, zones_by_last_night_day(timezone.now() - NIGHT))


def _with_status(patients: PatientQuerySet, due: dict[date, list[str]]) -> QuerySet[Any]:
    current = Q(pk__in=[])
    for day, zones in due.items():
        current |= Q(timezone__in=zones, standing__judged_through__gte=day)
    by_verdict = Case(
        When(standing__verdict=Verdict.STABLE, then=Status.STABLE.value),
        When(standing__verdict=Verdict.BETTER, then=Status.BETTER.value),
        default=Status.NOT_ENOUGH_DATA.value,
    )
    return patients.annotate(
        status=Case(
            When(state=Patient.State.DISCHARGED, then=Status.DISCHARGED.value),
            When(state=Patient.State.PAUSED, then=Status.PAUSED.value),
            When(standing__verdict=Verdict.WORSE, then=Status.WORSE.value),
            When(current, then=by_verdict),
            default=Status.NOT_CHECKED.value,
        )
    )


def status_of(patient: Patient) -> Status:
    due = {patient.last_night_day(timezone.now() - NIGHT): [patient.timezone]}
    alone = _with_status(Patient.objects.filter(pk=patient.pk), due)
    return Status(alone.values_list("status", flat=True).get())


def census(patients: QuerySet[Any]) -> Census:
    """Of patients `with_status`."""
    rows = patients.values_list("status").annotate(Count("pk"), Min("standing__judged_through"))
    counts, reached = dict.fromkeys(Status, 0), []
    for status, count, through in rows:
        counts[Status(status)] = count
        if through and status not in (Status.NOT_CHECKED, Status.PAUSED, Status.DISCHARGED):
            reached.append(through)
    return Census(counts, min(reached, default=None))

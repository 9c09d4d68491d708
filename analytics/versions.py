"""Days that an earlier model or algorithm analysed."""

from math import inf

from django.db import transaction
from django.db.models import Exists, OuterRef, Q, QuerySet

from analytics.gait import algorithm_version
from analytics.models import Day
from patients import audit
from patients.locking import lock_patient
from patients.models import Patient, Staff
from recordings.models.pending import PendingDay, mark_pending
from recordings.store import sample_days


def outdated_days() -> QuerySet[Day]:
    """Those that can still be analysed again."""
    current = algorithm_version()
    other = Q(algorithm_version__lt=current) | Q(algorithm_version__gt=current)  # uses the index
    return Day.objects.with_samples().filter(other, samples_removed=False)


@transaction.atomic
def reopen(actor: Staff | None, patient: Patient, *, everything: bool = False) -> int:
    """Put a patient's outdated days on the work list together, so none is judged half-done."""
    lock_patient(patient.pk)
    with_samples = Day.objects.with_samples().filter(samples_removed=False)
    days = with_samples if everything else outdated_days()
    dates = list(days.filter(patient=patient).values_list("date", flat=True))
    if dates:
        mark_pending(patient.pk, dates)
        audit.record(actor, "days.reopened", patient, version=algorithm_version(), days=len(dates))
    return len(dates)


def queue_reanalysis(most_waiting: int | None = None) -> int:
    """Reopen outdated days, those of monitored patients first. Returns how many.

    A patient is not judged while their days wait, so a service takes only enough patients to
    keep `most_waiting` days on the list. The others are still watched for silence meanwhile.
    """
    patients = Patient.objects.filter(pk__in=_unlisted().values("patient"))
    room = inf if most_waiting is None else most_waiting - _days_on_the_list()
    reopened = 0
    for some in (patients.monitored(), patients) if room > 0 else ():
        for patient in some.order_by("pk"):
            reopened += _reopen_what_has_samples(patient)
            if reopened >= room:
                return reopened
    return reopened


@transaction.atomic
def _reopen_what_has_samples(patient: Patient) -> int:
    """Nobody asked for this, so it must never erase results whose samples are gone."""
    lock_patient(patient.pk)
    without = _unlisted().filter(patient=patient).exclude(date__in=sample_days(patient))
    without.update(samples_removed=True)
    return reopen(None, patient)


def _unlisted() -> QuerySet[Day]:
    waiting = PendingDay.objects.filter(patient=OuterRef("patient"), date=OuterRef("date"))
    return outdated_days().exclude(Exists(waiting))


def _days_on_the_list() -> int:
    """Those that wait only to be analysed again, and have not failed."""
    outdated = outdated_days().filter(patient=OuterRef("patient"), date=OuterRef("date"))
    return PendingDay.objects.filter(Exists(outdated), failures=0).count()

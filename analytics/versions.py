"""Days that an earlier model or algorithm analysed."""

from django.db import transaction
from django.db.models import Q, QuerySet

from analytics.gait import algorithm_version
from analytics.models import Day
from patients import audit
from patients.locking import lock_patient
from patients.models import Patient, Staff
from recordings.models.pending import mark_pending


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

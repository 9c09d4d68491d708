from datetime import date, datetime
from typing import Any

from django.dispatch import receiver

from common.times import day_bounds
from patients.models import Patient
from patients.signals import ownership_changed
from recordings.models.pending import mark_pending
from recordings.store import sample_days


@receiver(ownership_changed)
def reopen_days(patient: Patient, start: datetime, end: datetime | None, **_: Any) -> None:
    """Samples have changed hands, so each day that the span touches is analysed again."""
    zone = patient.zone
    first = start.astimezone(zone).date()
    last = end.astimezone(zone).date() if end else date.max
    days = sample_days(patient, day_bounds(first, zone)[0], end and day_bounds(last, zone)[1])
    # A job may be reading, right now, a day whose samples the patient has just lost.
    days.update(
        patient.pending_days.filter(date__range=(first, last)).values_list("date", flat=True)
    )
    mark_pending(patient.pk, days)

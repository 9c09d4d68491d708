"""Recording what happened to a patient."""

from datetime import date

from django.db import transaction

from common.errors import InputError
from patients import audit
from patients.models import ClinicalEvent, Patient, Staff
from patients.validation import save_valid

EARLIEST = date(1900, 1, 1)


@transaction.atomic
def record_event(actor: Staff, patient: Patient, kind: str, date: date, note: str = "") -> None:
    if date < EARLIEST:
        raise InputError(f"The year {date.year} is too long ago. Give all four of its digits.")
    if date > patient.today():
        raise InputError("The date must be today or in the past.")
    if kind == ClinicalEvent.Kind.OTHER and not note.strip():
        raise InputError("Say in the note what happened.")
    event = ClinicalEvent(patient=patient, kind=kind, date=date, note=note, recorded_by=actor)
    save_valid(event)
    audit.record(actor, "event.recorded", patient, event=event.pk)


@transaction.atomic
def remove_event(actor: Staff, event: ClinicalEvent) -> None:
    audit.record(actor, "event.removed", event.patient, event=event.pk)
    event.delete()

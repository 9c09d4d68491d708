"""Recording what happened to a patient."""

from datetime import date

from django.db import transaction

from common.errors import InputError
from patients import audit
from patients.locking import lock_patient, reread
from patients.models import ClinicalEvent, Patient, Staff
from patients.validation import past_date_problem, save_valid


@transaction.atomic
def record_event(actor: Staff, patient: Patient, kind: str, date: date, note: str = "") -> None:
    lock_patient(patient.pk)
    reread(patient)
    if problem := past_date_problem(date, patient.today(), patient.birth_date):
        raise InputError(problem)
    if kind == ClinicalEvent.Kind.OTHER and not note.strip():
        raise InputError("Say in the note what happened.")
    event = ClinicalEvent(patient=patient, kind=kind, date=date, note=note, recorded_by=actor)
    save_valid(event)
    audit.record(actor, "event.recorded", patient, event=event.pk)


@transaction.atomic
def remove_event(actor: Staff, event: ClinicalEvent) -> None:
    lock_patient(event.patient_id)
    audit.record(actor, "event.removed", event.patient, event=event.pk)
    event.delete()

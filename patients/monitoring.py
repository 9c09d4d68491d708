"""Pausing, resuming and ending a patient's monitoring."""

from datetime import datetime

from django.db import transaction

from patients import assignments, audit
from patients.models import Patient, Staff
from patients.signals import monitoring_changed


@transaction.atomic
def pause(actor: Staff | None, patient: Patient, reason: str) -> None:
    _open_pause(patient, reason)
    _set_state(actor, patient, Patient.State.PAUSED)


@transaction.atomic
def resume(actor: Staff | None, patient: Patient, since: datetime | None = None) -> None:
    """From today, or from an earlier `since`: days that stay paused are never judged."""
    today = patient.today()
    first_day = min(since.astimezone(patient.zone).date(), today) if since else today
    for open_pause in patient.pauses.filter(ends_on=None):
        open_pause.ends_on = max(first_day, open_pause.starts_on)
        open_pause.save()
    _set_state(actor, patient, Patient.State.MONITORED)


@transaction.atomic
def discharge(actor: Staff | None, patient: Patient, reason: str) -> None:
    """End monitoring and free the device. The record stays."""
    _open_pause(patient, reason)
    assignments.end_now(actor, patient)
    _set_state(actor, patient, Patient.State.DISCHARGED)


def _open_pause(patient: Patient, reason: str) -> None:
    patient.pauses.update_or_create(
        ends_on=None,
        defaults={"reason": reason},
        create_defaults={"starts_on": patient.today(), "reason": reason},
    )


def _set_state(actor: Staff | None, patient: Patient, state: Patient.State) -> None:
    patient.state = state
    patient.save(update_fields=["state"])
    audit.record(actor, f"patient.{state}", patient)
    monitoring_changed.send(Patient, patient=patient)

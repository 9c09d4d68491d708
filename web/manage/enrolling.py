"""Enrolling and pairing, with the care that a form needs and a script does not."""

from datetime import datetime
from typing import Any

from django.conf import settings
from django.db import transaction
from django.utils import timezone

from common.db import lock_until_commit
from common.errors import InputError
from patients import assignments, enrolment, monitoring, tokens
from patients.models import Assignment, Device, Patient, Staff


@transaction.atomic
def enrol_new(actor: Staff, identifier: str, serial: str, **details: Any) -> enrolment.Enrolment:
    """Never changes a patient who is already there. A used device loses its old tokens."""
    lock_until_commit("assignments")
    if Patient.objects.filter(identifier__iexact=identifier).exists():
        raise InputError(f"Patient {identifier} is already enrolled.")
    if used := Device.objects.filter(serial=serial).first():
        tokens.revoke_all(actor, used)
    return enrolment.enrol(actor, identifier, serial, simulated=settings.DEMO, **details)


@transaction.atomic
def pair(
    actor: Staff,
    patient: Patient,
    serial: str,
    *,
    site: str,
    since: datetime | None,
    device_model: str = "",
    keep_token: bool = False,
) -> tuple[Device, str]:
    """Returns the device and its new token, which is empty if it keeps the one it has."""
    lock_until_commit("assignments")
    device = enrolment.register_device(serial, device_model)
    if patient.state == Patient.State.DISCHARGED:
        monitoring.resume(actor, patient, since)
    assignments.assign(actor, device, patient, site, since or timezone.now())
    if keep_token and device.tokens.filter(revoked_at=None).exists():
        return device, ""
    return device, tokens.replace(actor, device)


def wearer_of(serial: str) -> Patient | None:
    """Whoever has the device until further notice."""
    held = Assignment.objects.filter(device__serial=serial, ends_at=None).select_related("patient")
    return next((assignment.patient for assignment in held), None)

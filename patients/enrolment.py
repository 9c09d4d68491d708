"""Enrolling patients, and changing their details."""

import re
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from django.db import transaction
from django.utils import timezone

from common.db import lock_until_commit
from common.errors import InputError
from common.times import from_us, zone_named
from patients import assignments, audit, monitoring, tokens
from patients.models import Assignment, Device, Patient, Site, Staff, Team
from patients.models.devices import SERIAL_PATTERN, TRUNK_SITES
from patients.signals import monitoring_changed, team_changed
from patients.validation import save_valid


@dataclass(frozen=True)
class Enrolment:
    patient: Patient
    device: Device
    assignment: Assignment
    token: str  # shown once; only its hash is stored


@transaction.atomic
def enrol(
    actor: Staff | None,
    identifier: str,
    serial: str,
    *,
    site: str = Site.WRIST,
    since: datetime | None = None,
    device_model: str = "",
    token: str = "",
    **details: Any,
) -> Enrolment:
    """Pair a patient with a device; either may be new. `details` are fields of the patient."""
    lock_until_commit("assignments")
    patient = Patient.objects.filter(identifier=identifier.strip()).first()
    if patient is None:
        patient = Patient(identifier=identifier.strip(), **({"team": Team.default()} | details))
        zone_named(patient.timezone)
        save_valid(patient)
        audit.record(actor, "patient.enrolled", patient)
    device = register_device(serial, device_model)
    assignment = assignments.assign(actor, device, patient, site, since or timezone.now())
    # After the assignment, since a device is locked before its patient.
    change_details(actor, patient, **details)
    if patient.state == Patient.State.DISCHARGED:
        monitoring.resume(actor, patient, since)
    return Enrolment(patient, device, assignment, tokens.issue(actor, device, token))


def register_device(serial: str, model: str = "") -> Device:
    serial = serial.strip()
    if not re.fullmatch(SERIAL_PATTERN, serial):
        raise InputError(
            f"{serial!r} cannot be a device's serial: use letters, digits and . _ : - only."
        )
    device = Device.objects.filter(serial=serial).first()
    if device is None:
        device = Device(serial=serial, model=model.strip())
        save_valid(device)
    return device


@transaction.atomic
def change_details(actor: Staff | None, patient: Patient, **details: Any) -> None:
    stored = Patient.objects.select_for_update(no_key=True).get(pk=patient.pk)
    changed = sorted(field for field, value in details.items() if getattr(stored, field) != value)
    if not changed:
        return
    for field in changed:
        setattr(stored, field, details[field])
    zone_named(stored.timezone)
    save_valid(stored)
    patient.refresh_from_db()
    audit.record(actor, "patient.changed", patient, fields=changed)
    if "timezone" in changed:
        assignments.announce(patient, from_us(0), None)
    elif "height_cm" in changed:  # walking speed is derived from it
        for worn in patient.assignments.filter(site__in=TRUNK_SITES):
            assignments.announce(patient, worn.starts_at, worn.ends_at)
    if "wear_plan" in changed:
        monitoring_changed.send(Patient, patient=patient)
    if "team" in changed:
        team_changed.send(Patient, patient=patient)

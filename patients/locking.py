"""The one way to lock a patient or a device.

A transaction takes all its locks before it reads what it will change, and in this order: the
clinic, patients by key, devices by key, and only then rows. Two can therefore never wait for each
other. A lock lasts until the commit, and taking it again is harmless.
"""

from django.core.exceptions import ObjectDoesNotExist
from django.db.models import Q

from common.db import lock_those_free, lock_until_commit
from common.errors import InputError
from patients.models import Assignment, Device, Patient


def lock_clinic() -> None:
    """Admits one action at a time that may touch several patients, add one, or change staff."""
    lock_until_commit("assignments")


def lock_patient(patient_id: int) -> None:
    """Call this first in any transaction that changes one patient, or what is derived for them."""
    lock_until_commit("patient", patient_id)


def lock_device(device_id: int) -> None:
    """All that storing samples needs. While it is held, the device's wearers cannot change."""
    lock_until_commit("device", device_id)


def lock_free_devices(device_ids: list[int]) -> set[int]:
    """Those that nobody else holds. It never waits, so the order does not matter."""
    return lock_those_free("device", device_ids)


def lock_patients_and_devices(patient: Patient | None = None, device: Device | None = None) -> None:
    """Call this first, instead, if the action can change whose samples are whose.

    A hand-over reaches a device's other wearers, so they are locked too. So is every device of
    them all, since intake marks a patient's days while it holds only the device.
    """
    lock_clinic()  # no assignment can now come or go, so the two sets stay complete
    patient_ids = {patient.pk} if patient else set()
    device_ids = {device.pk} if device else set()
    theirs = Assignment.objects.filter(patient__in=patient_ids).values("device")
    shared = Assignment.objects.filter(Q(device__in=device_ids) | Q(device__in=theirs))
    patient_ids.update(shared.values_list("patient", flat=True))
    worn = Assignment.objects.filter(patient__in=patient_ids)
    device_ids.update(worn.values_list("device", flat=True))
    for patient_id in sorted(patient_ids):
        lock_patient(patient_id)
    for device_id in sorted(device_ids):
        lock_device(device_id)


def reread(record: Patient | Device | Assignment) -> None:
    """Bring a record up to date, once its lock is held."""
    try:
        record.refresh_from_db()
    except ObjectDoesNotExist:
        gone = "withdrawn" if isinstance(record, Assignment) else "erased"
        raise InputError(f"This {record._meta.verbose_name} has been {gone} already.") from None

"""Erasing a patient."""

from django.db import connection, transaction
from django.db.models import Q, QuerySet
from django.utils import timezone

from common.errors import InputError
from patients import assignments, audit, tokens
from patients.locking import lock_patients_and_devices
from patients.models import Assignment, Patient, Staff
from recordings.imports import import_upload
from recordings.models import HeldRows, Import
from recordings.store.removing import remove_samples

_UNFINISHED = Q(state__in=[Import.State.WAITING, Import.State.RUNNING])
_CAUSE_ERASED = "The import failed. The cause was erased with a patient who once had this device."


def erase(actor: Staff | None, patient: Patient) -> int:
    """Remove everything about a patient but the audit trail, which knows them by key alone.

    Returns the number of samples removed.
    """
    # Only reading a file tells whose samples it holds.
    for assignment in patient.assignments.all():
        for upload in _files(assignment).filter(_UNFINISHED, pieces__number=0):
            import_upload(upload.pk)
    return _erase(actor, patient)


@transaction.atomic
def _erase(actor: Staff | None, patient: Patient) -> int:
    lock_patients_and_devices(patient)
    for assignment in patient.assignments.select_related("device"):
        _forget_files(assignment)
        if _may_be_wearing(assignment):
            tokens.revoke_all(actor, assignment.device)
            HeldRows.objects.filter(device=assignment.device).delete()
    for planned in patient.assignments.filter(starts_at__gt=timezone.now()):
        assignments.withdraw(actor, planned)  # or the watch's present wearer would still lose it
    samples = remove_samples(patient)
    audit.record(actor, "patient.erased", patient, samples=samples)
    with connection.cursor() as cursor:
        cursor.execute("SET LOCAL gaitmonitor.erasing = on")
        Patient.objects.filter(pk=patient.pk).delete()
        cursor.execute("SET LOCAL gaitmonitor.erasing = off")
    return samples


def _may_be_wearing(assignment: Assignment) -> bool:
    """False if another patient has the watch now, since it must go on working for them."""
    now = timezone.now()
    others = assignment.device.assignments.at(now).exclude(patient=assignment.patient_id)
    return (assignment.ends_at is None or assignment.ends_at > now) and not others.exists()


def _files(assignment: Assignment) -> QuerySet[Import]:
    """Those that may hold samples of this assignment. An unfinished one may yet reach it."""
    finished_before = Q(last_sample_at__lt=assignment.starts_at) & ~_UNFINISHED
    imports = assignment.device.imports.exclude(finished_before)
    if assignment.ends_at:
        imports = imports.exclude(first_sample_at__gte=assignment.ends_at)
    return imports


def _forget_files(assignment: Assignment) -> None:
    """A file's name, or a message about it, may name the patient."""
    imports = _files(assignment)
    if unfinished := imports.filter(_UNFINISHED).first():
        raise InputError(
            f"Import {unfinished.pk} of device {assignment.device.serial} has not finished, and "
            "may hold this patient's samples, so nothing was erased. Wait for it, run it again, "
            f"or use `gaitmonitor imports --withdraw {unfinished.pk}`."
        )
    imports.update(file_name="(erased)", warnings=[], error="")
    imports.filter(state=Import.State.FAILED).update(error=_CAUSE_ERASED)

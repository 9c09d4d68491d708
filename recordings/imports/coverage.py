"""Whose samples an import holds, and what is left of them."""

from patients import audit
from patients.models import Assignment, Staff
from recordings.models import Import


def wearings(record: Import) -> list[Assignment]:
    """The assignments that the recording overlaps."""
    if not (record.first_sample_at and record.last_sample_at):
        return []
    later = record.device.assignments.overlapping(record.first_sample_at)
    return list(later.filter(starts_at__lte=record.last_sample_at).select_related("patient"))


def audit_import(actor: Staff | None, action: str, record: Import) -> None:
    """A line for each patient in the recording. Until it is read, that is today's wearer."""
    if record.first_sample_at:
        patients = list(dict.fromkeys(each.patient for each in wearings(record))) or [None]
    else:
        patients = [record.device.wearer()]
    for patient in patients:
        audit.record(actor, action, patient, device=record.device.serial, import_id=record.pk)

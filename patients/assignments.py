"""Who wears which device, and when."""

from datetime import datetime

from django.db import transaction
from django.db.models import Q
from django.utils import timezone

from common.db import lock_until_commit
from common.errors import InputError
from patients import audit, reopening, tokens
from patients.locking import lock_patient
from patients.models import Assignment, Device, Patient, Site, Staff
from patients.signals import ownership_changed


@transaction.atomic
def assign(
    actor: Staff | None, device: Device, patient: Patient, site: str, since: datetime
) -> Assignment:
    """Hand a device to a patient. Whatever either of them had until then ends at `since`."""
    if device.retired_at:
        raise InputError(f"Device {device.serial} is retired.")
    lock_until_commit("assignments")
    current = Assignment.objects.at(since).filter(Q(device=device) | Q(patient=patient))
    replaced = []
    for earlier in current:
        same = (earlier.device, earlier.patient, earlier.site) == (device, patient, site)
        if same and earlier.ends_at is None:
            return earlier
        if earlier.starts_at < since and earlier.ends_at is None:
            correct(actor, earlier, starts_at=earlier.starts_at, ends_at=since)
            replaced.append(earlier)
    assignment = Assignment(device=device, patient=patient, site=site, starts_at=since)
    _save(actor, "assignment.made", assignment)
    assignment.replaced.add(*replaced)
    return assignment


@transaction.atomic
def correct(
    actor: Staff | None,
    assignment: Assignment,
    *,
    starts_at: datetime,
    ends_at: datetime | None,
    site: str | None = None,
) -> None:
    """Change an assignment's dates or body site. The days that this touches are analysed again."""
    lock_until_commit("assignments")
    before = Assignment.objects.get(pk=assignment.pk)
    assignment.starts_at, assignment.ends_at = starts_at, ends_at
    assignment.site = site or before.site
    assignment.ended_by_id = before.ended_by_id if ends_at == before.ends_at else None
    _save(actor, "assignment.corrected", assignment, before)


@transaction.atomic
def withdraw(actor: Staff | None, assignment: Assignment) -> list[Assignment]:
    """Remove an assignment made by mistake, and reopen those that it ended. Returns those.

    Its samples stay, and belong to whoever had the device before it, or else to nobody.
    """
    lock_until_commit("assignments")
    if not (mistake := Assignment.objects.filter(pk=assignment.pk).first()):
        raise InputError("This assignment has been withdrawn already.")
    ends = {earlier: reopening.end_without(mistake, earlier) for earlier in mistake.replaced.all()}
    for each in (mistake, *ends):
        _lock_device(each)
    mistake.delete()
    _record(actor, "assignment.withdrawn", mistake)
    announce(mistake.patient, mistake.starts_at, mistake.ends_at)
    for earlier, (ends_at, ended_by) in ends.items():
        correct(actor, earlier, starts_at=earlier.starts_at, ends_at=ends_at)
        if ended_by:
            ended_by.replaced.add(earlier)
    return list(ends)


@transaction.atomic
def end_now(actor: Staff | None, owner: Device | Patient) -> None:
    """End the current assignment of a device or a patient, and withdraw any yet to start."""
    now = timezone.now()
    for assignment in owner.assignments.overlapping(now):
        if assignment.starts_at < now:
            correct(actor, assignment, starts_at=assignment.starts_at, ends_at=now)
        else:
            withdraw(actor, assignment)


@transaction.atomic
def retire(actor: Staff | None, device: Device) -> None:
    end_now(actor, device)
    tokens.revoke_all(actor, device)
    device.retired_at = timezone.now()
    device.save(update_fields=["retired_at"])
    audit.record(actor, "device.retired", device=device.serial)


def _save(
    actor: Staff | None, action: str, assignment: Assignment, before: Assignment | None = None
) -> None:
    _check(assignment)
    _lock_device(assignment)
    assignment.save()
    _record(actor, action, assignment)
    if before and (before.starts_at, before.site) == (assignment.starts_at, assignment.site):
        # Only the end moved, so the days before it stand.
        ends = sorted(end for end in (before.ends_at, assignment.ends_at) if end)
        if ends:
            announce(assignment.patient, ends[0], ends[1] if len(ends) == 2 else None)
        return
    for version in filter(None, (before, assignment)):
        announce(version.patient, version.starts_at, version.ends_at)


def _check(assignment: Assignment) -> None:
    if assignment.site not in Site.values:
        raise InputError(f"The body site must be one of {', '.join(Site.values)}.")
    if assignment.ends_at and assignment.ends_at <= assignment.starts_at:
        raise InputError("An assignment must end after it starts.")
    clash = (
        Assignment.objects.overlapping(assignment.starts_at, assignment.ends_at)
        .filter(Q(device=assignment.device) | Q(patient=assignment.patient))
        .exclude(pk=assignment.pk)
        .first()
    )
    if clash:
        start = clash.starts_at.astimezone(clash.patient.zone)
        raise InputError(
            f"Device {clash.device.serial} is already assigned to patient "
            f"{clash.patient.identifier} from {start:%Y-%m-%d %H:%M}, and assignments cannot "
            "overlap. Choose other dates, or correct that assignment first."
        )


def _lock_device(assignment: Assignment) -> None:
    # Intake holds this lock too; otherwise a batch in flight could mark the wrong patient's day.
    lock_until_commit("device", assignment.device_id)


def _record(actor: Staff | None, action: str, assignment: Assignment) -> None:
    audit.record(
        actor,
        action,
        assignment.patient,
        device=assignment.device.serial,
        site=assignment.site,
        starts_at=assignment.starts_at,
        ends_at=assignment.ends_at,
    )


def announce(patient: Patient, start: datetime, end: datetime | None) -> None:
    # Taken before any pending day is, as the nightly job does, so that the two cannot deadlock.
    lock_patient(patient.pk)
    ownership_changed.send(Assignment, patient=patient, start=start, end=end)

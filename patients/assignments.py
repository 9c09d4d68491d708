"""Who wears which device, and when."""

from datetime import datetime, timedelta

from django.db import transaction
from django.db.models import Q
from django.utils import timezone

from common.errors import InputError
from patients import audit, reopening, tokens
from patients.locking import lock_patients_and_devices, reread
from patients.models import Assignment, Device, Patient, Site, Staff
from patients.signals import ownership_changed
from patients.validation import start_problem

_MAX_LOAN = timedelta(days=5 * 365)


@transaction.atomic
def assign(
    actor: Staff | None, device: Device, patient: Patient, site: str, since: datetime | None
) -> Assignment:
    """Hand a device to a patient. Whatever either of them had until then ends at `since`.

    Without a date it starts now, unless the patient is wearing the device already.
    """
    lock_patients_and_devices(patient, device)
    reread(patient)
    reread(device)
    start = since or timezone.now()
    new = Assignment(device=device, patient=patient, site=site, starts_at=start)
    _check_start(new, start)
    _check_end(new, None)
    if same := patient.assignments.filter(device=device, site=site, ends_at=None).first():
        if since or start < same.starts_at:
            _move_start(actor, same, start)
        return same
    in_force = Assignment.objects.filter(Q(device=device) | Q(patient=patient), ends_at=None)
    replaced = list(in_force.filter(starts_at__lt=start))
    for earlier in replaced:
        _change(actor, earlier, earlier.starts_at, start)
    _save(actor, "assignment.made", new)
    new.replaced.add(*replaced)
    reanalyse(patient, start, None)
    return new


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
    lock_patients_and_devices(assignment.patient, assignment.device)
    reread(assignment)
    # Only what changes is checked, so that a record from before a rule can still be mended.
    if starts_at != assignment.starts_at:
        _check_start(assignment, starts_at)
    if ends_at != assignment.ends_at:
        _check_end(assignment, ends_at)
    _change(actor, assignment, starts_at, ends_at, site)


@transaction.atomic
def withdraw(actor: Staff | None, assignment: Assignment) -> list[Assignment]:
    """Remove an assignment made by mistake, and reopen those that it ended. Returns those.

    Its samples stay, and belong to whoever had the device before it, or else to nobody.
    """
    lock_patients_and_devices(assignment.patient, assignment.device)
    reread(assignment)
    return _withdraw(actor, assignment)


@transaction.atomic
def end_now(actor: Staff | None, owner: Device | Patient) -> None:
    """End the current assignment of a device or a patient, and withdraw any yet to start."""
    if isinstance(owner, Patient):
        lock_patients_and_devices(patient=owner)
    else:
        lock_patients_and_devices(device=owner)
    now = timezone.now()
    for assignment in owner.assignments.overlapping(now):
        if assignment.starts_at < now:
            _change(actor, assignment, assignment.starts_at, now)
        else:
            _withdraw(actor, assignment)


@transaction.atomic
def retire(actor: Staff | None, device: Device) -> None:
    lock_patients_and_devices(device=device)
    reread(device)
    if device.retired_at:
        return
    wearer = device.wearer()
    tokens.revoke_all(actor, device)
    end_now(actor, device)
    device.retired_at = timezone.now()
    device.save(update_fields=["retired_at"])
    audit.record(actor, "device.retired", wearer, device=device.serial)


def reanalyse(patient: Patient, start: datetime, end: datetime | None) -> None:
    """Queue the patient's days in this span. The caller holds `lock_patients_and_devices`."""
    ownership_changed.send(Assignment, patient=patient, start=start, end=end)


def _move_start(actor: Staff | None, assignment: Assignment, start: datetime) -> None:
    """Pairing again sets the start, but must not cost a patient their baseline unnoticed."""
    was, zone = assignment.starts_at, assignment.patient.zone
    if start == was:
        return
    between = (was.astimezone(zone).date(), start.astimezone(zone).date())
    recorded = assignment.device.intake_days.filter(date__range=between)
    if start > was and recorded.exclude(accepted=0, duplicates=0).exists():
        raise InputError(
            f"Patient {assignment.patient.identifier} has had this device since "
            f"{_local(was, assignment)}, and a later start would take samples from them. Give no "
            "date to keep that start, or correct the assignment if it is wrong."
        )
    _change(actor, assignment, start, None)


def _change(
    actor: Staff | None,
    assignment: Assignment,
    starts_at: datetime,
    ends_at: datetime | None,
    site: str | None = None,
) -> None:
    before = Assignment.objects.get(pk=assignment.pk)
    assignment.starts_at, assignment.ends_at = starts_at, ends_at
    assignment.site = site or before.site
    assignment.ended_by_id = before.ended_by_id if ends_at == before.ends_at else None
    _save(actor, "assignment.corrected", assignment)
    tokens.follow_correction(before, assignment)
    if (before.starts_at, before.site) != (starts_at, assignment.site):
        reanalyse(assignment.patient, before.starts_at, before.ends_at)
        reanalyse(assignment.patient, starts_at, ends_at)
    elif ends := sorted(end for end in (before.ends_at, ends_at) if end):
        # Only the end moved, so the days before it stand.
        reanalyse(assignment.patient, ends[0], ends[1] if len(ends) == 2 else None)


def _withdraw(actor: Staff | None, mistake: Assignment) -> list[Assignment]:
    ends = {earlier: reopening.end_without(mistake, earlier) for earlier in mistake.replaced.all()}
    Assignment.objects.filter(pk=mistake.pk).delete()
    _audit(actor, "assignment.withdrawn", mistake)
    tokens.revoke_planned(actor, mistake)
    reanalyse(mistake.patient, mistake.starts_at, mistake.ends_at)
    for earlier, (ends_at, ended_by) in ends.items():
        _change(actor, earlier, earlier.starts_at, ends_at)
        if ended_by:
            ended_by.replaced.add(earlier)
    return list(ends)


def _save(actor: Staff | None, action: str, assignment: Assignment) -> None:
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
        raise InputError(
            f"Device {clash.device.serial} is already assigned to patient "
            f"{clash.patient.identifier} from {_local(clash.starts_at, clash)}, and assignments "
            "cannot overlap. Choose other dates, or correct that assignment first."
        )
    assignment.save()
    _audit(actor, action, assignment)


def _check_start(assignment: Assignment, start: datetime) -> None:
    if problem := start_problem(start, assignment.patient.birth_date):
        raise InputError(problem)


def _check_end(assignment: Assignment, end: datetime | None) -> None:
    device, patient = assignment.device, assignment.patient
    if end and end > timezone.now() + _MAX_LOAN:
        raise InputError("The end is over five years ahead. Check the year, or leave it open.")
    if end and assignment.ends_at and end < assignment.ends_at:
        return
    if device.retired_at and (end is None or end > device.retired_at):
        raise InputError(
            f"Device {device.serial} is retired, and nobody can have it after "
            f"{_local(device.retired_at, assignment)}."
        )
    if patient.state == Patient.State.DISCHARGED:
        left_at = reopening.discharges_of(patient).last() or timezone.now()
        if end is None or end > left_at:
            raise InputError(
                f"Patient {patient.identifier} was discharged, and can have no device after "
                f"{_local(left_at, assignment)}. To monitor them again, pair a device."
            )


def _local(moment: datetime, assignment: Assignment) -> str:
    return f"{moment.astimezone(assignment.patient.zone):%Y-%m-%d %H:%M}"


def _audit(actor: Staff | None, action: str, assignment: Assignment) -> None:
    audit.record(
        actor,
        action,
        assignment.patient,
        device=assignment.device.serial,
        site=assignment.site,
        starts_at=assignment.starts_at,
        ends_at=assignment.ends_at,
    )

"""Device tokens. They are long and random, so a fast hash keeps them safe."""

import hashlib
import secrets
from datetime import datetime

from django.db import transaction
from django.db.models import QuerySet
from django.utils import timezone

from common.errors import InputError
from patients import audit
from patients.broker_passwords import mosquitto_hash
from patients.locking import lock_device, reread
from patients.models import Assignment, Device, DeviceToken, Patient, Staff


def digest(token: str) -> str:
    return hashlib.sha256(token.encode(errors="replace")).hexdigest()


def device_for(token: str) -> Device | None:
    found = DeviceToken.objects.working().filter(digest=digest(token)).select_related("device")
    return next((each.device for each in found), None)


@transaction.atomic
def issue(
    actor: Staff | None, device: Device, token: str = "", assignment: Assignment | None = None
) -> str:
    """For the wearer of `assignment`, or else today's.

    A `token` that the caller brings must be as hard to guess as a random one.
    """
    token = token or f"gmd_{secrets.token_urlsafe(32)}"  # the prefix keeps it from being an option
    stored = DeviceToken(device=device, digest=digest(token), broker_hash=mosquitto_hash(token))
    if assignment and _is_planned_hand_over(device, assignment.starts_at):
        stored.starts_at = assignment.starts_at
    stored.save()
    wearer = assignment.patient if assignment else device.wearer()
    audit.record(actor, "token.issued", wearer, device=device.serial)
    return token


@transaction.atomic
def revoke_all(actor: Staff | None, device: Device) -> None:
    _revoke(actor, device, device.tokens.all(), device.wearer())


@transaction.atomic
def replace(actor: Staff | None, device: Device) -> str:
    lock_device(device.pk)
    reread(device)
    if device.retired_at:
        raise InputError(f"Device {device.serial} is retired.")
    revoke_all(actor, device)
    return issue(actor, device)


def revoke_at_hand_over(actor: Staff | None, device: Device, at: datetime | None) -> None:
    """At once, unless someone goes on wearing the device until then."""
    if not (at and _is_planned_hand_over(device, at)):
        revoke_all(actor, device)
    elif device.tokens.working().filter(expires_at=None).update(expires_at=at):
        audit.record(actor, "token.revoked", device.wearer(), device=device.serial, as_from=at)


def follow_correction(before: Assignment, after: Assignment) -> None:
    """When the date of a planned hand-over moves, those of its tokens do too."""
    working = after.device.tokens.working()
    working.filter(starts_at=before.starts_at).update(starts_at=after.starts_at)
    if before.ends_at:
        working.filter(expires_at=before.ends_at).update(expires_at=after.ends_at)


def revoke_planned(actor: Staff | None, cancelled: Assignment) -> None:
    """Or the phone of someone who will never have the device could send as its wearer."""
    if cancelled.starts_at > timezone.now():
        theirs = cancelled.device.tokens.filter(starts_at=cancelled.starts_at)
        _revoke(actor, cancelled.device, theirs, cancelled.patient)


def _is_planned_hand_over(device: Device, at: datetime) -> bool:
    return at > timezone.now() and device.wearer() is not None


def _revoke(
    actor: Staff | None, device: Device, tokens: QuerySet[DeviceToken], wearer: Patient | None
) -> None:
    if tokens.filter(revoked_at=None).update(revoked_at=timezone.now()):
        audit.record(actor, "token.revoked", wearer, device=device.serial)

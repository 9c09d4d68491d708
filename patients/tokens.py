"""Device tokens. They are long and random, so a fast hash keeps them safe."""

import hashlib
import secrets

from django.db import transaction
from django.utils import timezone

from patients import audit
from patients.broker_passwords import mosquitto_hash
from patients.models import Device, DeviceToken, Staff


def digest(token: str) -> str:
    return hashlib.sha256(token.encode(errors="replace")).hexdigest()


def device_for(token: str) -> Device | None:
    found = Device.objects.filter(
        tokens__digest=digest(token), tokens__revoked_at=None, retired_at=None
    )
    return next(iter(found), None)


@transaction.atomic
def issue(actor: Staff | None, device: Device, token: str = "") -> str:
    """A `token` that the caller brings must be as hard to guess as a random one."""
    token = token or f"gmd_{secrets.token_urlsafe(32)}"  # the prefix keeps it from being an option
    DeviceToken.objects.create(
        device=device, digest=digest(token), broker_hash=mosquitto_hash(token)
    )
    audit.record(actor, "token.issued", device=device.serial)
    return token


@transaction.atomic
def revoke_all(actor: Staff | None, device: Device) -> None:
    device.tokens.filter(revoked_at=None).update(revoked_at=timezone.now())
    audit.record(actor, "token.revoked", device=device.serial)


@transaction.atomic
def replace(actor: Staff | None, device: Device) -> str:
    revoke_all(actor, device)
    return issue(actor, device)

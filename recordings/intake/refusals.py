from django.db import InterfaceError, InternalError, OperationalError, ProgrammingError

from patients.models import Device
from recordings.models import BadMessage

KEPT_PER_DEVICE = 50

# The database is away, full, read-only or in mid-upgrade. The message itself may well be sound.
OUTAGES = (OperationalError, InterfaceError, InternalError, ProgrammingError)


def record_refusal(device: Device | None, route: str, reason: str, size_bytes: int) -> None:
    """Note why a message was refused, so that staff can see what a device is doing wrong."""
    reason = "".join(filter(str.isprintable, reason))[:400]
    BadMessage.objects.create(device=device, route=route, reason=reason, size_bytes=size_bytes)
    older = BadMessage.objects.filter(device=device).order_by("-pk")[KEPT_PER_DEVICE:]
    BadMessage.objects.filter(pk__in=older.values("pk")).delete()

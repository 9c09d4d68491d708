"""Sending what is due, at least once, from any number of workers."""

import logging
import math
import time
from datetime import timedelta
from typing import Any

from django.db import transaction
from django.utils import timezone

from alerts.models import Delivery, DeliveryState
from alerts.models.deliveries import DeliveryQuerySet
from alerts.notifications import channels
from patients import audit
from patients.models import Staff

log = logging.getLogger(__name__)

# A claimed message is due again after this long, in case its worker died while sending it.
LEASE = timedelta(minutes=5)
MOST_ATTEMPTS = 30  # about a day of trying


def send_due(budget_s: float = math.inf) -> int:
    """Send until nothing is due or the time is spent, and return how many were sent."""
    deadline = time.monotonic() + budget_s
    sent = 0
    while time.monotonic() < deadline and (delivery := _claim()):
        changes = _attempt(delivery)
        Delivery.objects.filter(pk=delivery.pk, sent_at=None).update(**changes)
        sent += "sent_at" in changes
    return sent


@transaction.atomic
def retry(actor: Staff, deliveries: DeliveryQuerySet) -> int:
    count = deliveries.in_trouble().update(
        state=DeliveryState.PENDING, due_at=timezone.now(), attempts=0
    )
    audit.record(actor, "notifications.retried", count=count)
    return count


def back_off(attempts: int) -> timedelta:
    return timedelta(minutes=min(2 ** (attempts - 1), 60))


@transaction.atomic
def _claim() -> Delivery | None:
    now = timezone.now()
    delivery = (
        Delivery.objects.filter(state=DeliveryState.PENDING, due_at__lte=now)
        .select_related("alert", "recipient")
        .select_for_update(skip_locked=True, of=["self"])
        .order_by("attempts", "pk")  # a dead server's retries must not hold up fresh news
        .first()
    )
    if delivery:
        delivery.attempts += 1
        delivery.due_at = now + LEASE
        delivery.save(update_fields=["attempts", "due_at"])
    return delivery


def _attempt(delivery: Delivery) -> dict[str, Any]:
    """Try once, and return what to record."""
    try:
        channels.send(delivery)
    except channels.NotNeededError as error:
        return {"state": DeliveryState.SKIPPED, "error": str(error)}
    except channels.PermanentError as error:
        return {"state": DeliveryState.FAILED, "error": str(error)}
    except channels.TemporaryError as error:
        return _postponed(delivery, str(error))
    except Exception as error:
        # Its text may hold an address or a password, so only its type is kept.
        log.error("Could not send delivery %s: %s", delivery.pk, type(error).__name__)
        return _postponed(delivery, f"Sending failed ({type(error).__name__}).")
    return {"state": DeliveryState.SENT, "sent_at": timezone.now(), "error": ""}


def _postponed(delivery: Delivery, error: str) -> dict[str, Any]:
    if delivery.attempts >= MOST_ATTEMPTS:
        return {"state": DeliveryState.FAILED, "error": error}
    return {"due_at": timezone.now() + back_off(delivery.attempts), "error": error}

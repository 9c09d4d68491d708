"""What becomes of the assignments that a hand-over ended, once it is withdrawn."""

from datetime import datetime
from typing import Any

from django.db.models import F, Max, Q, QuerySet
from django.db.models.functions import Least
from django.utils import timezone

from patients.models import Assignment, AuditEvent, Patient


def end_without(
    hand_over: Assignment, earlier: Assignment
) -> tuple[datetime | None, Assignment | None]:
    """When `earlier` would have ended but for the hand-over, and the later one that ends it."""
    following = (
        Assignment.objects.filter(Q(device=earlier.device) | Q(patient=earlier.patient))
        .filter(starts_at__gte=earlier.ends_at)
        .exclude(pk=hand_over.pk)
        .first()
    )
    ends = [
        following.starts_at if following else None,
        earlier.device.retired_at,
        discharges_of(earlier.patient).filter(at__gte=earlier.ends_at).first(),
        _taken_back_at(hand_over) if hand_over.device_id == earlier.device_id else None,
    ]
    end = min(filter(None, ends), default=None)
    return end, following if following and following.starts_at == end else None


def in_words(reopened: Assignment) -> str:
    patient, device = reopened.patient, reopened.device
    given_back = f"Patient {patient.identifier} has device {device.serial} again"
    if reopened.ends_at:
        return f"{given_back}, until {reopened.ends_at.astimezone(patient.zone):%Y-%m-%d %H:%M}."
    replaced = device.tokens.exclude(starts_at__gt=F("revoked_at"))  # those were never in use
    revoked_at = replaced.aggregate(last=Max(Least("revoked_at", "expires_at")))["last"]
    if revoked_at and (device.last_seen_at or reopened.starts_at) < revoked_at <= timezone.now():
        return (
            f"{given_back}. It has sent nothing since its token was revoked: "
            "set it up with a new token."
        )
    return f"{given_back}."


def discharges_of(patient: Patient) -> "QuerySet[Any, datetime]":
    """When they were discharged, earliest first."""
    events = AuditEvent.objects.filter(patient=patient, action="patient.discharged")
    return events.order_by("at").values_list("at", flat=True)


def _taken_back_at(hand_over: Assignment) -> datetime | None:
    """When an admin took the device back. None if it ended by a discharge or a new pairing."""
    discharged = hand_over.patient.state == Patient.State.DISCHARGED
    return None if discharged or hand_over.ended_by_id else hand_over.ends_at

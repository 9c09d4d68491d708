"""What becomes of the assignments that a hand-over ended, once it is withdrawn."""

from datetime import datetime

from django.db.models import Max, Q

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
        _discharged_at(earlier),
        _taken_back_at(hand_over) if hand_over.device_id == earlier.device_id else None,
    ]
    end = min(filter(None, ends), default=None)
    return end, following if following and following.starts_at == end else None


def in_words(reopened: Assignment) -> str:
    patient, device = reopened.patient, reopened.device
    given_back = f"Patient {patient.identifier} has device {device.serial} again"
    if reopened.ends_at:
        return f"{given_back}, until {reopened.ends_at.astimezone(patient.zone):%Y-%m-%d %H:%M}."
    revoked_at = device.tokens.aggregate(last=Max("revoked_at"))["last"]
    if revoked_at and revoked_at > (device.last_seen_at or reopened.starts_at):
        return (
            f"{given_back}. It has sent nothing since its token was revoked: "
            "set it up with a new token."
        )
    return f"{given_back}."


def _discharged_at(earlier: Assignment) -> datetime | None:
    since = AuditEvent.objects.filter(patient=earlier.patient, at__gte=earlier.ends_at)
    discharges = since.filter(action=f"patient.{Patient.State.DISCHARGED}")
    return discharges.order_by("at").values_list("at", flat=True).first()


def _taken_back_at(hand_over: Assignment) -> datetime | None:
    """An end that came from the wrong patient's own affairs says nothing of the device."""
    theirs = hand_over.ended_by_id or hand_over.patient.state == Patient.State.DISCHARGED
    return None if theirs else hand_over.ends_at

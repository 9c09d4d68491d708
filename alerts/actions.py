"""What a nurse or physician does with an alert.

Each action takes the alert as the person saw it. If its `revision` is no longer the current one,
the action raises `ConflictError` and changes nothing.
"""

from datetime import timedelta
from typing import Any

from django.db import transaction
from django.utils import timezone

from alerts import kinds
from alerts.models import Alert, AlertEvent, Outcome
from alerts.notifications.audience import clinicians_of
from alerts.transitions import TRANSITIONS, apply, locked
from common.errors import InputError
from patients import audit
from patients.locking import lock_patient
from patients.models import Role, Staff

CLINICAL_OUTCOMES = (Outcome.CONFIRMED, Outcome.ILLNESS, Outcome.DEVICE, Outcome.FALSE_ALARM)


class ConflictError(InputError):
    """Someone else, or the service, got there first."""


def acknowledge(actor: Staff, alert: Alert, text: str = "") -> None:
    _act(actor, alert, "acknowledged", text=text, assignee=actor)


def assign(actor: Staff, alert: Alert, to: Staff, text: str = "") -> None:
    """A colleague must acknowledge it in their turn, or it escalates."""
    _check_member(to, alert)
    if to == actor:
        _act(actor, alert, "taken", text=text, assignee=to)
    else:
        _act(actor, alert, "assigned", str(to), text, assignee=to)


def note(actor: Staff, alert: Alert, text: str) -> None:
    if not text.strip():
        raise InputError("Write the note first.")
    _act(actor, alert, "noted", text=text)


def snooze(actor: Staff, alert: Alert, days: int, text: str = "") -> None:
    until = timezone.now() + timedelta(days=days)
    detail = f"{timezone.localtime(until):%d %b %Y}".lstrip("0")
    keeper = alert.assignee or actor
    _act(actor, alert, "snoozed", detail, text, snoozed_until=until, assignee=keeper)


def escalate(actor: Staff, alert: Alert, to: Staff | None = None, text: str = "") -> None:
    """To one physician, or to all of the team's."""
    physicians = clinicians_of(alert.patient).filter(role=Role.PHYSICIAN)
    if not physicians:
        raise InputError("This patient's team has no physician. Ask an admin to add one.")
    if to and to not in physicians:
        raise InputError(f"{to} is not a physician of this patient's team.")
    _act(actor, alert, "escalated", str(to or "the team's physicians"), text, assignee=to)


def resolve(actor: Staff, alert: Alert, outcome: str, text: str = "") -> None:
    if outcome not in CLINICAL_OUTCOMES:
        raise InputError("Choose an outcome.")
    _check_member(actor, alert)
    if not kinds.may_close(actor.role, alert.kind):
        raise InputError(f"A {actor.role} cannot resolve this kind of alert. Escalate it.")
    _act(actor, alert, "resolved", Outcome(outcome).label.lower(), text, outcome=outcome)


def in_words(event: AlertEvent) -> str:
    known = TRANSITIONS.get(event.action)
    return f"{known.words if known else event.action.capitalize()} {event.detail}".strip()


@transaction.atomic
def _act(
    actor: Staff, seen: Alert, action: str, detail: str = "", text: str = "", **changes: Any
) -> None:
    lock_patient(seen.patient_id)
    alert = locked(seen.pk)
    _check_member(actor, alert)
    transition = TRANSITIONS[action]
    if transition.target:  # a note contradicts nobody, and is no answer to the alert
        if alert.revision != seen.revision:
            raise ConflictError(_what_happened(alert))
        alert.acknowledged_at = alert.acknowledged_at or timezone.now()
        alert.known_severity = alert.severity
    if alert.state not in transition.sources:
        raise InputError(f"This alert is already {alert.state}.")
    for field, value in changes.items():
        setattr(alert, field, value)
    apply(alert, action, actor, detail=detail, text=text)
    audit.record(actor, f"alert.{action}", alert.patient, alert=alert.pk)
    seen.refresh_from_db()


def _check_member(person: Staff, alert: Alert) -> None:
    if not clinicians_of(alert.patient).contains(person):
        raise InputError(f"{person} is not a nurse or physician of this patient's team.")


def _what_happened(alert: Alert) -> str:
    last = alert.events.select_related("actor").last()
    who = f"{last.actor} acted on this alert" if last and last.actor else "This alert changed"
    what = f" ({in_words(last)})" if last else ""
    return f"{who} while you had it open{what}. Your change was not made."

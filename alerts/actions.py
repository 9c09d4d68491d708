"""What a nurse or physician does with an alert.

Each action takes the alert as the person saw it. If its `revision` is no longer the current one,
the action raises `ConflictError` and changes nothing.
"""

from collections.abc import Iterable
from datetime import timedelta
from typing import Any

from django.db import transaction
from django.utils import timezone

from alerts import kinds
from alerts.models import Alert, AlertEvent, Outcome, State
from alerts.notifications.audience import clinicians_of
from alerts.transitions import TRANSITIONS, apply, locked
from common.errors import InputError
from patients import audit
from patients.locking import lock_patient
from patients.models import Role, Staff

CLINICAL_OUTCOMES = (Outcome.CONFIRMED, Outcome.ILLNESS, Outcome.DEVICE, Outcome.FALSE_ALARM)
# Once someone has asked for a physician, only a physician's doing these is an answer.
PHYSICIANS_ANSWERS = ("acknowledged", "snoozed")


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


def note(actor: Staff, alert: Alert, text: str) -> str:
    """A note contradicts nobody, so it is always kept. Returns what its writer missed, if any."""
    if not text.strip():
        raise InputError("Write the note first.")
    return _act(actor, alert, "noted", text=text)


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


def awaiting_physician(alerts: Iterable[Alert]) -> set[int]:
    """The keys of those that a person escalated. One that is merely overdue waits for anyone."""
    escalated = [alert.pk for alert in alerts if alert.state == State.ESCALATED]
    events = AlertEvent.objects.filter(alert__in=escalated, action__in=["escalated", "overdue"])
    latest = dict(events.order_by("pk").values_list("alert", "action"))
    return {key for key, action in latest.items() if action == "escalated"}


@transaction.atomic
def _act(
    actor: Staff, seen: Alert, action: str, detail: str = "", text: str = "", **changes: Any
) -> str:
    lock_patient(seen.patient_id)
    alert = locked(seen.pk)
    _check_member(actor, alert)
    transition = TRANSITIONS[action]
    missed = _what_happened(actor, alert, seen.revision)
    if transition.target:  # which a note lacks
        if missed:
            raise ConflictError(f"{missed} Your change was not made.")
        if actor.role != Role.PHYSICIAN and action != "escalated" and awaiting_physician([alert]):
            if action in PHYSICIANS_ANSWERS:
                raise InputError(
                    "This alert was escalated, and is waiting for a physician. "
                    "To cancel the escalation, assign the alert to yourself."
                )
            detail = f"{detail} (escalation cancelled)".strip()
        alert.acknowledged_at = alert.acknowledged_at or timezone.now()
        alert.known_severity = alert.severity
    if alert.state not in transition.sources:
        raise InputError(f"This alert is already {alert.state}.")
    for field, value in changes.items():
        setattr(alert, field, value)
    apply(alert, action, actor, detail=detail, text=text)
    audit.record(actor, f"alert.{action}", alert.patient, alert=alert.pk)
    seen.refresh_from_db()
    return missed


def _check_member(person: Staff, alert: Alert) -> None:
    if not clinicians_of(alert.patient).contains(person):
        raise InputError(f"{person} is not a nurse or physician of this patient's team.")


def _what_happened(reader: Staff, alert: Alert, seen_revision: int) -> str:
    """Names the last change of state since that revision, which a later note must not hide."""
    if alert.revision == seen_revision:
        return ""
    # Each revision has one event.
    missed = alert.events.select_related("actor").reverse()[
        : max(alert.revision - seen_revision, 1)
    ]
    changes = [event for event in missed if TRANSITIONS[event.action].target]
    if not (event := next(iter(changes or missed), None)):
        return "This alert changed while you had it open."
    if event.actor == reader:
        return f"You have already acted on this alert, perhaps in another tab ({in_words(event)})."
    who = f"{event.actor} acted on this alert" if event.actor else "This alert changed"
    return f"{who} while you had it open ({in_words(event)})."

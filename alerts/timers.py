"""What the passing of time does to alerts, so that none is left without someone to act on it."""

from collections.abc import Iterator
from datetime import timedelta

from django.conf import settings
from django.db import transaction
from django.db.models import Exists, OuterRef, Q, QuerySet
from django.utils import timezone

from alerts.kinds import KINDS
from alerts.models import Alert, State
from alerts.models.alerts import WAITING
from alerts.transitions import UNRESOLVED, apply
from patients.models import Role, Staff

HEARTBEAT = "notifications"


@transaction.atomic
def wake_snoozed() -> None:
    for alert in _lock_free(
        Alert.objects.filter(state=State.SNOOZED, snoozed_until__lte=timezone.now())
    ):
        apply(alert, "woke")


@transaction.atomic
def release_abandoned() -> None:
    """Give back to the team each alert whose assignee can no longer open it."""
    able = Staff.objects.filter(
        pk=OuterRef("assignee"),
        teams=OuterRef("patient__team"),
        role__in=[Role.NURSE, Role.PHYSICIAN],
        is_active=True,
    )
    assigned = Alert.objects.filter(state__in=UNRESOLVED, assignee__isnull=False)
    for alert in _lock_free(assigned.exclude(Exists(able))):
        former, alert.assignee = alert.assignee, None
        apply(alert, "released", detail=str(former))


@transaction.atomic
def escalate_overdue() -> None:
    """Tell the whole team, and again each time that the same wait passes."""
    now = timezone.now()
    # A time from a clock that was ahead would put off the escalation for as long.
    ahead = Alert.objects.filter(state__in=WAITING, waiting_since__gt=now + timedelta(hours=1))
    Alert.objects.filter(pk__in=[alert.pk for alert in _lock_free(ahead)]).update(waiting_since=now)
    overdue = Q()
    for kind, policy in KINDS.items():
        wait = settings.ESCALATE_AFTER * policy.escalates_after
        overdue |= Q(kind=kind, waiting_since__lte=now - wait)
    for alert in _lock_free(Alert.objects.filter(overdue, state__in=WAITING)):
        alert.waiting_since = now
        apply(alert, "overdue" if alert.state == State.OPEN else "reminded")


def _lock_free(alerts: QuerySet[Alert]) -> Iterator[Alert]:
    """Lock those that nobody else has locked. The rest wait for the next round."""
    held = alerts.select_for_update(of=["self"], skip_locked=True, no_key=True)
    return iter(held.select_related("patient__team"))

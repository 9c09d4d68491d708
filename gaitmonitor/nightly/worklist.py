"""What is due. The database holds the list, so a lost message only delays the work."""

from datetime import date, datetime, timedelta

from django.conf import settings
from django.db import transaction
from django.db.models import Exists, OuterRef, Q, QuerySet
from django.utils import timezone

from alerts import judging
from analytics.models import Day
from common.db import lock_until_commit
from recordings.models import JudgingLease, PendingDay
from recordings.models.pending import INTERRUPTED, SET_ASIDE
from recordings.pending import ended_days

# A backlog arrives in many batches: wait for a lull, though not for ever.
LULL = timedelta(minutes=5)
LONGEST_WAIT = timedelta(hours=1)
# A day still pending this long after it was queued was dropped, or failed: queue it again.
LEASE = timedelta(minutes=15)
JUDGING_LEASE_SWEEPS = 30  # the same 15 minutes, at the usual rate of sweeps
SET_ASIDE_FOR = timedelta(days=1)
MOST_QUEUED = 5000
MOST_HISTORY_QUEUED = 500  # so that last night's days never wait long behind a backlog
RECENT = timedelta(days=3)


def in_working_order(days: QuerySet[PendingDay]) -> QuerySet[PendingDay]:
    """Last night before anyone's history; then a patient at a time, so each can be judged."""
    return days.alias(is_history=_history()).order_by(
        "failures", "is_history", "patient_id", "date"
    )


@transaction.atomic
def claim_days() -> list[tuple[int, date]]:
    """The days to queue now. Two schedulers never claim the same one."""
    now = timezone.now()
    leased = _leased(now, LEASE)
    queued = PendingDay.objects.filter(leased, failures=0)
    quiet = Q(marked_at__lt=now - LULL) | Q(first_marked_at__lt=now - LONGEST_WAIT)
    due = in_working_order(ended_days().exclude(leased).filter(quiet))
    due = due.select_for_update(skip_locked=True, of=["self"])
    rows: list[tuple[int, int, date]] = []
    for part, most in ((~_history(), MOST_QUEUED), (_history(), MOST_HISTORY_QUEUED)):
        room = max(most - queued.filter(part).count(), 0)
        rows += due.filter(part).values_list("pk", "patient_id", "date")[:room]
    PendingDay.objects.filter(pk__in=[row[0] for row in rows]).update(queued_at=now)
    return [(patient_id, day) for _, patient_id, day in rows]


@transaction.atomic
def claim_patients() -> list[int]:
    """The patients to queue for judging now. Those who failed before come last."""
    lock_until_commit("claim judging")
    now, due = timezone.now(), patients_to_judge()
    leases = JudgingLease.objects.all()
    leased = _leased(now, timedelta(seconds=JUDGING_LEASE_SWEEPS * settings.SWEEP_S))
    taken = set(leases.filter(leased).values_list("pk", flat=True))
    failures = dict(leases.values_list("pk", "failures"))
    claimed = sorted(set(due) - taken, key=lambda each: (failures.get(each, 0), each))
    leases.bulk_create(
        [JudgingLease(patient_id=each, queued_at=now) for each in claimed],
        update_conflicts=True,
        unique_fields=["patient"],
        update_fields=["queued_at"],
    )
    # Judged in another way meanwhile, so an old failure must not go on warning.
    leases.filter(started_at=None).exclude(pk__in=judging.due_patient_ids()).delete()
    return claimed


def patients_to_judge() -> list[int]:
    """The patients who are due, once each of their ended days is analysed or has failed."""
    # A watch with a slow clock keeps reopening yesterday, so do not wait for that day again.
    analysed = Exists(Day.objects.filter(patient=OuterRef("patient"), date=OuterRef("date")))
    streaming = Q(analysed, marked_at__gte=timezone.now() - LULL, revision__gt=1)
    # A worker's restart is no reason to judge without the day that it was on.
    still_expected = Q(failures=0) | (Q(error=INTERRUPTED) & ~SET_ASIDE)
    unfinished = ended_days().filter(still_expected).exclude(streaming)
    waiting = set(unfinished.values_list("patient_id", flat=True).distinct())
    return [each for each in judging.due_patient_ids() if each not in waiting]


def _history() -> Q:
    return Q(date__lt=(timezone.now() - RECENT).date())


def _leased(now: datetime, lease: timedelta) -> Q:
    """Running, lately queued or failed, or set aside."""
    resting = SET_ASIDE & Q(queued_at__gte=now - SET_ASIDE_FOR)
    return Q(started_at__isnull=False) | Q(queued_at__gte=now - lease) | resting

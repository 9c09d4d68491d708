"""What is due. The database holds the list, so a lost message only delays the work."""

from datetime import date, timedelta

from django.db import transaction
from django.db.models import Exists, OuterRef, Q
from django.utils import timezone

from alerts import judging
from analytics.models import Day
from recordings.models import PendingDay
from recordings.pending import ended_days

# A backlog arrives in many batches: wait for a lull, though not for ever.
LULL = timedelta(minutes=5)
LONGEST_WAIT = timedelta(hours=1)
# A day still pending this long after it was queued was dropped, or failed: queue it again.
LEASE = timedelta(minutes=15)
MOST_QUEUED = 5000
RECENT = timedelta(days=3)


@transaction.atomic
def claim_days() -> list[tuple[int, date]]:
    """The days to queue now. Two schedulers never claim the same one."""
    now = timezone.now()
    leased = Q(queued_at__gte=now - LEASE)
    room = MOST_QUEUED - PendingDay.objects.filter(leased, failures=0).count()
    due = (
        ended_days()
        .exclude(leased)
        .filter(Q(marked_at__lt=now - LULL) | Q(first_marked_at__lt=now - LONGEST_WAIT))
        .alias(is_history=Q(date__lt=(now - RECENT).date()))
        # Last night before anyone's history; then a patient at a time, so each can be judged.
        .order_by("failures", "is_history", "patient_id", "date")
        .select_for_update(skip_locked=True, of=["self"])
    )
    rows = list(due.values_list("pk", "patient_id", "date")[: max(room, 0)])
    PendingDay.objects.filter(pk__in=[row[0] for row in rows]).update(queued_at=now)
    return [(patient_id, day) for _, patient_id, day in rows]


def patients_to_judge() -> list[int]:
    """Those who are due, once each of their ended days is analysed or has failed."""
    # A watch with a slow clock adds to an ended day all the time: its last analysis will do.
    analysed = Exists(Day.objects.filter(patient=OuterRef("patient"), date=OuterRef("date")))
    streaming = Q(analysed, marked_at__gte=timezone.now() - LULL, revision__gt=1)
    unfinished = ended_days().filter(failures=0).exclude(streaming)
    waiting = set(unfinished.values_list("patient_id", flat=True))
    return [each for each in judging.due_patient_ids() if each not in waiting]

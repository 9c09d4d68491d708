"""All pending work at once, for the `nightly` command."""

import logging
import signal
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import timedelta
from functools import partial

import numpy as np
from django.conf import settings
from django.db import transaction
from django.db.models import Max, Q, QuerySet
from django.utils import timezone
from kombu.exceptions import OperationalError as BrokerError

from alerts.models import Alert
from alerts.notifications.outbox import send_due
from analytics.days import analyse_day
from analytics.models import Walk
from analytics.versions import queue_reanalysis
from common.commands import progress
from common.models import Heartbeat
from gaitmonitor import tasks
from gaitmonitor.nightly import judging, worklist
from gaitmonitor.operations import clock
from patients.models import Patient
from recordings.attempts import count_interruptions
from recordings.models import JudgingLease, PendingDay
from recordings.models.pending import INTERRUPTED, SET_ASIDE
from reports.monthly.schedule import issue_all_due

log = logging.getLogger(__name__)

_WORKER_SILENCE = timedelta(seconds=90)
_STALL_S = 30  # a worker's first day includes compiling the kernels
_DAYS_AT_ONCE = 500  # an upgrade can leave a million pending

Step = Callable[[], bool | None]


@dataclass(frozen=True)
class Counts:
    days: int
    walks: int
    alerts: int
    failed: int


class _OutOfTime(KeyboardInterrupt):
    """As after Ctrl-C, psycopg cancels its query, and no `except Exception` swallows it."""


def run_now(*, retry: bool = False) -> Counts:
    """Hand the days to the workers if there are any, and do here whatever they leave.

    Work that is set aside counts as failed, and is not tried unless `retry` is set.
    """
    last_walk = Walk.objects.aggregate(last=Max("pk", default=0))["last"]
    last_alert = Alert.objects.aggregate(last=Max("pk", default=0))["last"]
    clock.undo_future_times()
    clock.follow_clock(most=timedelta(days=1))
    count_interruptions()
    if retry:
        for model in (PendingDay, JudgingLease):
            model.objects.filter(SET_ASIDE).update(failures=0, error="")
    queue_reanalysis()
    days, failed_days = _analyse_days()
    failed_patients = _judge_patients()
    send_due()
    reports = issue_all_due()
    return Counts(
        days=days - failed_days,
        walks=Walk.objects.filter(pk__gt=last_walk).count(),
        alerts=Alert.objects.filter(pk__gt=last_alert).count(),
        failed=failed_days + failed_patients + reports.failed,
    )


def _analyse_days() -> tuple[int, int]:
    """How many were pending, and how many of those failed."""
    # Days that a wrong clock has put further ahead wait until they come.
    begun = PendingDay.objects.filter(date__lte=timezone.now().date() + timedelta(days=1))
    pending = worklist.in_working_order(begun)
    keys = np.fromiter(pending.values_list("pk", flat=True).iterator(), np.int64)
    began_at, failed = timezone.now(), 0
    with_workers = Heartbeat.seen_within("worker", _WORKER_SILENCE)
    with progress(total=len(keys), label="Analysing days") as bar:
        for first in range(0, len(keys), _DAYS_AT_ONCE):
            some = keys[first : first + _DAYS_AT_ONCE].tolist()
            days = pending.filter(pk__in=some)
            with_workers = with_workers and _leave_to_workers(days.exclude(SET_ASIDE), bar.update)
            count_interruptions()
            # A day that has just killed a worker would kill this process too.
            unsafe = SET_ASIDE | Q(error=INTERRUPTED, queued_at__gt=began_at)
            failed += days.filter(unsafe).count()
            left = days.exclude(unsafe).values_list("patient_id", "date")
            here = [partial(analyse_day, *day) for day in left]
            bar.update(first + len(some) - len(here) - bar.n)
            failed += _failures_of(here, bar.update)
    return len(keys), failed


def _judge_patients() -> int:
    set_aside = JudgingLease.objects.filter(SET_ASIDE).values("patient")
    judgings = [
        partial(judging.judge, patient.pk, patient.today() - timedelta(days=1))
        for patient in Patient.objects.exclude(pk__in=set_aside).order_by("pk")
    ]
    with progress(total=len(judgings), label="Judging patients") as bar:
        return set_aside.count() + _failures_of(judgings, bar.update)


def _failures_of(work: Iterable[Step], advance: Callable[[int], object]) -> int:
    """Steps that another process is on are left until last, and waited for only briefly."""
    failed, deadline = 0, None
    while True:
        busy = []
        for step in work:
            if (succeeded := _within_time_limit(step)) is None:
                busy.append(step)
            else:
                failed += not succeeded
                advance(1)
        deadline = deadline or time.monotonic() + _STALL_S
        if not busy or time.monotonic() > deadline:
            return failed + len(busy)
        work = busy
        time.sleep(0.2)


def _within_time_limit(step: Step) -> bool | None:
    try:
        with _alarm(settings.TASK_LIMIT_S):
            return step()
    except _OutOfTime:
        log.error("A day or a patient took over %s s, and was given up", settings.TASK_LIMIT_S)
        count_interruptions()
        return False


@contextmanager
def _alarm(after_s: float) -> Iterator[None]:
    def ring(*signal_and_frame: object) -> None:
        raise _OutOfTime

    if threading.current_thread() is not threading.main_thread():  # which alone gets signals
        yield
        return
    usual = signal.signal(signal.SIGALRM, ring)
    signal.setitimer(signal.ITIMER_REAL, after_s)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, usual)


def _leave_to_workers(days: QuerySet[PendingDay], advance: Callable[[int], object]) -> bool:
    """True when the workers have finished, and False if they have stopped making progress."""
    queued_at = timezone.now()
    with transaction.atomic():  # intake holds several rows at once, so waiting could deadlock
        free = days.select_for_update(skip_locked=True).values_list("pk", flat=True)
        left = PendingDay.objects.filter(pk__in=list(free)).update(queued_at=queued_at)
    try:
        for patient_id, day in days.values_list("patient_id", "date"):
            tasks.analyse.delay(patient_id, day.isoformat())
    except BrokerError:
        log.warning("The broker does not answer, so the days are analysed here")
        return False
    waiting, moved_at = days.filter(queued_at=queued_at), time.monotonic()
    while left and time.monotonic() - moved_at < _STALL_S:
        time.sleep(0.2)
        if (count := waiting.count()) < left:
            advance(left - count)
            left, moved_at = count, time.monotonic()
    if left:
        log.warning("The workers have stalled, so the remaining days are analysed here")
    return not left

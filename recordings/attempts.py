"""Attempts at pending work, recorded at the start so that one which never ends is counted too."""

import logging
from collections.abc import Callable
from contextlib import suppress
from datetime import timedelta

from django.conf import settings
from django.db import Error, InterfaceError, OperationalError
from django.db.models import F, QuerySet
from django.utils import timezone

from common.db import end_lock_holder, session_lock_if_free
from recordings.models.pending import INTERRUPTED, JudgingLease, PendingDay, PendingWork

log = logging.getLogger(__name__)

_GRACE_S = 30  # for the worker to enforce the time limit itself


def attempt(work: PendingWork, action: Callable[[], object]) -> bool | None:
    """False if the action failed. None, at once, if another process is doing this work.

    The action must remove the work's row, or clear its `started_at`, when it succeeds.
    """
    row = _row(work)
    with session_lock_if_free(*work.lock) as locked:
        if not locked:
            return None
        _count_interruption(row)
        if not row.update(started_at=timezone.now()):
            return True  # another process has just finished it
        try:
            action()
        except (OperationalError, InterfaceError):
            with suppress(Error):
                row.update(started_at=None)
            raise  # the database's fault, not the work's
        except Exception as error:
            log.exception("Could not finish %s %s", work._meta.verbose_name, work.pk)
            _count_failure(row, type(error).__name__)
            return False
    return True


def count_interruptions() -> None:
    """Count the attempts whose process has died, and cut off those past the time limit."""
    limit = timedelta(seconds=settings.TASK_LIMIT_S + _GRACE_S)
    for model in (PendingDay, JudgingLease):
        started: QuerySet = model.objects.exclude(started_at=None)
        for work in started.filter(started_at__lt=timezone.now() - limit):
            end_lock_holder(*work.lock)
        for work in started:
            with session_lock_if_free(*work.lock) as locked:
                if locked:
                    _count_interruption(_row(work))


def _row(work: PendingWork) -> QuerySet:
    return type(work)._default_manager.filter(pk=work.pk)


def _count_interruption(row: QuerySet) -> None:
    """Hold the work's lock: an attempt that is still open has then lost its process."""
    _count_failure(row.exclude(started_at=None), INTERRUPTED)


def _count_failure(row: QuerySet, error: str) -> None:
    # A new `queued_at` starts the pause before the next attempt.
    row.update(failures=F("failures") + 1, error=error, started_at=None, queued_at=timezone.now())

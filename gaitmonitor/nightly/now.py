"""All pending work at once, for the `nightly` command."""

import logging
import time
from dataclasses import dataclass
from datetime import date, timedelta

from django.db.models import Max
from django.utils import timezone
from kombu.exceptions import OperationalError as BrokerError

from alerts.models import Alert
from alerts.notifications.outbox import send_due
from analytics.days import analyse_day
from analytics.models import Walk
from common.commands import progress
from common.models import Heartbeat
from gaitmonitor import tasks
from gaitmonitor.nightly import steps
from patients.models import Patient
from recordings.models import PendingDay
from reports.monthly.schedule import issue_all_due

log = logging.getLogger(__name__)

_WORKER_SILENCE = timedelta(seconds=90)
_STALL_S = 30  # a worker's first day includes compiling the kernels


@dataclass(frozen=True)
class Counts:
    days: int
    walks: int
    alerts: int
    failed: int


def run_now() -> Counts:
    """Hand the days to the workers if there are any, and do here whatever they leave."""
    last_walk = Walk.objects.aggregate(last=Max("pk", default=0))["last"]
    last_alert = Alert.objects.aggregate(last=Max("pk", default=0))["last"]
    days = list(PendingDay.objects.order_by("date").values_list("patient_id", "date"))

    if days and Heartbeat.seen_within("worker", _WORKER_SILENCE):
        _leave_to_workers(days)
    failed_days = sum(not analyse_day(*day) for day in progress(days, label="Analysing days"))
    patients = progress(Patient.objects.order_by("pk"), label="Judging patients")
    failed_patients = sum(
        not steps.judge(patient.pk, patient.today() - timedelta(days=1)) for patient in patients
    )
    send_due()
    reports = issue_all_due()
    return Counts(
        days=len(days) - failed_days,
        walks=Walk.objects.filter(pk__gt=last_walk).count(),
        alerts=Alert.objects.filter(pk__gt=last_alert).count(),
        failed=failed_days + failed_patients + reports.failed,
    )


def _leave_to_workers(days: list[tuple[int, date]]) -> None:
    """Return when the workers have finished, or have stopped making progress."""
    queued_at = timezone.now()
    PendingDay.objects.update(queued_at=queued_at, failures=0)
    try:
        for patient_id, day in days:
            tasks.analyse.delay(patient_id, day.isoformat())
    except BrokerError:
        log.warning("The broker does not answer, so the days are analysed here")
        return
    waiting = PendingDay.objects.filter(queued_at=queued_at, failures=0)
    left, moved_at = len(days), time.monotonic()
    with progress(total=len(days), label="Analysing days") as bar:
        while left and time.monotonic() - moved_at < _STALL_S:
            time.sleep(0.2)
            if (count := waiting.count()) < left:
                bar.update(left - count)
                left, moved_at = count, time.monotonic()
    if left:
        log.warning("The workers have stalled, so the remaining days are analysed here")

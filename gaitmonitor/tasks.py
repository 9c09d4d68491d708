"""The nightly job's Celery tasks. They carry only keys, and can run twice."""

from contextlib import suppress
from datetime import date, timedelta
from typing import Any

from celery import shared_task, signals
from django.conf import settings
from django.db import DataError
from django.db.backends.signals import connection_created

from alerts.tasks import tend
from analytics.days import analyse_day
from analytics.versions import queue_reanalysis
from common.models import Heartbeat
from gaitmonitor.nightly import judging, worklist
from gaitmonitor.operations import clock, retention
from gaitmonitor.stack import watchdogs
from patients.models import Patient
from recordings.attempts import count_interruptions
from recordings.imports import resend_dropped_uploads
from recordings.models import JudgingLease
from reports.tasks import queue_due_reports

_PATIENTS_A_TASK = 100
_MOST_REANALYSED_AT_ONCE = 5000  # days: under an hour's work


@shared_task
def sweep() -> None:
    """Queue whatever is due, including what a dead broker or worker dropped."""
    clock.undo_future_times()
    clock.follow_clock(most=timedelta(seconds=4 * settings.SWEEP_S))
    count_interruptions()
    queue_reanalysis(most_waiting=_MOST_REANALYSED_AT_ONCE)
    for patient_id, day in worklist.claim_days():
        analyse.delay(patient_id, day.isoformat())
    patient_ids = worklist.claim_patients()
    for first in range(0, len(patient_ids), _PATIENTS_A_TASK):
        judge.apply_async([patient_ids[first : first + _PATIENTS_A_TASK]], expires=3600)
    resend_dropped_uploads()
    queue_due_reports()
    Heartbeat.beat("sweep")


@shared_task
def analyse(patient_id: int, day: str) -> None:
    analyse_day(patient_id, date.fromisoformat(day))
    Heartbeat.beat("worker")


@shared_task
def judge(patient_ids: list[int]) -> None:
    # Asked again, since another task may have got here first, or more samples may have come.
    due = set(worklist.patients_to_judge())
    JudgingLease.objects.filter(pk__in=set(patient_ids) - due, failures=0, started_at=None).delete()
    for patient_id in patient_ids:
        if patient_id in due:
            judging.judge(patient_id)


@shared_task
def prune() -> None:
    if settings.KEEP_SAMPLES_DAYS:
        for patient_id in Patient.objects.values_list("pk", flat=True):
            prune_patient.apply_async([patient_id], expires=6 * 3600)
        retention.give_back_space(settings.KEEP_SAMPLES_DAYS)  # what the last round freed


@shared_task
def prune_patient(patient_id: int) -> None:
    patient = Patient.objects.filter(pk=patient_id).first()
    if patient and settings.KEEP_SAMPLES_DAYS:
        retention.prune_patient(patient, settings.KEEP_SAMPLES_DAYS)


@shared_task
def report_alive() -> None:
    Heartbeat.beat("worker")


@shared_task
def probe() -> None:
    """Does nothing: that a worker takes it is what `serve` wants to know."""


@signals.worker_process_init.connect
def free_locks_when_killed(**kwargs: Any) -> None:
    """PostgreSQL would otherwise finish a killed worker's query first, however long that takes."""
    connection_created.connect(_check_client_in_mid_query)


def _check_client_in_mid_query(connection: Any, **kwargs: Any) -> None:
    # A server on Windows refuses the setting.
    with suppress(DataError), connection.cursor() as cursor:
        cursor.execute("SET client_connection_check_interval = '2s'")


@signals.celeryd_after_setup.connect
def submit_to_watchdog(instance: Any, **kwargs: Any) -> None:
    watchdogs.answer_probes(instance)


@signals.worker_ready.connect
def begin_at_once(sender: Any, **kwargs: Any) -> None:
    if sender.hostname.startswith("prompt@"):
        sweep.delay()
        tend.delay()
    else:
        report_alive.delay()

"""The measurements behind benchmarks.nightly. Every patient here is simulated."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from datetime import UTC, date, datetime, timedelta
from typing import Any

import numpy as np
import psutil
from django.db import connection

from alerts.judging import judge_patient
from alerts.models import Standing
from analytics.days import analyse_day
from analytics.models import Day, Walk, Window
from benchmarks.analysis_speed import DAY, days
from benchmarks.walking_detectors import ambulation
from common.times import day_bounds, to_us
from gaitmonitor import tasks
from gaitmonitor.nightly import worklist
from patients.enrolment import enrol
from patients.models import Patient, Team
from recordings.models import PendingDay
from recordings.models.pending import mark_pending
from recordings.samples import Samples
from recordings.store import patient_samples, store_samples
from reports.monthly.schedule import claim_due

Row = list[str]
REPEATS = 7
SHORT_DAYS, LONG_DAYS = 36, 360
NIGHT = datetime.now(UTC).date() - timedelta(days=2)
SINCE = datetime.now(UTC) - timedelta(days=LONG_DAYS + 5)


def day_and_history() -> Iterator[Row]:
    patient = _enrolled("first")
    signal = days()
    xyz_g = signal.get("Real walking", signal["Simulated walking"])
    t_us = to_us(day_bounds(NIGHT, UTC)[0]) + np.arange(DAY) * 40_000
    t_us += np.random.default_rng(0).integers(0, 10_000, DAY)
    for first in range(0, DAY, 7500):
        batch = Samples(t_us[first : first + 7500], xyz_g[first : first + 7500])
        store_samples(patient.assignments.get().device, batch)

    def night() -> None:
        mark_pending(patient.pk, [NIGHT])
        if not analyse_day(patient.pk, NIGHT):
            raise RuntimeError("the analysis failed")
        judge_patient(patient.pk, NIGHT)

    night()
    _add_history(patient, range(1, SHORT_DAYS))
    stored = Samples.join(list(patient_samples(patient, *day_bounds(NIGHT, UTC))))
    time_s, accel_g = stored.t_us / 1e6, np.ascontiguousarray(stored.xyz_g)
    short_s = _cpu_s(night)
    if peer := ambulation():
        peer_s = _cpu_s(lambda: peer.predict(time=time_s, accel=accel_g))
        yield _row("CPU for a patient-day; the peer's detection alone", short_s, peer_s, "s")
    _add_history(patient, range(SHORT_DAYS, LONG_DAYS))
    yield _row(f"The same after {LONG_DAYS} days; after {SHORT_DAYS}", _cpu_s(night), short_s, "s")


def workers() -> Iterator[Row]:
    first, nights = Patient.objects.earliest("pk"), [NIGHT - timedelta(days=n) for n in range(12)]
    patients = [_enrolled(f"copy{n}") for n in range(10)]
    for patient in patients:
        _sql(
            "INSERT INTO recordings_block (device_id, start, last, source, count, data) "
            "SELECT %s, start, last, source, count, data FROM recordings_block "
            "WHERE device_id = %s AND start >= %s",
            [_device_id(patient), _device_id(first), day_bounds(nights[-1], UTC)[0]],
        )
    _sql("CHECKPOINT")
    rates = []
    for count in (1, 2):
        with _running_workers(count):
            _days_a_minute(patients, nights[:2])  # each loads the kernels and the model
            rates.append(float(np.median([_days_a_minute(patients, nights) for _ in range(3)])))
    yield _row("Days a minute with two workers; with one", rates[1], rates[0], "")


def sweep() -> Iterator[Row]:
    """What the scheduler's round costs when nothing is due, which is most of the day."""

    def look() -> None:
        worklist.claim_days()
        worklist.patients_to_judge()
        claim_due()

    costs_s, team = [], Team.default()
    for size in (5000, 100_000):
        numbers = range(Patient.objects.count(), size)
        new = [Patient(identifier=f"idle{n}", team=team, simulated=True) for n in numbers]
        Patient.objects.bulk_create(new, batch_size=2000)
        standings = [Standing(patient=each, judged_through=each.today()) for each in new]
        Standing.objects.bulk_create(standings, batch_size=2000)
        _sql(
            "INSERT INTO reports_reportprogress (patient_id, checked_through) "
            "SELECT id, current_date FROM patients_patient ON CONFLICT DO NOTHING; ANALYZE"
        )
        costs_s.append(_cpu_s(look))
    yield _row("CPU for a sweep of 100,000 patients; of 5,000", costs_s[1], costs_s[0], "s")


def _row(what: str, measured: float, against: float, unit: str) -> Row:
    return [what, f"{measured:.3g} {unit}", f"{against:.3g} {unit}", f"{measured / against:.2f}"]


def _cpu_s(work: Callable[[], object]) -> float:
    """Of this process and its database session together. The first turn only warms up."""
    connection.ensure_connection()
    session = psutil.Process(connection.connection.info.backend_pid)
    work()
    began_s = time.process_time() + sum(session.cpu_times()[:2])
    for _ in range(REPEATS):
        work()
    return float(time.process_time() + sum(session.cpu_times()[:2]) - began_s) / REPEATS


def _enrolled(name: str) -> Patient:
    return enrol(None, name, name, since=SINCE, simulated=True).patient


def _device_id(patient: Patient) -> int:
    return patient.assignments.get().device_id


def _sql(statement: str, parameters: list[object] | None = None) -> None:
    with connection.cursor() as cursor:
        cursor.execute(statement, parameters)  # type: ignore[arg-type]


def _add_history(patient: Patient, days_ago: range) -> None:
    """Earlier days like the one that was analysed: samples, windows, walks and daily values."""
    start = day_bounds(NIGHT, UTC)[0]
    day: dict[str, Any] = dict(patient.days.values().get(date=NIGHT))
    walks = list(patient.walks.filter(day__date=NIGHT).values())
    windows = list(patient.windows.filter(start__gte=start).values("start", "count", "activity"))
    for ago in days_ago:
        shift, rng = timedelta(days=ago), np.random.default_rng(ago)
        _sql(
            "INSERT INTO recordings_block (device_id, start, last, source, count, data) "
            "SELECT device_id, start - %s, last - %s, source, count, data FROM recordings_block "
            "WHERE device_id = %s AND start >= %s",
            [shift, shift, _device_id(patient), start],
        )
        varied = {key: day[key] * rng.lognormal(0, 0.03) for key in ("entropy", "cadence_spm")}
        earlier = Day.objects.create(**{**day, **varied, "id": None, "date": NIGHT - shift})
        Walk.objects.bulk_create(
            Walk(**{**walk, "id": None, "day_id": earlier.pk, "start": walk["start"] - shift})
            for walk in walks
        )
        Window.objects.bulk_create(
            Window(**{**run, "patient": patient, "start": run["start"] - shift}) for run in windows
        )
    _sql("ANALYZE; CHECKPOINT")


@contextmanager
def _running_workers(count: int) -> Iterator[None]:
    """Each in a home of its own, as on separate machines."""
    command = [sys.executable, "-m", "gaitmonitor", "serve", "--only=worker"]
    with ExitStack() as stack:
        for _ in range(count):
            home = {"GAITMONITOR_HOME": stack.enter_context(tempfile.TemporaryDirectory())}
            worker = subprocess.Popen(
                [*command, "--analysis-processes=1"], env=os.environ | home, stdout=subprocess.PIPE
            )
            stack.callback(worker.communicate)
            stack.callback(worker.terminate)
            if not (worker.stdout and worker.stdout.readline()):
                sys.exit("A worker did not start.")
        yield


def _days_a_minute(patients: list[Patient], nights: list[date]) -> float:
    for patient in patients:
        mark_pending(patient.pk, nights)
    began = time.monotonic()
    for night in nights:
        for patient in patients:
            tasks.analyse.delay(patient.pk, night.isoformat())
    while PendingDay.objects.filter(patient__in=patients, failures=0).exists():
        time.sleep(0.2)
    if PendingDay.objects.filter(patient__in=patients).exists():
        raise RuntimeError("the analysis failed")
    return len(patients) * len(nights) * 60 / (time.monotonic() - began)

"""The simulated clinic and the measurements of benchmarks.reports."""

import math
import multiprocessing
import time
from datetime import date

import numpy as np
import psutil
from django.conf import settings
from django.db import connection, connections
from django.db.models import Avg
from django.db.models.functions import Length

from alerts.judging import judge_patient
from alerts.models import Standing
from analytics.gait.results import SPECTRUM_HZ
from analytics.models import Day
from common.charts.axes import days_between
from common.db import migrate_if_needed
from gaitmonitor.stack import postgres
from patients.models import Patient, Team
from reports.models import Report, ReportProgress
from reports.monthly import months, schedule

MONTHS_OF_DAYS = 5  # so that every report has three months of trends
DECLINE_EVERY = 5  # patients
SPECTRUM = (0.01 * np.exp(-(((SPECTRUM_HZ - 1.8) / 0.2) ** 2)) + 1e-5).tolist()


def measure(reports: int, processes: int, clinic: int) -> None:
    try:
        migrate_if_needed()
        count = math.ceil(reports / schedule.MONTHS_OF_HISTORY)
        patient_ids = [_simulated_patient(number) for number in range(count)]
        _time_issuing("First run", patient_ids, processes)
        ReportProgress.objects.update(changed_from=date.min)
        _time_issuing("Second run, with every month checked again", patient_ids, processes)
        size = Report.objects.aggregate(mean=Avg(Length("pdf")))["mean"]
        print(f"Reports stored: {Report.objects.count():,}. Mean PDF: {size / 1000:.0f} kB.")
        _time_sweep(clinic)
    finally:
        postgres.release(settings.HOME)


def _simulated_patient(number: int) -> int:
    name = f"Simulated patient {number}"
    patient = Patient.objects.create(
        identifier=name, name=name, team=Team.default(), simulated=True
    )
    last = patient.last_night_day()
    month = months.latest_ended(last)
    days = list(days_between(months.shifted(month, 1 - MONTHS_OF_DAYS), last))
    noise = np.random.default_rng(number).lognormal(0, [0.08, 0.02, 0.07], (len(days), 3))
    if number % DECLINE_EVERY == 0:
        noise[days.index(month) :] *= [1.1, 0.86, 0.77]
        patient.events.create(kind="fall", date=month, note="Simulated: fell in the garden")
    Day.objects.bulk_create(
        Day(
            patient=patient, date=day, site="wrist", algorithm_version="simulated",
            entropy=2.6 * entropy, cadence_spm=104 * pace, mean_frequency_hz=1.9 * pace,
            intensity_g=0.19 * vigour, published_entropy=0.13 * vigour, published_mean_hz=0.03,
            walking_s=2400 * vigour, walking_windows=60, walk_count=8, steps=4000,
            length_s=86400, coverage_s=82000, wear_s=80000, sleep_s=28000, spectrum=SPECTRUM,
        )
        for day, (entropy, pace, vigour) in zip(days, noise.tolist(), strict=True)
    )  # fmt: skip
    judge_patient(patient.pk)
    return patient.pk


def _time_issuing(name: str, patient_ids: list[int], processes: int) -> None:
    connection.cursor().execute("ANALYZE")
    connections.close_all()  # each process needs its own
    started = time.perf_counter()
    with multiprocessing.get_context("fork").Pool(processes) as pool:
        results = pool.map(_work, [patient_ids[first::processes] for first in range(processes)])
    issued, failed, cpu_s = map(sum, zip(*results, strict=True))
    each_ms = 1000 * cpu_s / (len(patient_ids) * schedule.MONTHS_OF_HISTORY)
    print(
        f"{name}: {issued:,} issued, {failed} failed, in {time.perf_counter() - started:.1f} s. "
        f"CPU, the database's included: {cpu_s:.1f} s, or {each_ms:.0f} ms a patient-month."
    )


def _work(patient_ids: list[int]) -> tuple[int, int, float]:
    tally = schedule.issue_due(patient_ids)
    return tally.issued, tally.failed, _cpu_s()


def _cpu_s() -> float:
    """Of this process and of the database's process that serves it."""
    connection.ensure_connection()
    server = psutil.Process(connection.connection.info.backend_pid)
    return time.process_time() + sum(server.cpu_times()[:2])


def _time_sweep(size: int) -> None:
    team = Team.default()
    everyone = (Patient(identifier=f"P{n}", team=team, simulated=True) for n in range(size))
    patients = Patient.objects.bulk_create(everyone, batch_size=5000)
    last = patients[0].last_night_day()
    end = months.last_day(months.latest_ended(last))
    Standing.objects.bulk_create((Standing(patient=p, judged_through=last) for p in patients), 5000)
    rows = (ReportProgress(patient=patient, checked_through=end) for patient in patients)
    ReportProgress.objects.bulk_create(rows, 5000)
    for state in ("nobody due", "everyone due"):
        connection.cursor().execute("ANALYZE")
        connection.cursor().execute("SET max_parallel_workers_per_gather = 0")  # to count it all
        before = _cpu_s()
        claimed = len(schedule.claim_due())
        cpu_ms = 1000 * (_cpu_s() - before)
        print(f"Sweep of {size:,} patients, {state}: {claimed} claimed, {cpu_ms:.0f} ms of CPU.")
        ReportProgress.objects.update(checked_through=months.shifted(end, -1))

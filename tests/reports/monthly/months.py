"""Simulated patients with months of results, a clock to set, and PDFs read back."""

import subprocess
from datetime import UTC, date, datetime, time

import numpy as np

from alerts.judging import judge_patient
from analytics.gait.results import SPECTRUM_HZ
from tests.alerts.simulated_days import new_patient, rows, store
from tests.support import need_program

JANUARY, FEBRUARY, MARCH, APRIL = (date(2024, month, 1) for month in (1, 2, 3, 4))
# Days count from 1 January 2024, so March is 60 to 90.
STEADY = rows(0, 91)


def set_clock(monkeypatch, day, hour=12):
    moment = datetime.combine(day, time(hour), UTC)
    for name in ("django.utils.timezone.now", "patients.models.patients.now"):
        monkeypatch.setattr(name, lambda: moment)


def add_days(patient, days):
    """Stored and judged, with five walks a day."""
    with_spectra = []
    for row in days:
        peak = np.exp(-(((SPECTRUM_HZ - row["cadence_spm"] / 60) / 0.15) ** 2))
        with_spectra.append(row | {"spectrum": (row["intensity_g"] ** 2 * peak / 3).tolist()})
    store(patient, with_spectra)
    patient.days.filter(date__in=[row["date"] for row in days]).update(walk_count=5, steps=4000)
    judge_patient(patient.pk)


def patient_with(days=STEADY, **details):
    patient = new_patient(**details)
    if days:
        add_days(patient, days)
    else:
        judge_patient(patient.pk)
    return patient


def pages_of(pdf, *options):
    """The text of each page as an independent reader finds it, with plain spaces."""
    command = [need_program("pdftotext"), *(options or ["-raw"]), "-", "-"]
    found = subprocess.run(command, input=bytes(pdf), capture_output=True, check=True)
    assert not found.stderr
    return [" ".join(page.split()) for page in found.stdout.decode().split("\f") if page.strip()]

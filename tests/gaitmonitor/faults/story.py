"""A simulated clinic's 45 days. These functions run inside a site, through `Site.python`."""

from datetime import UTC, datetime, time, timedelta

import numpy as np

from alerts.judging import judge_patient
from analytics.days import analyse_day
from analytics.gait import simulation
from common.times import to_us
from patients.models import Patient
from recordings.samples import Samples
from recordings.store import store_samples
from tests.factories import PASSWORD, enrol, staffing

DAYS = 45
NURSE = "nurse@example.org"
# For each patient, how many days ago their walk got worse.
WORSE_SINCE = (0, 15, 4)


def open_clinic(now_s):
    """Clinics that are compared need the same `now_s`, or the hour could turn between them."""
    now = datetime.fromtimestamp(now_s, UTC)
    nurse = staffing.add_staff(None, NURSE, "nurse")
    nurse.set_password(PASSWORD)
    nurse.save()
    # Where it is now about noon, so that no night falls while the tests run.
    zone = f"Etc/GMT{now.hour - 12:+}"
    since = now - timedelta(days=DAYS, hours=6)
    for _ in WORSE_SINCE:
        enrol(since, enrolled_at=since, timezone=zone, wear_plan="walks-only")


def live(days_ago, *, nights):
    """Send each day's walk, and, with `nights`, do that night's work before the next."""
    for ago in days_ago:
        for patient, worse_since in zip(Patient.objects.order_by("pk"), WORSE_SINCE, strict=True):
            day = patient.today() - timedelta(days=ago)
            gait = {"cadence_spm": 82, "intensity_g": 0.12} if ago <= worse_since else {}
            xyz_g = simulation.walking(np.random.default_rng([patient.pk, ago]), 300, **gait)
            start_us = to_us(datetime.combine(day, time(10), patient.zone))
            samples = Samples(start_us + np.arange(len(xyz_g)) * 40_000, xyz_g)
            store_samples(patient.assignments.get().device, samples)
            if nights:
                analyse_day(patient.pk, day)
                judge_patient(patient.pk, through=day)

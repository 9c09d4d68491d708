"""What the alert rule costs: `replay`, one more night, and finding who is due.

python -m benchmarks.alert_rule_speed

It works in a throwaway home, on simulated people. Times are CPU time unless they say otherwise.
"""

import atexit
import json
import os
import resource
import shutil
import subprocess
import sys
import tempfile
import time
from datetime import UTC, date, datetime, timedelta
from pathlib import Path
from statistics import median

import django
import numpy as np
import pandas as pd

from alerts.rule.replaying import days_of_walks
from benchmarks.alert_rule_people import FIELDS, FIRST_DAY, Population, simulate

NIGHTS = 15
PATIENTS = 100_000


def time_replay(folder: Path, people: int = 400) -> None:
    tables = []
    for person in range(people):
        walks = simulate(np.random.default_rng([1000, person]), Population(missing=0), 365)
        start = walks.date + np.arange(len(walks.date)) % 15 * np.timedelta64(3001, "s")
        columns = {"patient": f"P{person}", "start": start, "duration_s": walks.duration_s}
        tables.append(pd.DataFrame(columns | dict(walks.indices)))
    table = pd.concat(tables)
    table.to_csv(folder / "walks.csv", index=False)
    command = [sys.executable, "-m", "gaitmonitor", "replay", str(folder / "walks.csv"), "--json"]
    result = json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)
    used = resource.getrusage(resource.RUSAGE_CHILDREN)
    print(
        f"replay: {result['patient_years']:.0f} patient-years, {len(table):,} rows, "
        f"{used.ru_utime + used.ru_stime:.1f} s"
    )


def time_a_night(days: int) -> None:
    from alerts.judging import judge_patient
    from analytics.models import Day
    from patients.enrolment import enrol

    since = datetime.combine(FIRST_DAY, datetime.min.time(), UTC)
    patient = enrol(None, f"P{days}", f"W{days}", since=since, simulated=True).patient
    rng = np.random.default_rng([1000, days])
    history = days_of_walks(simulate(rng, Population(), days + NIGHTS))
    same = {"site": "wrist", "length_s": 86400, "coverage_s": 86400, "wear_s": 80000}
    same |= {"sleep_s": 28000, "steps": 4000, "walk_count": 9, "walking_windows": 30}
    Day.objects.bulk_create(
        Day(
            patient=patient,
            date=day,
            walking_s=2400 * rng.lognormal(0, 0.3),
            **{field: history.indices[field][row] for field in FIELDS},
            algorithm_version="simulated",
            **same,
        )
        for row, day in enumerate(history.date.tolist())
    )
    costs_ms = []
    for night in range(days - 1, days + NIGHTS):
        began = time.process_time()
        judge_patient(patient.pk, FIRST_DAY + timedelta(night))
        costs_ms.append(1000 * (time.process_time() - began))
    print(f"one more night after {days:,} days: {median(costs_ms[1:]):.0f} ms")


def time_the_due_list() -> None:
    from django.db import connection

    from alerts.judging import due_patient_ids
    from alerts.models import Standing
    from patients.models import Patient, Team

    team = Team.default()
    crowd = (Patient(identifier=f"S{n}", team=team, simulated=True) for n in range(PATIENTS))
    patients = Patient.objects.bulk_create(crowd, batch_size=5000)
    judged = (Standing(patient=each, judged_through=date.max) for each in patients)
    Standing.objects.bulk_create(judged, batch_size=5000)
    connection.cursor().execute("ANALYZE")
    waits_ms = []
    for _ in range(5):
        began = time.perf_counter()
        due_patient_ids()
        waits_ms.append(1000 * (time.perf_counter() - began))
    print(f"who is due, among {PATIENTS:,} patients: {min(waits_ms):.0f} ms by the clock")


def main() -> None:
    home = Path(tempfile.mkdtemp(prefix="gaitmonitor-benchmark-"))
    atexit.register(shutil.rmtree, home, ignore_errors=True)  # after the database has stopped
    os.environ.update(GAITMONITOR_HOME=str(home), DATABASE_URL="", BROKER_URL="")
    os.environ["DJANGO_SETTINGS_MODULE"] = "gaitmonitor.settings"
    time_replay(home)

    django.setup()
    from common.db import migrate_if_needed

    migrate_if_needed()
    for days in (36, 365, 3650):
        time_a_night(days)
    time_the_due_list()


if __name__ == "__main__":
    main()

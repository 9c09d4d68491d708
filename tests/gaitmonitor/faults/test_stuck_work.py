"""A day or a patient that hangs, or kills its worker."""

import time
from contextlib import contextmanager, suppress
from datetime import timedelta

import psycopg
import pytest
from django.db import connection
from django.utils import timezone

from alerts.service_health import service_warnings
from analytics import days
from analytics.models import Walk
from common.db import _lock_keys
from gaitmonitor import tasks
from gaitmonitor.nightly import judging, worklist
from gaitmonitor.nightly.now import run_now
from gaitmonitor.operations import doctor
from patients.models import Patient
from recordings.attempts import count_interruptions
from recordings.models import JudgingLease, PendingDay
from recordings.models.pending import INTERRUPTED, mark_pending
from tests.factories import enrol, make_staff, sign_in
from tests.gaitmonitor.test_nightly import NOON, walk
from tests.service import new_site
from tests.support import wait_until

# Every day of patient 1 hangs in the worker, in mid-transaction and with its locks held.
HANG = """
    CREATE FUNCTION hang() RETURNS trigger LANGUAGE plpgsql
        AS 'BEGIN PERFORM pg_sleep(3600); RETURN NEW; END';
    CREATE TRIGGER hang BEFORE INSERT ON analytics_day
        FOR EACH ROW WHEN (NEW.patient_id = 1) EXECUTE FUNCTION hang()
"""
HURRY = """
    UPDATE recordings_pendingday SET marked_at = marked_at - interval '1 hour',
        queued_at = queued_at - interval '4 minutes'
    WHERE id IN (SELECT id FROM recordings_pendingday FOR UPDATE SKIP LOCKED)
"""


@pytest.mark.slow
def test_a_real_worker_gives_up_a_day_that_hangs_and_goes_on_to_the_others():
    with new_site() as site:
        site.python(
            "from common.db import *; migrate_if_needed();"
            "from tests.gaitmonitor.test_nightly import *; walk(enrol().device); run_now();"
            "walk(Patient.objects.get().assignments.get().device, NOON + timedelta(1));"
            "walk(enrol().device)"
        )
        site.sql(HANG)
        site.env |= {"GAITMONITOR_TASK_LIMIT_SECONDS": "10", "GAITMONITOR_SWEEP_SECONDS": "1"}
        site.start("serve", "--only=worker", "--only=scheduler", "--analysis-processes=1")

        def only_the_hung_day_is_left():
            site.sql(HURRY)
            left = site.sql("SELECT patient_id, failures > 0, error FROM recordings_pendingday")
            return left == [(1, True, INTERRUPTED)]

        wait_until(only_the_hung_day_is_left, "the other patient's day", every_s=0.5)
        assert "Hard time limit" in site.log.read_text()
        assert site.sql("SELECT count(*) FROM analytics_walk WHERE patient_id = 2") == [(1,)]
        for process in site.processes:  # a polite stop would wait for the next attempt
            process.kill()


class Killed(BaseException):
    """Leaves the database as a kill does: the attempt begun, and its lock free."""


def die(*arguments, **options):
    raise Killed


def lease_runs_out(model, after=worklist.LEASE):
    model.objects.update(queued_at=timezone.now() - after)


@pytest.fixture
def day(db):
    done = enrol()
    walk(done.device)
    PendingDay.objects.update(marked_at=timezone.now() - worklist.LULL)
    return done.patient.pk, NOON.date()


def test_a_day_that_keeps_killing_its_worker_is_set_aside_and_everyone_is_told(
    day, monkeypatch, client
):
    monkeypatch.setattr(days, "_analyse", die)
    for _ in range(3):
        assert (worklist.claim_days(), worklist.patients_to_judge()) == ([day], [])
        with suppress(Killed):
            days.analyse_day(*day)
        count_interruptions()
        lease_runs_out(PendingDay)
    assert (worklist.claim_days(), worklist.patients_to_judge()) == ([], [day[0]])
    assert "set aside for 1 patient" in str(service_warnings(Patient.objects.all()))
    assert "2025-03-04 is set aside after failing 3" in doctor._nightly_job().found
    sign_in(client, make_staff("admin"))
    assert "Set aside" in client.get("/manage/").text
    assert run_now().failed == 1  # and it does not die of the day itself

    lease_runs_out(PendingDay, worklist.SET_ASIDE_FOR)
    assert worklist.claim_days() == [day]
    monkeypatch.undo()
    assert run_now(retry=True).walks == 1
    assert "set aside" not in str(service_warnings(Patient.objects.all()))


@contextmanager
def another_process_on(work):
    with psycopg.connect(**connection.get_connection_params(), autocommit=True) as other:
        other.execute("SELECT pg_advisory_lock(%s, %s)", _lock_keys(*work.lock))
        yield other


def test_nobody_waits_for_a_running_day_and_past_its_limit_it_is_cut_off(day):
    PendingDay.objects.update(started_at=timezone.now())
    with another_process_on(PendingDay.objects.get()) as other:
        assert days.analyse_day(*day) is None
        count_interruptions()
        assert (worklist.claim_days(), PendingDay.objects.get().failures) == ([], 0)
        PendingDay.objects.update(started_at=timezone.now() - timedelta(hours=1))
        count_interruptions()
        assert PendingDay.objects.get().failures == 1
        with pytest.raises(psycopg.OperationalError):
            other.execute("SELECT")
    assert days.analyse_day(*day)


@pytest.mark.slow
def test_nightly_gives_up_a_day_that_hangs(day, monkeypatch, settings):
    walk((sound := enrol()).device)
    assert days.analyse_day(sound.patient.pk, NOON.date())  # loads the analysis, untimed
    walk(sound.device, NOON + timedelta(hours=1))
    real, settings.TASK_LIMIT_S = days._analyse, 2
    monkeypatch.setattr(
        days,
        "_analyse",
        lambda who, *rest: time.sleep(60) if who.pk == day[0] else real(who, *rest),
    )
    assert run_now().failed == 1
    assert Walk.objects.filter(patient=sound.patient).count() == 2
    assert PendingDay.objects.get().error == INTERRUPTED


def test_judging_is_queued_once_and_a_patient_who_kills_it_holds_up_no_other(db, monkeypatch):
    fatal, sound = enrol().patient.pk, enrol().patient.pk
    real = judging.judge_patient
    monkeypatch.setattr(
        judging, "judge_patient", lambda pk, through: (die if pk == fatal else real)(pk, through)
    )
    for expected in ([fatal, sound], [sound, fatal], [fatal]):
        assert worklist.claim_patients() == expected
        assert worklist.claim_patients() == []
        with suppress(Killed):
            tasks.judge(expected)
        count_interruptions()
        lease_runs_out(JudgingLease)
    assert worklist.claim_patients() == []
    assert "set aside for 1 patient" in str(service_warnings(Patient.objects.all()))


def test_last_night_never_waits_behind_more_than_a_little_history(db, monkeypatch):
    monkeypatch.setattr(worklist, "MOST_QUEUED", 5)
    monkeypatch.setattr(worklist, "MOST_HISTORY_QUEUED", 5)
    first, second = enrol().patient, enrol().patient
    for patient, dates in (
        (first, [NOON.date() + timedelta(n) for n in range(20)]),
        (second, [second.last_night_day()]),
    ):
        mark_pending(patient.pk, dates)
        PendingDay.objects.update(marked_at=timezone.now() - worklist.LULL)
        assert worklist.claim_days() == [(patient.pk, each) for each in dates[:5]]

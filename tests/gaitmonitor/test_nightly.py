from datetime import UTC, date, datetime, timedelta

import numpy as np
import pytest
from django.utils import timezone

from alerts.service_health import service_warnings
from analytics import days
from analytics.gait import simulation
from analytics.models import Day, DeviceDay, Walk, Window
from common.models import Heartbeat
from common.times import to_us
from gaitmonitor.nightly import worklist
from gaitmonitor.nightly.now import run_now
from patients import assignments, enrolment
from patients.models import Patient
from recordings.models import Block, PendingDay
from recordings.samples import Samples
from recordings.store import store_samples
from tests.factories import enrol

pytestmark = pytest.mark.django_db
NOON = datetime(2025, 3, 4, 12, tzinfo=UTC)


def walk(device, start=NOON, duration_s=95):
    xyz_g = simulation.walking(np.random.default_rng(1), duration_s)
    store_samples(device, Samples(to_us(start) + np.arange(len(xyz_g)) * 40_000, xyz_g))


def test_a_day_gets_its_walks_windows_and_quality():
    walk(enrol().device)
    counts = run_now()
    assert (counts.days, counts.walks, counts.failed) == (1, 1, 0)
    day = Day.objects.get()
    assert (day.date, day.walking_windows) == (NOON.date(), 3)
    assert day.cadence_spm == pytest.approx(105, rel=0.02)
    assert list(Window.objects.values_list("start", "count", "activity")) == [(NOON, 3, "walking")]
    assert DeviceDay.objects.get().rate_hz == pytest.approx(25)


def test_late_data_reopens_its_day_and_keeps_the_earlier_walk():
    device = enrol().device
    walk(device)
    run_now()
    earlier = Walk.objects.values().get()
    walk(device, NOON - timedelta(hours=2))
    counts = run_now()
    assert (counts.days, counts.walks, counts.alerts) == (1, 1, 0)
    assert Walk.objects.values().get(pk=earlier["id"]) == earlier


def test_samples_that_come_during_the_analysis_keep_the_day_pending(monkeypatch):
    done = enrol()
    walk(done.device)
    PendingDay.objects.update(first_marked_at=timezone.now() - worklist.LONGEST_WAIT)
    real = days._analyse

    def overtaken(*arguments):
        result = real(*arguments)
        walk(done.device, NOON + timedelta(hours=1))
        return result

    monkeypatch.setattr(days, "_analyse", overtaken)
    assert days.analyse_day(done.patient.pk, NOON.date())
    monkeypatch.undo()
    assert worklist.claim_days() == []  # the new samples wait for a lull of their own
    assert run_now().walks == 1
    assert Walk.objects.count() == 2


def test_one_patients_failure_stops_no_other_and_the_queue_says_so():
    broken, sound = enrol(), enrol()
    walk(broken.device)
    walk(sound.device)
    Block.objects.filter(device=broken.device).update(data=b"damaged")
    assert run_now().failed == 1
    assert Walk.objects.get().patient == sound.patient
    assert PendingDay.objects.get().failures == 1
    assert "The analysis failed for 1 patient." in service_warnings(Patient.objects.all())


@pytest.mark.parametrize(("day", "hours"), [(date(2025, 3, 30), 23), (date(2025, 10, 26), 25)])
def test_days_follow_the_patients_zone_when_the_clocks_change(day, hours):
    done = enrol(timezone="Europe/Rome")
    midnight = datetime(day.year, day.month, day.day, tzinfo=done.patient.zone).astimezone(UTC)
    for hour in range(-1, hours + 1):
        walk(done.device, midnight + timedelta(hours=hour), duration_s=35)
    run_now()
    assert list(Day.objects.order_by("date").values_list("walk_count", flat=True)) == [1, hours, 1]
    assert Day.objects.get(date=day).length_s == hours * 3600


def test_a_change_of_zone_moves_walks_to_their_new_days():
    done = enrol()
    walk(done.device, NOON.replace(hour=23))
    run_now()
    enrolment.change_details(None, done.patient, timezone="Asia/Tokyo")
    run_now()
    assert Walk.objects.get().day == Day.objects.get(date=NOON.date() + timedelta(days=1))
    assert (Day.objects.count(), Window.objects.count()) == (1, 1)


def test_results_follow_a_corrected_assignment():
    first = enrol()
    walk(first.device)
    walk(first.device, NOON + timedelta(hours=2))
    run_now()
    second = enrolment.enrol(None, "next", first.device.serial, since=NOON + timedelta(hours=1))
    run_now()
    assert (first.patient.walks.count(), second.patient.walks.count()) == (1, 1)
    assignments.withdraw(None, second.assignment)
    run_now()
    assert not second.patient.days.exists()
    assert not second.patient.windows.exists()


def test_the_sweep_waits_for_the_night_and_a_lull_and_resends_what_was_dropped():
    done = enrol()
    walk(done.device)
    walk(done.device, timezone.now() - timedelta(minutes=2))
    assert worklist.claim_days() == []
    assert worklist.patients_to_judge() == []
    PendingDay.objects.update(marked_at=timezone.now() - worklist.LULL)
    assert worklist.claim_days() == [(done.patient.pk, NOON.date())]
    assert worklist.claim_days() == []
    PendingDay.objects.update(queued_at=timezone.now() - worklist.LEASE)
    assert worklist.claim_days() == [(done.patient.pk, NOON.date())]
    days.analyse_day(done.patient.pk, NOON.date())
    assert worklist.patients_to_judge() == [done.patient.pk]


def test_a_silent_scheduler_and_a_missed_night_are_both_reported():
    enrol(enrolled_at=timezone.now() - timedelta(days=3))
    stopped, late = service_warnings(Patient.objects.all())
    assert "not running" in stopped
    assert "has not finished for 1 patient" in late
    run_now()
    Heartbeat.beat("sweep")
    assert service_warnings(Patient.objects.all()) == []


def test_a_watch_with_a_slow_clock_does_not_keep_its_patient_from_being_judged():
    done = enrol()
    walk(done.device)
    days.analyse_day(done.patient.pk, NOON.date())
    for minutes in (2, 4):
        walk(done.device, NOON + timedelta(minutes=minutes))
    assert worklist.patients_to_judge() == [done.patient.pk]


def test_a_watch_that_stops_sending_gravity_has_no_walks_and_a_warning():
    xyz_g = simulation.walking(np.random.default_rng(1), 95)
    t_us = to_us(NOON) + np.arange(len(xyz_g)) * 40_000
    store_samples(enrol().device, Samples(t_us, xyz_g - xyz_g.mean(axis=0)))
    run_now()
    assert Day.objects.values_list("walk_count", "wear_s", "intensity_g").get() == (0, 0, None)
    assert "lack gravity" in DeviceDay.objects.get().warnings[0]

"""What is said of a patient who has only just got a device, or has just lost it."""

from datetime import timedelta

import pytest
from django.utils import timezone

from alerts.judging import judge_patient
from alerts.models import Delivery, Standing
from alerts.statuses import Status, status_of
from patients import assignments, enrolment, monitoring
from tests.alerts.clinic import make_days
from tests.alerts.simulated_days import SLOWER, judge, new_patient, rows
from tests.factories import enrol, make_staff

pytestmark = pytest.mark.django_db
DAY = timedelta(days=1)


@pytest.fixture
def after(monkeypatch):
    """Moves the clock to the late morning of a later day."""
    start = (timezone.now() + DAY).replace(hour=10)

    def move(days):
        monkeypatch.setattr(timezone, "now", lambda: start + days * DAY)
        monkeypatch.setattr("patients.models.patients.now", timezone.now)

    return move


def test_a_past_start_gets_the_usual_days_to_deliver(after):
    make_staff()
    after(0)
    patient = enrol(since=timezone.now() - 30 * DAY, enrolled_at=timezone.now()).patient
    for days in range(3):
        after(days)
        assert judge_patient(patient.pk) == 0
    assert not Delivery.objects.exists() and status_of(patient) == Status.NOT_ENOUGH_DATA
    after(3)
    assert judge_patient(patient.pk) == 1
    assert Delivery.objects.get().alert.kind == "no-data"


def test_so_does_a_start_in_the_future(after):
    after(0)
    patient = enrol(since=timezone.now() + 7 * DAY).patient
    after(9)
    assert judge_patient(patient.pk) == 0
    after(10)
    assert judge_patient(patient.pk) == 1


def test_and_a_discharged_patient_who_comes_back_with_a_logger():
    patient = enrol(since=timezone.now() - 60 * DAY).patient
    monitoring.discharge(None, patient, "Moved away")
    patient.assignments.update(ends_at=timezone.now() - 59 * DAY)
    patient.pauses.update(starts_on=patient.today() - 59 * DAY)
    enrolment.pair(None, patient, "logger", site="wrist", since=timezone.now() - 14 * DAY)
    assert judge_patient(patient.pk) == 0


def test_a_new_device_does_not_hide_a_silence_that_began_before_it():
    month_ago = timezone.now() - 30 * DAY
    patient = enrol(since=month_ago, enrolled_at=month_ago).patient
    enrolment.pair(None, patient, "new", site="wrist", since=None)
    assert judge_patient(patient.pk) == 1


def test_imported_history_yields_its_alerts_at_once():
    patient = new_patient()
    judge(patient, 100)
    judge(patient, 100, rows(0, 40) + rows(46, 60) + rows(60, 80, **SLOWER))
    found = patient.alerts.order_by("date").values_list("kind", "state")
    assert list(found) == [("no-data", "resolved"), ("deterioration", "open"), ("no-data", "open")]


@pytest.mark.parametrize("how", ["resumed after discharge", "taken back"])
def test_a_patient_left_without_a_device_does_not_read_as_well(how):
    done = enrol(since=timezone.now() - 50 * DAY)
    patient = done.patient
    make_days(patient, 50)
    judge_patient(patient.pk)
    assert status_of(patient) == Status.STABLE
    if how == "taken back":
        assignments.end_now(None, done.device)
    else:
        monitoring.discharge(None, patient, "By mistake")
        monitoring.resume(None, patient)
    judge_patient(patient.pk)
    assert status_of(patient) == Status.NOT_ENOUGH_DATA
    assert "has had no device since" in Standing.objects.get().sentence
    enrolment.pair(None, patient, done.device.serial, site="wrist", since=None)
    judge_patient(patient.pk)
    assert status_of(patient) == Status.STABLE

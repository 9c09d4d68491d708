"""What cannot be true is refused, and what was stored before a rule can still be mended."""

from datetime import date, timedelta

import pytest
from django.core.management import CommandError, call_command
from django.utils import timezone

from common.errors import InputError
from patients import assignments, enrolment, events, monitoring, staffing
from patients.models import Assignment, Device, Patient, Team
from recordings.store import store_samples
from tests.factories import LONG_AGO, enrol, make_staff
from tests.gaitmonitor.records import make_day
from tests.recordings.intake.simulated import NOON, pending, still

pytestmark = pytest.mark.django_db
DAY = timedelta(days=1)


@pytest.mark.parametrize("end", [None, timezone.now() + 9 * DAY], ids=["open", "later"])
@pytest.mark.parametrize("cause", ["retired", "discharged"])
def test_a_correction_cannot_outlast_a_retirement_or_a_discharge(cause, end):
    done = enrol()
    if cause == "retired":
        assignments.retire(None, done.device)
    else:
        monitoring.discharge(None, done.patient, "Moved away")
    with pytest.raises(InputError, match=cause):
        assignments.correct(None, done.assignment, starts_at=LONG_AGO, ends_at=end)
    for earlier_end in NOON, NOON + DAY:
        assignments.correct(None, done.assignment, starts_at=LONG_AGO, ends_at=earlier_end)
    assert Assignment.objects.get().ends_at == NOON + DAY


@pytest.mark.parametrize("shift", [-5 * DAY, 5 * DAY], ids=["earlier", "later"])
def test_pairing_the_same_device_again_takes_the_new_date(shift):
    done = enrol(since=NOON)
    enrolment.enrol(None, done.patient.identifier, done.device.serial, since=NOON + shift)
    assert Assignment.objects.get().starts_at == NOON + shift


def test_pairing_again_never_takes_samples_away():
    done = enrol(since=NOON)
    store_samples(done.device, still())
    with pytest.raises(InputError, match="would take samples from them"):
        enrolment.enrol(None, done.patient.identifier, done.device.serial, since=NOON + DAY)
    enrolment.enrol(None, done.patient.identifier, done.device.serial)
    assert Assignment.objects.get().starts_at == NOON


def test_discharge_keeps_the_reason_of_a_pause():
    patient = enrol().patient
    today = patient.today()
    monitoring.pause(None, patient, "In hospital")
    patient.pauses.update(starts_on=today - 9 * DAY)
    monitoring.discharge(None, patient, "Moved away")
    assert list(patient.pauses.order_by("pk").values_list("reason", "starts_on", "ends_on")) == [
        ("In hospital", today - 9 * DAY, today),
        ("Moved away", today, None),
    ]


def test_numbers_cannot_differ_only_in_case():
    enrolment.enrol(None, "ab1", "one")
    with pytest.raises(CommandError, match="already enrolled, as ab1: letter case"):
        call_command("enrol", "--patient=AB1", "--device=two")
    with pytest.raises(InputError, match="already enrolled, as ab1"):
        enrolment.change_details(None, enrol().patient, identifier="Ab1")
    enrolment.change_details(None, Patient.objects.get(identifier="ab1"), identifier="AB1")


@pytest.mark.parametrize(
    ("details", "cause"),
    [
        ({"birth_date": timezone.localdate() + DAY}, "Birth date: .* future"),
        ({"birth_date": date(1850, 1, 1)}, "Birth date: .* long ago"),
        ({"consented_on": date(1926, 1, 1)}, "Consented on: .* long ago"),
        ({"consented_on": date(2000, 1, 1), "birth_date": date(2001, 1, 1)}, "before the patient"),
        ({"since": timezone.now() + 36 * 365 * DAY}, "Check the year"),
        ({"since": timezone.now() + 365 * DAY}, "Check the year"),
        ({"since": NOON, "birth_date": (NOON + DAY).date()}, "before the patient"),
    ],
)
def test_a_mistyped_year_enrols_nobody(details, cause):
    with pytest.raises(InputError, match=cause):
        enrol(**details)
    assert not Patient.objects.exists()


@pytest.mark.parametrize("which", ["starts_at", "ends_at"])
def test_nor_can_a_correction_bring_one(which):
    dates = {"starts_at": NOON, "ends_at": None, which: timezone.now() + 36 * 365 * DAY}
    with pytest.raises(InputError, match="Check the year"):
        assignments.correct(None, enrol().assignment, **dates)


@pytest.mark.parametrize(("born", "fell"), [(None, 1926), (1925, 1926), (2001, 2000)])
def test_a_fall_long_ago_or_before_birth_is_refused(born, fell):
    patient = enrol(birth_date=born and date(born, 1, 1)).patient
    with pytest.raises(InputError, match=r"too long ago|before the patient was born"):
        events.record_event(make_staff(), patient, "fall", date(fell, 3, 1))


def test_control_characters_are_never_stored():
    done = enrol(name="Simulated\r\nZoe\x1b", diagnosis="a\x0bb", device_model="AX\x073")
    staff = staffing.add_staff(None, "a@example.org", "nurse", name="A\x00B")
    assert (done.patient.name, done.patient.diagnosis) == ("Simulated Zoe", "a b")
    assert (done.device.model, staff.name) == ("AX 3", "A B")
    assert enrol(name="می\u200cخواهم").patient.name == "می\u200cخواهم"
    with pytest.raises(InputError, match="control character"):
        enrolment.enrol(None, "P\x1b1", "new")


def test_records_from_before_these_rules_can_still_be_changed():
    one, other = enrol(), enrol()
    far = timezone.now() + 36 * 365 * DAY
    twin = one.patient.identifier.lower()
    Patient.objects.filter(pk=other.patient.pk).update(identifier=twin, birth_date=far.date())
    Assignment.objects.filter(pk=other.assignment.pk).update(starts_at=far)
    enrolment.change_details(None, other.patient, team=Team.objects.create(name="Ward B"))
    assignments.correct(None, other.assignment, starts_at=far, ends_at=None, site="waist")
    assignments.correct(None, other.assignment, starts_at=NOON, ends_at=None)
    assert enrolment.enrol(None, twin, "new").patient == other.patient


def test_a_corrected_model_reaches_every_day_of_the_device():
    done = enrol(device_model="AX4")
    store_samples(done.device, still())
    done.patient.pending_days.all().delete()
    pruned = make_day(done.patient, date(2023, 1, 1))
    done.patient.days.update(samples_removed=True, device_model="AX4")
    call_command(
        "enrol", "--device-model=AX3", patient=done.patient.identifier, device=done.device.serial
    )
    pruned.refresh_from_db()
    assert (Device.objects.get().model, pruned.device_model) == ("AX3", "AX3")
    assert "2024-05-06" in pending(done.patient)

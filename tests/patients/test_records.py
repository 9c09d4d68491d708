from datetime import UTC, datetime, timedelta

import pytest
from django.db import IntegrityError, connection, transaction

from common.errors import InputError
from patients import assignments, enrolment, monitoring, tokens
from patients.models import Assignment, AuditEvent, DeviceToken, Patient, Team
from patients.signals import ownership_changed
from tests.factories import LONG_AGO, enrol, make_staff

pytestmark = pytest.mark.django_db
LATER = datetime(2023, 1, 1, tzinfo=UTC)


@pytest.fixture
def announced():
    spans = []

    def note(patient, start, end, **_):
        spans.append((patient, start, end))

    ownership_changed.connect(note)
    yield spans
    ownership_changed.disconnect(note)


def test_a_patient_and_staff_without_a_team_share_the_default_one():
    patient = enrol().patient
    assert list(Patient.objects.visible_to(make_staff("nurse"))) == [patient]


def test_other_teams_and_admins_see_no_clinical_results():
    enrol()
    assert not Patient.objects.visible_to(make_staff("nurse", Team.objects.create(name="Other")))
    assert not Patient.objects.visible_to(make_staff("admin"))


def test_tokens_are_hashed_and_revocable():
    done = enrol()
    assert done.token not in str(DeviceToken.objects.values().get())
    assert tokens.device_for(done.token) == done.device
    new = tokens.replace(None, done.device)
    assert tokens.device_for(done.token) is None
    assert tokens.device_for(new) == done.device
    assignments.retire(None, done.device)
    assert tokens.device_for(new) is None


def test_handing_a_watch_on_ends_the_earlier_assignment(announced):
    first = enrol()
    announced.clear()
    second = enrolment.enrol(None, "next", first.device.serial, since=LATER)
    assert first.patient.assignments.get().ends_at == LATER
    assert announced == [(first.patient, LATER, None), (second.patient, LATER, None)]


def test_an_overlap_is_refused_and_leaves_no_patient_behind():
    first = enrol()
    with pytest.raises(InputError, match="cannot overlap"):
        enrolment.enrol(None, "next", first.device.serial, since=LONG_AGO)
    assert Patient.objects.count() == 1


def test_the_database_itself_refuses_an_overlap():
    first, second = enrol(), enrol(since=LATER)
    with pytest.raises(IntegrityError, match="device_do_not_overlap"):
        Assignment.objects.create(
            device=first.device,
            patient=second.patient,
            starts_at=LONG_AGO,
            ends_at=LONG_AGO + timedelta(days=1),
        )


def test_discharge_frees_the_device_and_enrolling_again_resumes():
    done = enrol()
    monitoring.discharge(None, done.patient, "Moved away")
    assert done.device.assignments.get().ends_at is not None
    again = enrolment.enrol(None, done.patient.identifier, done.device.serial)
    assert again.patient.state == "monitored"
    assert not again.patient.pauses.filter(ends_on=None)


@pytest.mark.parametrize(
    "statement",
    [
        "UPDATE patients_auditevent SET action = 'x'",
        "DELETE FROM patients_auditevent",
        "SET LOCAL gaitmonitor.erasing = on; DELETE FROM patients_auditevent",
        "SET CONSTRAINTS ALL IMMEDIATE; SET LOCAL gaitmonitor.emptying = off;"
        "TRUNCATE patients_auditevent",
    ],
)
def test_the_audit_trail_is_append_only(statement):
    enrol()
    with pytest.raises(IntegrityError, match="append-only"), transaction.atomic():
        connection.cursor().execute(statement)
    assert AuditEvent.objects.filter(action="patient.enrolled").exists()


@pytest.mark.parametrize(
    ("identifier", "serial", "details", "cause"),
    [
        ("", "W", {}, "Identifier"),
        ("P" * 65, "W", {}, "at most 64"),
        ("P", "a/b", {}, "serial"),
        ("P", "W", {"timezone": "Mars/Olympus"}, "not a time zone"),
        ("P", "W", {"site": "ear"}, "body site"),
    ],
)
def test_bad_details_are_named(identifier, serial, details, cause):
    with pytest.raises(InputError, match=cause):
        enrolment.enrol(None, identifier, serial, **details)

"""A form that was opened before someone else's change never undoes it."""

from datetime import timedelta

import pytest
from django.utils import timezone

from patients import assignments, enrolment, staffing
from patients.models import Patient, Team
from tests.factories import enrol, make_staff
from tests.recordings.intake.simulated import NOON


def save(desk, page, **typed):
    """Post a page's form as the browser would."""
    shown = {field.name: field.value() for field in page.context["form"]}
    data = {name: value for name, value in shown.items() if value is not None} | typed
    return desk.post(page.request["PATH_INFO"], data)


def is_refused(response, field):
    return f"Someone changed “{field}” while you had this page open" in response.text


def test_a_patients_form_does_not_give_the_old_team_its_access_back(desk):
    patient, ward = enrol().patient, Team.objects.create(name="Ward B")
    page = desk.get(f"/manage/patients/{patient.pk}/change/")
    enrolment.change_details(None, patient, team=ward)
    refused = save(desk, page, height_cm="167,5")
    assert is_refused(refused, "Care team")
    assert Patient.objects.values_list("team", "height_cm").get() == (ward.pk, None)
    assert save(desk, refused).status_code == 302
    assert Patient.objects.values_list("team", "height_cm").get() == (ward.pk, 167.5)


def test_a_member_of_staffs(desk):
    nurse, ward = make_staff(), Team.objects.create(name="Ward B")
    page = desk.get(f"/manage/staff/{nurse.pk}/")
    staffing.change_staff(None, nurse, email=nurse.email, role="nurse", name="", teams=[ward])
    refused = save(desk, page, name="Simulated nurse")
    assert is_refused(refused, "Teams")
    assert save(desk, refused).status_code == 302
    nurse.refresh_from_db()
    assert (nurse.name, nurse.teams.get()) == ("Simulated nurse", ward)


def test_an_assignments(desk):
    done = enrol()
    page = desk.get(f"/manage/devices/assignments/{done.assignment.pk}/")
    assignments.end_now(None, done.device)
    assert is_refused(save(desk, page, site="waist"), "Until")
    assert done.device.wearer() is None


def test_a_teams(desk):
    team = Team.objects.create(name="Ward B")
    page = desk.get(f"/manage/teams/{team.pk}/")
    assert save(desk, page, name="Ward C").status_code == 302
    assert is_refused(save(desk, page), "Team name")
    assert Team.objects.get(pk=team.pk).name == "Ward C"


def test_a_devices(desk):
    device = enrol(device_model="AX4").device
    page = desk.get(f"/manage/devices/{device.pk}/change/")
    assert save(desk, page, model="AX3").status_code == 302
    assert is_refused(save(desk, page), "Make and model")
    device.refresh_from_db()
    assert device.model == "AX3"


@pytest.mark.parametrize("question", ["take-back", "retire"])
def test_a_device_is_not_taken_from_a_wearer_whom_the_page_did_not_name(desk, question):
    device = enrol().device
    page = desk.get(f"/manage/devices/{device.pk}/{question}/")
    following = enrolment.enrol(None, "next", device.serial, since=NOON).patient
    refused = save(desk, page)
    assert is_refused(refused, "Worn by") and device.wearer() == following
    save(desk, refused)
    assert device.wearer() is None


def test_details_from_before_a_rule_do_not_block_the_form(desk):
    patient = enrol().patient
    Patient.objects.update(birth_date=timezone.localdate() + timedelta(days=9))
    page = desk.get(f"/manage/patients/{patient.pk}/change/")
    assert save(desk, page, name="Simulated patient").status_code == 302

"""`enrol` for a patient who is already known."""

import json
from datetime import timedelta
from io import StringIO

import pytest
from django.core.management import call_command

from patients import monitoring
from tests.factories import enrol, make_staff

pytestmark = pytest.mark.django_db


def enrol_again(patient, *arguments):
    """Returns the warnings."""
    make_staff()
    out = StringIO()
    call_command("enrol", f"--patient={patient.identifier}", *arguments, "--json", stdout=out)
    return " ".join(json.loads(out.getvalue())["warnings"])


@pytest.mark.parametrize("same_watch", [True, False])
def test_the_body_site_stays_unless_another_is_named(same_watch):
    done = enrol(site="waist")
    assert enrol_again(done.patient, "--device", done.device.serial if same_watch else "new") == ""
    assert set(done.patient.assignments.values_list("site", flat=True)) == {"waist"}


@pytest.mark.parametrize("arguments", [[], ["--device-model=AX3", "--site=thigh"]])
def test_it_says_when_a_new_baseline_will_start(arguments):
    patient = enrol(device_model="AX3").patient
    assert "new baseline" in enrol_again(patient, "--device=new", *arguments)


def test_it_says_that_a_paused_patient_stays_paused():
    patient = enrol().patient
    monitoring.pause(None, patient, "In hospital")
    assert "paused" in enrol_again(patient, "--device=new")


def test_it_says_when_only_letter_case_sets_a_device_apart():
    done = enrol()
    assert "letter case" in enrol_again(done.patient, "--device", done.device.serial.lower())


def test_a_discharged_patient_is_monitored_again_from_the_given_date():
    done = enrol()
    patient, today = done.patient, done.patient.today()
    monitoring.discharge(None, patient, "Moved away")
    patient.assignments.update(ends_at=patient.assignments.get().ends_at - timedelta(60))
    patient.pauses.update(starts_on=today - timedelta(60))
    enrol_again(patient, "--device=logger", f"--since={today - timedelta(14)}")
    assert patient.pauses.get().ends_on == today - timedelta(14)

from datetime import timedelta

import pytest
from django.core.management import call_command

from common.errors import InputError
from patients import enrolment
from patients.models import Patient
from recordings.store import store_samples
from tests.factories import enrol
from tests.recordings.intake.simulated import NOON, pending, still

pytestmark = pytest.mark.django_db


def test_the_command_sets_it_and_keeps_it():
    call_command("enrol", "--patient=P", "--device=W", "--height-cm=167.5")
    call_command("enrol", "--patient=P", "--device=W")
    assert Patient.objects.get().height_cm == 167.5


@pytest.mark.parametrize("height", [0, 1.68, 66, 1680, float("nan"), float("inf")])
def test_another_unit_is_refused(height):
    with pytest.raises(InputError, match="centimetres, from 100 to 250"):
        enrol(height_cm=height)


@pytest.mark.parametrize("new_height", [172, None])
def test_a_change_reopens_only_the_days_worn_on_the_trunk(new_height):
    wrist = enrol(height_cm=170)
    patient, later = wrist.patient, NOON + timedelta(days=5)
    waist = enrolment.enrol(None, patient.identifier, "belt", site="waist", since=later)
    store_samples(wrist.device, still())
    store_samples(waist.device, still(start=later + timedelta(days=1)))
    patient.pending_days.all().delete()
    enrolment.change_details(None, patient, height_cm=170)
    assert pending(patient) == []
    enrolment.change_details(None, patient, height_cm=new_height)
    assert pending(patient) == ["2024-05-12"]

import pytest

from tests.factories import enrol, make_staff, sign_in


@pytest.fixture
def enrolment(db):
    return enrol(timezone="Europe/Rome")


@pytest.fixture
def patient(enrolment):
    return enrolment.patient


@pytest.fixture
def nurse(client, patient):
    return sign_in(client, make_staff("nurse", patient.team))

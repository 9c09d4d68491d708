import pytest
from django.urls import reverse

from alerts.thresholds import overrides_of, set_thresholds
from patients import monitoring
from tests.alerts.clinic import words
from tests.factories import enrol, make_staff, sign_in

pytestmark = pytest.mark.django_db


@pytest.fixture
def patient(client):
    sign_in(client, make_staff("physician"))
    return enrol(name="Simulated Ζωή").patient


def save(client, page, **typed):
    shown = {field.name: field.value() for field in page.context["form"]}
    data = {name: value for name, value in shown.items() if value is not None}
    return client.post(page.wsgi_request.path, data | typed, follow=True)


@pytest.mark.parametrize("for_clinic", [False, True])
def test_stale_thresholds_do_not_undo_a_colleague_s(client, patient, for_clinic):
    whose = None if for_clinic else patient
    url = reverse("patient_thresholds", args=[whose.pk]) if whose else reverse("clinic_thresholds")
    page = client.get(url)
    theirs = {"cadence_fall_percent": 5.0, "mean_frequency_alerts": True}
    set_thresholds(make_staff("physician"), whose, theirs)

    refused = save(client, page, entropy_rise_percent="12")
    assert "while you had this page open" in words(refused)
    assert overrides_of(whose) == theirs
    assert "thresholds are saved" in words(save(client, refused))
    assert overrides_of(whose) == theirs | {"entropy_rise_percent": 12.0}


def test_a_stale_resume_does_not_undo_a_later_pause(client, patient):
    monitoring.pause(None, patient, "On holiday")
    page = client.get(reverse("resume_monitoring", args=[patient.pk]))
    monitoring.resume(None, patient)
    monitoring.pause(None, patient, "In hospital")

    refused = save(client, page)
    patient.refresh_from_db()
    assert (patient.state, "Paused: In hospital" in words(refused)) == ("paused", True)
    assert "Simulated Ζωή: Monitoring has resumed" in words(save(client, refused))


def test_a_stale_resume_does_not_undo_a_discharge(client, patient):
    monitoring.pause(None, patient, "On holiday")
    page = client.get(reverse("resume_monitoring", args=[patient.pk]))
    monitoring.discharge(None, patient, "Moved away")
    assert "while you had this page open" in words(save(client, page))
    patient.refresh_from_db()
    assert patient.state == "discharged"

"""One admin, two tabs, and the forms as they come."""

from datetime import timedelta

from django.utils import timezone

from patients.models import Patient, Team
from tests.browser.visitor import Visitor
from tests.factories import enrol, make_staff


def test_an_older_tab_keeps_a_newer_change(visitor):
    ward, done = Team.objects.create(name="Ward B"), enrol(name="Simulated patient 1")
    visitor.sign_in(make_staff("admin"))
    other = Visitor(visitor.page.context.new_page())
    for tab in visitor, other:
        tab.page.goto(f"/manage/patients/{done.patient.pk}/change/")
    other.page.get_by_label("Care team").select_option(label="Ward B")
    other.press("Save")

    visitor.page.bring_to_front()
    visitor.type("Height in cm", "168")
    visitor.press("Save")
    visitor.sees("Someone changed “Care team”")
    visitor.check("stale-details")
    visitor.press("Save")
    visitor.sees("168 cm")
    assert Patient.objects.get().team == ward

    visitor.page.goto(f"/manage/devices/{done.device.pk}/take-back/")
    visitor.check("take-back")
    following = enrol(name="Simulated patient 2").patient
    other.page.bring_to_front()
    other.page.goto(f"/manage/devices/{done.device.pk}/assign/")
    other.type("Patient number", following.identifier)
    other.page.get_by_label("Worn since").fill(f"{timezone.now() + timedelta(7):%Y-%m-%dT%H:%M}")
    other.press("Pair")
    other.page.get_by_label("Take it from that patient").check()
    other.press("Pair")
    other.sees("Until then Simulated patient 1 wears the device")
    other.check("planned-hand-over")
    assert not other.faults

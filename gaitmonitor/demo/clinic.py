"""The simulated clinic's staff and patients."""

from collections.abc import Iterable
from datetime import date, timedelta

from django.db import transaction
from django.utils import timezone

from common.times import day_bounds
from gaitmonitor.demo.stories import DAYS, OTHER_TEAM, TEAM, Story
from patients.enrolment import enrol
from patients.lookup import team_named
from patients.models import Patient, Staff
from patients.staffing import add_staff

# Address, role, team.
SIGN_INS = (
    ("nurse@example.org", "nurse", TEAM),
    ("physician@example.org", "physician", TEAM),
    ("admin@example.org", "admin", TEAM),
    ("falls-nurse@example.org", "nurse", OTHER_TEAM),
)


@transaction.atomic
def open_clinic(password: str, stories: Iterable[Story]) -> date:
    """Add the staff and the patients unless they are there. Returns the stories' first day."""
    if not Staff.objects.exists():
        for email, role, team in SIGN_INS:
            name = f"Demo {role}" if team == TEAM else f"Demo {role}, {team.lower()}"
            staff = add_staff(None, email, role, name=name, teams=[team_named(team)])
            staff.set_password(password)
            staff.save()
        for story in stories:
            _enrol(story, timezone.localdate() - timedelta(days=DAYS))
    return timezone.localdate(Patient.objects.earliest("pk").enrolled_at)


def _enrol(story: Story, first_day: date) -> None:
    zone = timezone.get_default_timezone()
    enrolled_on = first_day + timedelta(days=story.enrolled_day)
    since, _ = day_bounds(enrolled_on, zone)
    patient = enrol(
        None,
        story.identifier,
        story.serial,
        since=since,
        device_model="Simulated watch",
        name=f"Simulated patient {story.number}",
        diagnosis=story.diagnosis,
        team=team_named(story.team),
        timezone=str(zone),
        wear_plan="all-day" if story.all_day else "walks-only",
        simulated=True,
        enrolled_at=since,
        consented_on=enrolled_on,
        consent_note="Simulated",
    ).patient
    for day, kind, note in story.events:
        patient.events.create(kind=kind, date=first_day + timedelta(days=day), note=note)

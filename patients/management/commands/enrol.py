from typing import Any

from django.conf import settings
from django.core.management import CommandParser
from django.db import transaction
from django.utils import timezone

from common.commands import DatabaseCommand, Result
from common.times import parse_moment, zone_named
from patients.enrolment import enrol
from patients.locking import lock_clinic
from patients.lookup import team_named
from patients.models import Assignment, Device, Patient, Site


class Command(DatabaseCommand):
    help = (
        "Enrol a patient and pair a device. For a patient or a device that is already known, "
        "the assignment in force ends when the new one starts."
    )

    def arguments(self, parser: CommandParser) -> None:
        parser.add_argument("--patient", required=True, metavar="ID")
        parser.add_argument("--device", required=True, metavar="SERIAL")
        parser.add_argument("--site", choices=Site.values, help="default: as before, or else wrist")
        parser.add_argument("--timezone", metavar="ZONE", help=f"default: {settings.TIME_ZONE}")
        parser.add_argument("--since", metavar="DATE", help="in the patient's zone; default: now")
        parser.add_argument("--team", metavar="NAME", help="made if it is new")
        parser.add_argument("--wear-plan", choices=Patient.WearPlan.values, help="default: all-day")
        parser.add_argument("--name")
        parser.add_argument("--diagnosis")
        parser.add_argument("--height-cm", type=float, metavar="N", help="for walking speed")
        parser.add_argument("--device-model", default="", help="for a known device, corrects it")

    @transaction.atomic
    def run(self, **options: Any) -> Result:
        lock_clinic()  # the defaults come from the patient's record
        known = Patient.objects.filter(identifier=options["patient"].strip()).first()
        details = {key: options[key] for key in ("wear_plan", "name", "diagnosis") if options[key]}
        zone = zone_named(options["timezone"] or (known.timezone if known else settings.TIME_ZONE))
        if options["height_cm"] is not None:
            details["height_cm"] = options["height_cm"]
        if options["team"]:
            details["team"] = team_named(options["team"])
        before = known.assignments.last() if known else None
        done = enrol(
            None,
            options["patient"],
            options["device"],
            site=options["site"] or (before.site if before else Site.WRIST),
            since=parse_moment(options["since"], zone) if options["since"] else None,
            device_model=options["device_model"],
            timezone=zone.key,
            **details,
        )
        return {
            "patient": done.patient.identifier,
            "device": done.device.serial,
            "token": done.token,
            "warnings": _warnings(done.assignment, before) + _look_alikes(done.device),
        }

    def summary(self, result: Result) -> str:
        return "\n".join(
            [
                f"Patient {result['patient']} wears device {result['device']}.",
                f"Device token (shown only now): {result['token']}",
                *(f"Note: {warning}" for warning in result["warnings"]),
            ]
        )


def _warnings(assignment: Assignment, before: Assignment | None) -> list[str]:
    handed_on = assignment.device.assignments.filter(ends_at=assignment.starts_at).exclude(
        patient=assignment.patient
    )
    planned = assignment.starts_at > timezone.now()
    loss = "keeps it until then" if planned else "no longer has it"
    warnings = [f"Patient {each.patient.identifier} {loss}." for each in handed_on]
    if before and (before.site, before.device.model) != (assignment.site, assignment.device.model):
        warnings.append(
            f"The body site or device model was {_setup(before)} and is now {_setup(assignment)}, "
            "so a new baseline starts, and a decline that has already begun will not show."
        )
    if assignment.patient.state == Patient.State.PAUSED:
        warnings.append("Monitoring stays paused, with no alerts, until a physician resumes it.")
    team = assignment.patient.team
    if not any(member.is_clinician for member in team.staff.filter(is_active=True)):
        warnings.append(f"Team {team.name!r} has no nurse or physician yet to read alerts.")
    return warnings


def _look_alikes(device: Device) -> list[str]:
    return [
        f"Device {device.serial} is not {other.serial}, which also exists: letter case counts."
        for other in Device.objects.filter(serial__iexact=device.serial).exclude(pk=device.pk)
    ]


def _setup(assignment: Assignment) -> str:
    return f"{assignment.site} ({assignment.device.model or 'no model named'})"

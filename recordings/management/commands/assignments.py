from typing import Any

from django.core.management import CommandParser
from django.db import transaction

from common import commands
from common.errors import InputError
from common.times import parse_moment
from patients import assignments, reopening
from patients.locking import lock_clinic
from patients.lookup import device_with, patient_with
from patients.models import Assignment, Site

_OPEN = "open"


class Command(commands.DatabaseCommand):
    help = "List who had which device when, or mend a mistake. Results and alerts follow."

    def arguments(self, parser: CommandParser) -> None:
        choice = parser.add_mutually_exclusive_group()
        choice.add_argument("--device", metavar="SERIAL", help="list only this device's")
        choice.add_argument("--patient", metavar="ID", help="list only this patient's")
        choice.add_argument("--correct", type=int, metavar="NUMBER", help="change this one")
        choice.add_argument("--withdraw", type=int, metavar="NUMBER", help="remove this one")
        parser.add_argument("--since", metavar="DATE", help="its start, in the patient's zone")
        parser.add_argument("--until", metavar="DATE", help=f"its end (not included), or {_OPEN}")
        parser.add_argument("--site", choices=Site.values, help="its body site")

    @transaction.atomic
    def run(self, **options: Any) -> commands.Result:
        changes = {name: options[name] for name in ("since", "until", "site")}
        if any(changes.values()) != (options["correct"] is not None):
            raise InputError("--correct NUMBER goes together with --since, --until or --site.")
        found = Assignment.objects.select_related("device", "patient")
        if options["withdraw"] is not None:
            described = _described(assignment := _numbered(options["withdraw"]))
            notes = list(map(reopening.in_words, assignments.withdraw(None, assignment)))
            return {"assignments": [described | {"withdrawn": True}], "notes": notes}
        if options["correct"] is not None:
            lock_clinic()  # or the dates that stay could be stale ones
            _correct(_numbered(options["correct"]), **changes)
            found = found.filter(pk=options["correct"])
        elif options["device"]:
            found = found.filter(device=device_with(options["device"]))
        elif options["patient"]:
            found = found.filter(patient=patient_with(options["patient"]))
        return {"assignments": [_described(assignment) for assignment in found]}

    def summary(self, result: commands.Result) -> str:
        lines = [*map(_line, result["assignments"]), *result.get("notes", [])]
        return "\n".join(lines) or "There are no assignments."


def _numbered(number: int) -> Assignment:
    if assignment := Assignment.objects.filter(pk=number).first():
        return assignment
    raise InputError(f"There is no assignment {number}. `gaitmonitor assignments` lists them.")


def _correct(old: Assignment, since: str | None, until: str | None, site: str | None) -> None:
    zone, ends_at = old.patient.zone, old.ends_at
    if until:
        ends_at = None if until == _OPEN else parse_moment(until, zone)
    starts_at = parse_moment(since, zone) if since else old.starts_at
    assignments.correct(None, old, starts_at=starts_at, ends_at=ends_at, site=site)


def _described(assignment: Assignment) -> dict[str, Any]:
    zone = assignment.patient.zone
    return {
        "number": assignment.pk,
        "patient": assignment.patient.identifier,
        "device": assignment.device.serial,
        "site": assignment.site,
        "since": assignment.starts_at.astimezone(zone),
        "until": assignment.ends_at and assignment.ends_at.astimezone(zone),
    }


def _line(row: dict[str, Any]) -> str:
    line = "{number:>6}  patient {patient}, device {device}, {site}, from {since:%Y-%m-%d %H:%M %Z}"
    line += " until {until:%Y-%m-%d %H:%M %Z}" if row["until"] else ""
    return line.format(**row) + (": withdrawn" if row.get("withdrawn") else "")

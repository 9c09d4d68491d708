import signal
import sys
from collections.abc import Iterator
from datetime import UTC
from pathlib import Path
from typing import Any

from django.core.management import CommandParser

from common import commands
from common.errors import InputError
from patients.lookup import patient_with
from patients.models import Patient, Team
from recordings.codec import UnreadableBlock
from recordings.device_health import left_out_warnings
from recordings.models import PendingDay
from reports.exports import actions, results
from reports.exports.research import check_none_left_out
from reports.exports.spans import Span
from reports.exports.streams import Stream, check_destination, save

# What each kind counts, and the options that it takes.
_SPAN = {"patient", "since", "until"}
KINDS = {
    "samples": ("samples", _SPAN),
    "walks": ("walks", {*_SPAN, "with_setup"}),
    "days": ("days", _SPAN),
    "fhir": ("resources", _SPAN),
    "research": ("patients", {*_SPAN, "team"}),
    "everything": ("patients", {"patient"}),
}


class Command(commands.DatabaseCommand):
    help = (
        "Write a patient's raw samples, walks or daily values as CSV, or their record as a FHIR R4 "
        "Bundle. `research` is a pseudonymised zip of many patients; `everything` is a zip of all "
        "that is held about one."
    )

    def arguments(self, parser: CommandParser) -> None:
        add = parser.add_argument
        add("kind", choices=KINDS)
        add("--patient", action="append", metavar="ID", help="research takes several, or none")
        add("--out", required=True, type=Path, metavar="FILE", help="compressed if it ends in .gz")
        add("--since", metavar="WHEN", help="the first day, or a time, on the patient's clock")
        add("--until", metavar="WHEN", help="the last day, or the time at which to stop")
        add("--team", metavar="NAME", help="research: only this team's patients")
        add("--with-setup", action="store_true", help="walks: add site, model and algorithm")

    def run_from_argv(self, argv: list[str]) -> None:
        # Unwinding removes the unfinished file.
        signal.signal(signal.SIGTERM, lambda number, frame: sys.exit(128 + number))
        super().run_from_argv(argv)

    def run(self, **options: Any) -> commands.Result:
        kind = options["kind"]
        counted, allowed = KINDS[kind]
        for name in {"since", "until", "team", "with_setup"} - allowed:
            if options[name]:
                raise InputError(f"`export {kind}` does not take --{name.replace('_', '-')}.")
        patients = _patients(kind, options["patient"] or [], options["team"])
        span = _span(kind, patients, options["since"], options["until"])
        check_destination(options["out"])
        export = _export(kind, patients, span, options["with_setup"])
        try:
            save(_with_progress(export.stream), options["out"])
        except UnreadableBlock as error:
            raise InputError(f"Some stored samples cannot be read. {error}") from error
        warnings = [] if export.count else [f"There are no {counted} to export."]
        if kind in ("samples", "everything"):
            warnings += left_out_warnings(patients[0], *span.moments(patients[0].zone))
        if kind != "samples":
            warnings += _unfinished(patients, span)
        if kind == "walks" and not options["with_setup"]:
            warnings += _mixed_setups(patients[0], span)
        out = str(options["out"])
        return {"kind": kind, counted: export.count, "out": out, "warnings": warnings}

    def summary(self, result: commands.Result) -> str:
        counted = KINDS[result["kind"]][0]
        count = result[counted]
        what = f"{count:,} {counted.removesuffix('s') if count == 1 else counted}"
        lines = [f"Wrote {what} to {result['out']}."]
        return "\n".join(lines + [f"Warning: {warning}" for warning in result["warnings"]])


def _patients(kind: str, identifiers: list[str], team_name: str | None) -> list[Patient]:
    if kind != "research" and len(identifiers) != 1:
        raise InputError(f"`export {kind}` needs one --patient ID.")
    patients = Patient.objects.all()
    if listed := [patient_with(each).identifier for each in identifiers]:
        patients = patients.filter(identifier__in=listed)
    if team_name is not None:
        if not (team := Team.objects.filter(name__iexact=team_name.strip()).first()):
            raise InputError(f"There is no team {team_name!r}.")
        patients = patients.filter(team=team)
    check_none_left_out(listed, chosen := list(patients), "team")
    return chosen


def _span(kind: str, patients: list[Patient], since: str | None, until: str | None) -> Span:
    if kind != "research":
        return Span.parse(since, until, patients[0].zone)
    if any(":" in text for text in (since, until) if text):
        raise InputError("`export research` takes whole days, like --since 2026-03-01.")
    return Span.parse(since, until, UTC)


def _export(kind: str, patients: list[Patient], span: Span, setup: bool) -> actions.Export:
    if kind == "research":
        return actions.export_research(None, patients, span)
    if kind == "everything":
        return actions.export_everything(None, patients[0])
    if kind == "walks":
        return actions.export_walks(None, patients[0], span, setup=setup)
    return actions.OF_A_SPAN[kind](None, patients[0], span)


def _with_progress(stream: Stream) -> Iterator[bytes]:
    with commands.progress(label="Exporting", unit="B", unit_scale=True) as bar:
        for piece in stream:
            bar.update(len(piece))
            yield piece


def _unfinished(patients: list[Patient], span: Span) -> list[str]:
    waiting = PendingDay.objects.filter(span.days("date"), patient__in=patients).count()
    advice = "Run `gaitmonitor nightly`, then export again."
    return [f"Days that still wait to be analysed: {waiting:,}. {advice}"] if waiting else []


def _mixed_setups(patient: Patient, span: Span) -> list[str]:
    setups = results.walks_in(patient, span).values(*results.SETUP_OF_WALK).distinct()
    mixed = (
        "These walks come from more than one site, device model or algorithm, so their indices "
        "do not all compare. Add --with-setup, and `replay` will start a new baseline at each."
    )
    return [mixed] if setups.count() > 1 else []

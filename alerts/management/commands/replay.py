from pathlib import Path
from typing import Any

from django.core.management import CommandParser

from alerts.kinds import Kind
from alerts.rule import Episode, PatientHistory, Thresholds, episodes_of
from alerts.rule.replaying import REQUIRED, read_replay
from alerts.rule.settings import SETTINGS, checked
from analytics.day_tables import FIELD_OF_COLUMN
from analytics.gait.catalogue import MEASURES, PHONE
from analytics.gait.change.tracks import MIN_WINDOW_DAYS, USABLE_DAYS
from common import commands

# The measures that a table can give, or that follow from those.
_MEASURES = [
    each for each in MEASURES.values() if each.of_walks or each.formula or each.source == PHONE
]
_THRESHOLDS = [measure.threshold for measure in _MEASURES if measure.threshold]
_OPTIONS = [
    *(name for each in _THRESHOLDS for name in (each.switch, each.setting) if name),
    "certainty_percent",
]
_DAYS_A_YEAR = 365.25


class Command(commands.Command):
    help = (
        "Run the alert rule over a table of walks or of days, night by night, as if nobody "
        "resolved an alert. Needs no database."
    )

    def arguments(self, parser: CommandParser) -> None:
        parser.add_argument(
            "file",
            type=Path,
            metavar="TABLE.csv",
            help=f"walks: {', '.join(REQUIRED)}; or days: patient, date, "
            f"and any of {', '.join(FIELD_OF_COLUMN)}, wear_hours",
        )
        parser.add_argument(
            "--timezone", metavar="ZONE", help="count days in this zone (default: as written)"
        )
        parser.add_argument(
            "--date-order", metavar="ORDER", help="dmy, mdy or ymd, for dates like 03/04/2026"
        )
        for setting in map(SETTINGS.__getitem__, _OPTIONS):
            flag = f"--{setting.name.replace('_', '-')}"
            if setting.kind is bool:
                parser.add_argument(flag, action="store_true", help=setting.help)
            else:
                text = f"{setting.help} Default: {setting.default:g}."
                parser.add_argument(flag, type=setting.kind, metavar="N", help=text)

    def run(self, **options: Any) -> commands.Result:
        thresholds = Thresholds(**checked({name: options[name] for name in _OPTIONS}))
        table = read_replay(options["file"], options["timezone"], options["date_order"])
        alerts, not_judged, days = [], [], 0
        histories = commands.progress(table.histories, label="Judging", total=table.patients)
        for patient, history in histories:
            alerts += [_alert(patient, episode) for episode in episodes_of(history, thresholds)]
            first = min(each.date[0] for each in (history.days, *history.other_days) if len(each))
            days += (history.through - first.item()).days + 1
            if not _was_judged(history, thresholds):
                not_judged.append(patient)
        return {
            "alerts": alerts,
            "patients": table.patients,
            "patient_years": round(days / _DAYS_A_YEAR, 2),
            "not_enough_data": not_judged,
            "thresholds": {name: getattr(thresholds, name) for name in _OPTIONS},
            "warnings": table.warnings,
        }

    def summary(self, result: commands.Result) -> str:
        lines = [f"{a['patient']}  {a['date']}  {a['sentence']}" for a in result["alerts"]]
        less_walking = sum(alert["kind"] == Kind.LESS_WALKING for alert in result["alerts"])
        lines.append(
            f"Patients: {result['patients']:,}. Patient-years: {result['patient_years']:,.1f}. "
            f"Deterioration alerts: {len(result['alerts']) - less_walking:,}."
            + f" Less-walking alerts: {less_walking:,}."
            * bool(less_walking)
        )
        if unjudged := result["not_enough_data"]:
            lines.append(
                f"Not enough data to judge ({USABLE_DAYS + MIN_WINDOW_DAYS} days with walking are "
                f"needed): {', '.join(unjudged[:20])}{' and others' * (len(unjudged) > 20)}"
            )
        return "\n".join(lines + [f"Warning: {warning}" for warning in result["warnings"]])


def _alert(patient: str, episode: Episode) -> dict[str, Any]:
    findings = episode.first_findings()
    return {
        "patient": patient,
        "date": episode.met_on,
        "kind": episode.kind,
        "onset": episode.onset,
        "severity": findings.severity,
        "sentence": findings.sentence,
    }


def _was_judged(history: PatientHistory, thresholds: Thresholds) -> bool:
    return any(
        track.was_tested(field)
        for stretches in history.stretches_by_source
        for stretch in stretches
        for track in (stretch.track, history.amounts_of(stretch))
        for field in thresholds.percents(track.fields)
    )

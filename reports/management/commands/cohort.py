from dataclasses import asdict
from pathlib import Path
from typing import Any

from django.core.management import CommandParser

from analytics.gait.cohort import DEFAULT_CONFIDENCE, Comparison, Group, Ratio, compare
from common import commands
from reports.cohort import wording
from reports.cohort.table import REQUIRED, read_variations

_DIRECTIONS = {"rise": +1, "fall": -1}


class Command(commands.Command):
    help = "Compare those who worsened with those who improved. Needs no database."

    def arguments(self, parser: CommandParser) -> None:
        parser.add_argument("file", type=Path, metavar="TABLE.csv", help=", ".join(REQUIRED))
        parser.add_argument(
            "--confidence",
            type=float,
            default=DEFAULT_CONFIDENCE,
            help="of the ratio's interval, between 0 and 1 (default: %(default)s)",
        )
        parser.add_argument(
            "--worse",
            choices=_DIRECTIONS,
            default="rise",
            help="which change is a deterioration (default: %(default)s, as for entropy)",
        )

    def run(self, **options: Any) -> commands.Result:
        worse = options["worse"]
        table = read_variations(options["file"], worse)
        comparison = compare(table.percents, _DIRECTIONS[worse], options["confidence"])
        about = {"participants": len(table.percents), "worse": worse, "warnings": table.warnings}
        return asdict(comparison) | about

    def summary(self, result: commands.Result) -> str:
        groups = Group(**result["deteriorated"]), Group(**result["improved"])
        comparison = Comparison(*groups, result["unchanged"], Ratio(**result["ratio"]))
        lines = [f"Participants: {result['participants']:,}. A {result['worse']} counts as worse."]
        lines += [f"{f.label}: {f.value}, {f.detail}" for f in wording.figures(comparison)]
        lines.append(wording.reading(comparison.ratio))
        return "\n".join(lines + [f"Warning: {warning}" for warning in result["warnings"]])

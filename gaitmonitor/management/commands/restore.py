from pathlib import Path
from typing import Any

from django.core.management import CommandParser

from common import commands
from gaitmonitor.operations.restoring import restore


class Command(commands.Command):
    help = "Load a backup into an empty database, embedded or TimescaleDB."

    def arguments(self, parser: CommandParser) -> None:
        parser.add_argument("file", type=Path, metavar="FILE")

    def run(self, **options: Any) -> commands.Result:
        manifest = restore(options["file"])
        return {
            "made_at": manifest["made_at"],
            "patients": manifest["tables"]["patients_patient"]["rows"],
            "rows": sum(table["rows"] for table in manifest["tables"].values()),
        }

    def summary(self, result: commands.Result) -> str:
        return "Restored {patients:,} patient(s) and {rows:,} rows, as of {made_at}.".format(
            **result
        )

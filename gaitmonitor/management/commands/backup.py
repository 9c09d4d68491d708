from pathlib import Path
from typing import Any

from django.core.management import CommandParser

from common import commands
from common.errors import InputError
from gaitmonitor.operations.backups import back_up
from recordings.store.damage import find_damage

_DAMAGED = (
    "{:,} block(s) of samples are damaged, in the database and so in this backup. Keep your "
    "earlier backups. `gaitmonitor doctor` says which samples to send again."
)


class Command(commands.Command):
    # Not a DatabaseCommand: a backup made before an upgrade must not migrate first.
    help = "Write the whole database to one file. The service can keep running."

    def arguments(self, parser: CommandParser) -> None:
        parser.add_argument("file", type=Path, metavar="FILE")

    def run(self, **options: Any) -> commands.Result:
        path = options["file"]
        if path.is_dir() or not path.parent.is_dir():
            raise InputError(f"{path} must be a file in a folder that exists.")
        tables = back_up(path)["tables"]
        damaged = find_damage()
        return {
            "file": str(path),
            "bytes": path.stat().st_size,
            "patients": tables["patients_patient"]["rows"],
            "rows": sum(table["rows"] for table in tables.values()),
            "damaged_blocks": damaged,
            "warnings": [_DAMAGED.format(damaged)] if damaged else [],
        }

    def summary(self, result: commands.Result) -> str:
        written = (
            "Wrote {file}: {patients:,} patient(s), {rows:,} rows, {bytes:,} bytes. "
            "It holds patient data and is not encrypted.".format(**result)
        )
        return "\n".join([written, *result["warnings"]])

from pathlib import Path
from typing import Any

from django.core.management import CommandParser

from common import commands
from patients.lookup import device_with
from recordings.files import add_reader_arguments, reader_options
from recordings.imports import import_file
from recordings.models import Import


class Command(commands.DatabaseCommand):
    help = "Store a recording from a file. Times without a zone are read in the patient's."

    def arguments(self, parser: CommandParser) -> None:
        parser.add_argument("file", type=Path, metavar="FILE", help="CSV, or a device's own file")
        parser.add_argument("--device", required=True, metavar="SERIAL", help="what recorded it")
        add_reader_arguments(parser)

    def run(self, **options: Any) -> commands.Result:
        device = device_with(options["device"])
        with commands.progress(label="Importing", total=100, bar_format="{l_bar}{bar}") as bar:
            record = import_file(
                None,
                device,
                options["file"],
                reader_options(options),
                on_progress=lambda done: bar.update(int(100 * done) - bar.n),
            )
        return {
            "accepted": record.accepted,
            "duplicates": record.duplicates,
            "rejected": record.rejected,
            "warnings": record.warnings + (_advice(record) if record.unassigned else []),
            "import": record.pk,
        }

    def summary(self, result: commands.Result) -> str:
        return "\n".join(
            [
                f"Stored {result['accepted']:,} new samples; {result['duplicates']:,} were "
                f"duplicates and {result['rejected']:,} were rejected.",
                *(f"Warning: {warning}" for warning in result["warnings"]),
                f"To undo this: gaitmonitor imports --withdraw {result['import']}",
            ]
        )


def _advice(record: Import) -> list[str]:
    assert record.first_sample_at
    first = record.first_sample_at.isoformat(timespec="minutes")
    return [
        f"Or find the assignment with `gaitmonitor assignments --device {record.device.serial}`, "
        f"and mend its dates with `gaitmonitor assignments --correct NUMBER --since {first}`."
    ]

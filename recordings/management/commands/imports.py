from typing import Any

from django.core.management import CommandParser

from common import commands
from common.errors import InputError
from patients.lookup import device_with
from recordings.imports import coverage, withdraw_import
from recordings.models import Import


class Command(commands.DatabaseCommand):
    help = "List the imported files, or withdraw one. Samples that also came another way stay."

    def arguments(self, parser: CommandParser) -> None:
        choice = parser.add_mutually_exclusive_group()
        choice.add_argument("--device", metavar="SERIAL", help="list only this device's")
        choice.add_argument("--withdraw", type=int, metavar="NUMBER", help="undo this import")

    def run(self, **options: Any) -> commands.Result:
        records = Import.objects.select_related("device").order_by("pk")
        if options["device"]:
            records = records.filter(device=device_with(options["device"]))
        if (number := options["withdraw"]) is not None:
            records = records.filter(pk=number)
            if not (record := records.first()):
                raise InputError(f"There is no import {number}. `gaitmonitor imports` lists them.")
            withdraw_import(None, record)
            return {"imports": [_described(record)], "notes": [coverage.what_is_left(record)]}
        return {"imports": [_described(record) for record in records]}

    def summary(self, result: commands.Result) -> str:
        line = "{number:>6}  {made_at:%Y-%m-%d %H:%M %Z}  {state:<9}  {device}  {file}"
        lines = [line.format(**row) for row in result["imports"]] + result.get("notes", [])
        return "\n".join(lines) or "There are no imports."


def _described(record: Import) -> dict[str, Any]:
    names = ("made_at", "state", "accepted", "first_sample_at", "last_sample_at", "error")
    described = {"number": record.pk, "device": record.device.serial, "file": record.file_name}
    return described | {name: getattr(record, name) for name in names}

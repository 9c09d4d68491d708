from typing import Any

from django.core.management import CommandParser

from common.commands import DatabaseCommand, Result
from common.errors import InputError
from gaitmonitor.operations.erasure import erase
from patients.lookup import patient_with


class Command(DatabaseCommand):
    help = "Erase a patient's samples, results, alerts and reports. This cannot be undone."

    def arguments(self, parser: CommandParser) -> None:
        parser.add_argument("--patient", required=True, metavar="ID")
        parser.add_argument("--yes", action="store_true", help="really erase")

    def run(self, **options: Any) -> Result:
        patient = patient_with(options["patient"])
        if not options["yes"]:
            raise InputError(
                f"This would erase patient {patient.identifier} for good, with "
                f"{patient.days.count():,} day(s) of results. Add --yes to go on."
            )
        return {"patient": patient.identifier, "key": patient.pk, "samples": erase(None, patient)}

    def summary(self, result: Result) -> str:
        return (
            "Erased patient {patient} and {samples:,} samples. The audit trail knows them only "
            "as number {key}. Earlier backups still hold their data.".format(**result)
        )

from typing import Any

from django.core.management import CommandParser

from analytics.gait import algorithm_version
from analytics.versions import reopen
from common.commands import Result
from gaitmonitor.management.commands import nightly
from patients.lookup import patient_with
from patients.models import Patient


class Command(nightly.Command):
    help = "Analyse again the days that an earlier model or algorithm analysed."

    def arguments(self, parser: CommandParser) -> None:
        parser.add_argument("--patient", metavar="ID", help="default: everyone")
        parser.add_argument("--all", action="store_true", help="up-to-date days too")
        parser.add_argument(
            "--later", action="store_true", help="leave the work to `serve`, and do not wait"
        )

    def run(self, **options: Any) -> Result:
        chosen = [patient_with(options["patient"])] if options["patient"] else Patient.objects.all()
        reopened = sum(reopen(None, patient, everything=options["all"]) for patient in chosen)
        counts = {} if options["later"] else super().run()
        return {"algorithm_version": algorithm_version(), "reopened": reopened, **counts}

    def summary(self, result: Result) -> str:
        opening = "Reopened {reopened:,} day(s) for version {algorithm_version}.".format(**result)
        return f"{opening} {super().summary(result)}" if "days" in result else opening

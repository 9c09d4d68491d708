from datetime import timedelta
from typing import Any

from django.conf import settings
from django.core.management import CommandParser

from common.commands import DatabaseCommand, Result, progress
from common.errors import InputError
from gaitmonitor.operations import clock
from gaitmonitor.operations.retention import give_back_space, prune_patient
from patients.models import Patient


class Command(DatabaseCommand):
    help = "Remove old raw samples now. Results stay, and the samples behind current baselines."

    def arguments(self, parser: CommandParser) -> None:
        parser.add_argument(
            "--keep-days",
            type=int,
            default=settings.KEEP_SAMPLES_DAYS,
            metavar="N",
            help="default: GAITMONITOR_KEEP_SAMPLES_DAYS",
        )
        parser.add_argument(
            "--trust-clock",
            action="store_true",
            help="the server's clock is right, though it leapt",
        )

    def run(self, **options: Any) -> Result:
        keep_days = options["keep_days"]
        if not settings.LEAST_KEEP_DAYS <= keep_days <= 36500:
            raise InputError(
                f"Give --keep-days, or set GAITMONITOR_KEEP_SAMPLES_DAYS: "
                f"from {settings.LEAST_KEEP_DAYS} to 36500."
            )
        clock.follow_clock(most=timedelta(days=36500 if options["trust_clock"] else 1))
        patients = progress(Patient.objects.order_by("pk"), label="Pruning")
        removed = sum(prune_patient(patient, keep_days) for patient in patients)
        give_back_space(keep_days)
        return {"samples": removed, "warnings": clock.retention_warnings()}

    def summary(self, result: Result) -> str:
        return " ".join([f"Removed {result['samples']:,} samples.", *result["warnings"]])

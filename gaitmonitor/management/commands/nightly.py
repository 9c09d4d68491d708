from dataclasses import asdict
from typing import Any

from django.core.management import CommandParser

from common.commands import DatabaseCommand, Result
from gaitmonitor.nightly.now import run_now


class Command(DatabaseCommand):
    help = "Do all pending work now, and wait for it. `serve` does the same by itself each night."

    def arguments(self, parser: CommandParser) -> None:
        parser.add_argument(
            "--retry", action="store_true", help="also try the work that has been set aside"
        )

    def run(self, **options: Any) -> Result:
        counts = run_now(retry=options.get("retry", False))
        if counts.failed:
            self.complaint = (
                f"{counts.failed} of the days or patients failed, and will be tried again. "
                "The log above, or `gaitmonitor doctor`, gives the cause."
            )
        return asdict(counts)

    def summary(self, result: Result) -> str:
        return "Days analysed: {days}. New walks: {walks}. New alerts: {alerts}.".format(**result)

from dataclasses import asdict
from typing import Any

from common.commands import DatabaseCommand, Result
from gaitmonitor.nightly.now import run_now


class Command(DatabaseCommand):
    help = "Do all pending work now, and wait for it. `serve` does the same by itself each night."

    def run(self, **options: Any) -> Result:
        counts = run_now()
        if counts.failed:
            self.complaint = (
                f"{counts.failed} of the days or patients failed, and will be tried again. "
                "The log above gives the cause."
            )
        return asdict(counts)

    def summary(self, result: Result) -> str:
        return "Days analysed: {days}. New walks: {walks}. New alerts: {alerts}.".format(**result)

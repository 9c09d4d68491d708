from pathlib import Path
from typing import Any

from django.core.management import CommandParser

from alerts.models import Verdict
from alerts.rule import wording
from common import commands
from patients import audit
from patients.lookup import patient_with
from reports.monthly import months
from reports.monthly.content import thaw
from reports.monthly.issuing import issue
from reports.monthly.printing import unprintable_notice


class Command(commands.DatabaseCommand):
    help = "Write a patient's monthly report. A new version is issued if the last is out of date."

    def arguments(self, parser: CommandParser) -> None:
        parser.add_argument("--patient", required=True, metavar="ID")
        parser.add_argument("--month", required=True, metavar="YYYY-MM")
        parser.add_argument("--out", required=True, type=Path, metavar="FILE.pdf")

    def run(self, **options: Any) -> commands.Result:
        month = months.parse_month(options["month"])
        patient = patient_with(options["patient"])
        report = issue(None, patient, month)
        audit.record(None, "report.downloaded", patient, report=report.pk)
        options["out"].write_bytes(report.pdf)

        content, warnings = thaw(report.content), []
        if waiting := content.tally.days_unanalysed:
            warnings.append(
                f"The analysis of {wording.days(waiting)} of this month has not finished. "
                "Run `gaitmonitor nightly`, then ask again."
            )
        if report.partial:
            warnings.append(f"The month has not ended: this report covers {content.period}.")
        if unprintable_notice(content):
            warnings.append("No font prints some of the text. See GAITMONITOR_PDF_FONTS.")
        return {
            "patient": patient.identifier,
            "month": f"{month:%Y-%m}",
            "version": report.version,
            "partial": report.partial,
            "verdict": report.verdict,
            "conclusion": report.conclusion,
            "out": str(options["out"]),
            "warnings": warnings,
        }

    def summary(self, result: commands.Result) -> str:
        verdict = Verdict(result["verdict"]).label.lower()
        lines = [
            f"{result['patient']}, {result['month']}: {verdict}. {result['conclusion']}",
            f"Wrote version {result['version']} to {result['out']}.",
        ]
        return "\n".join(lines + [f"Warning: {warning}" for warning in result["warnings"]])

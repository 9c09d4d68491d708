"""Each export, audited before its first byte leaves. The caller decides who may have it."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

from django.utils import timezone

from common.errors import InputError
from patients.models import AuditEvent, Patient, Staff
from recordings.samples import Samples
from recordings.store import patient_samples
from recordings.store.gyroscopes import has_gyroscope
from reports.exports import results
from reports.exports.research import research_zip
from reports.exports.spans import Span
from reports.exports.streams import Stream, table
from reports.fhir.bundle import bundle_json, resources_of

CSV, ZIP, FHIR = "text/csv; charset=utf-8", "application/zip", "application/fhir+json"
_ENDINGS = {CSV: "csv", ZIP: "zip", FHIR: "json"}


@dataclass
class Export:
    kind: str
    content_type: str
    stream: Stream = field(init=False)
    count: int = 0  # of samples, rows, resources or patients, once the stream has ended

    @property
    def filename(self) -> str:
        """Names nobody, since it stays in a browser's list of downloads."""
        return (
            f"gait-{self.kind}-{timezone.localtime():%Y%m%d-%H%M%S}.{_ENDINGS[self.content_type]}"
        )

    def counting(self, items: Iterable[Any]) -> Iterator[Any]:
        for item in items:
            self.count += len(item) if isinstance(item, Samples) else 1
            yield item


def export_samples(actor: Staff | None, patient: Patient, span: Span) -> Export:
    from reports.exports.samples import samples_csv  # pyarrow is too large for every process

    export = _begin(actor, [patient], span, "samples", CSV)
    start, end = span.moments(patient.zone)
    chunks = export.counting(patient_samples(patient, start, end))
    export.stream = samples_csv(chunks, gyroscope=has_gyroscope(patient, start, end))
    return export


def export_walks(
    actor: Staff | None, patient: Patient, span: Span, *, setup: bool = False
) -> Export:
    export = _begin(actor, [patient], span, "walks", CSV)
    header = results.WALK_COLUMNS + (results.SETUP if setup else [])
    export.stream = table(header, export.counting(results.walk_rows(patient, span, setup=setup)))
    return export


def export_days(actor: Staff | None, patient: Patient, span: Span) -> Export:
    export = _begin(actor, [patient], span, "days", CSV)
    export.stream = table(results.DAY_COLUMNS, export.counting(results.day_rows(patient, span)))
    return export


def export_fhir(actor: Staff | None, patient: Patient, span: Span) -> Export:
    export = _begin(actor, [patient], span, "fhir", FHIR)
    resources = resources_of(patient, *span.moments(patient.zone))
    export.stream = bundle_json(export.counting(resources))
    return export


def export_everything(actor: Staff | None, patient: Patient) -> Export:
    from reports.exports.everything import everything_zip  # pyarrow again

    export = _begin(actor, [patient], Span(), "everything", ZIP)
    export.stream, export.count = everything_zip(patient), 1
    return export


def export_research(actor: Staff | None, patients: Sequence[Patient], span: Span) -> Export:
    if not patients:
        raise InputError("There is no patient to export.")
    export = _begin(actor, patients, span, "research", ZIP)
    export.stream, export.count = research_zip(patients, span), len(patients)
    return export


OF_A_SPAN = {
    "samples": export_samples,
    "walks": export_walks,
    "days": export_days,
    "fhir": export_fhir,
}


def _begin(
    actor: Staff | None, patients: Sequence[Patient], span: Span, kind: str, content_type: str
) -> Export:
    AuditEvent.objects.bulk_create(
        AuditEvent(actor=actor, action=f"export.{kind}", patient=patient, detail=span.for_audit())
        for patient in patients
    )
    return Export(kind, content_type)

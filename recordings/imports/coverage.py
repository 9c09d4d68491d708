"""Whose samples an import holds, and what is left of them."""

from datetime import datetime, timedelta

from common.tables.zones import find_zone
from patients import audit
from patients.models import Assignment, Staff
from recordings.models import LIVE, Block, Import
from recordings.store import device_samples
from recordings.store.blocks import quarter_of

_UNASSIGNED = "samples fall outside every assignment"


def wearings(record: Import) -> list[Assignment]:
    """The assignments that the recording overlaps."""
    if not (record.first_sample_at and record.last_sample_at):
        return []
    later = record.device.assignments.overlapping(record.first_sample_at)
    return list(later.filter(starts_at__lte=record.last_sample_at).select_related("patient"))


def audit_import(actor: Staff | None, action: str, record: Import) -> None:
    """A line for each patient in the recording, or failing that for today's wearer."""
    patients = dict.fromkeys(each.patient for each in wearings(record))
    for patient in patients or [record.device.wearer()]:
        audit.record(actor, action, patient, device=record.device.serial, import_id=record.pk)


def present_warnings(record: Import) -> list[str]:
    """The file's own warnings stand. Whether its samples have a wearer can change at any time."""
    warnings = [warning for warning in record.warnings if _UNASSIGNED not in warning]
    unworn = (device_samples(record.device_id, *span) for span in _unassigned_spans(record))
    if any(next(samples, None) is not None for samples in unworn):
        warnings.append(unassigned_warning(record, "Some"))
    return warnings


def unassigned_warning(record: Import, how_many: str) -> str:
    zone = find_zone(record.options["timezone"])
    ends = filter(None, (record.first_sample_at, record.last_sample_at))
    span = " to ".join(f"{end.astimezone(zone):%Y-%m-%d %H:%M}" for end in ends)
    return (
        f"{how_many} {_UNASSIGNED} of device {record.device.serial}. They are kept, but belong to "
        f"nobody and are not analysed. The recording runs from {span} ({zone}). On the device's "
        "page, correct the wearer's dates to cover it, or assign the device. The file need not be "
        "sent again."
    )


def what_is_left(withdrawn: Import) -> str:
    """A second copy of a file keeps its samples in the record."""
    sources = set()
    if (first := withdrawn.first_sample_at) and (last := withdrawn.last_sample_at):
        blocks = Block.objects.filter(
            device=withdrawn.device_id, start__range=(quarter_of(first), last), last__gte=first
        )
        sources = set(blocks.values_list("source", flat=True).distinct())
    if not sources:
        return "Its samples have been removed."
    files = Import.objects.filter(pk__in=sources).order_by("pk")
    others = [f"{each.file_name} (import {each.pk})" for each in files]
    others += ["the device itself"] * (LIVE in sources)
    return f"Samples of the same time are still stored and analysed, from {' and '.join(others)}."


def _unassigned_spans(record: Import) -> list[tuple[datetime, datetime]]:
    if not (record.first_sample_at and record.last_sample_at):
        return []
    worn, after = wearings(record), record.last_sample_at + timedelta(microseconds=1)
    starts = [record.first_sample_at, *(each.ends_at or after for each in worn)]
    ends = [*(each.starts_at for each in worn), after]
    return [(start, end) for start, end in zip(starts, ends, strict=True) if start < end]

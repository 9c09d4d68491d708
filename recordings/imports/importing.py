import hashlib
import json
from collections.abc import Callable, Iterable
from datetime import timedelta
from pathlib import Path
from typing import Any

from django.db import transaction
from django.db.models import Value
from django.db.models.functions import Greatest, Least
from django.utils import timezone

from common.errors import InputError
from common.times import from_us
from patients.locking import lock_device
from patients.models import Assignment, Device, Site, Staff
from recordings.imports.coverage import audit_import, unassigned_warning
from recordings.models import Import
from recordings.samples import Samples
from recordings.store import Stored, store_samples

Progress = Callable[[float], object]


def import_file(
    actor: Staff | None,
    device: Device,
    path: Path,
    options: dict[str, Any] | None = None,
    on_progress: Progress | None = None,
) -> Import:
    """Store a file's samples. `options` are those of `open_recording`."""
    options = with_default_zone(device, options or {})
    with path.open("rb") as file:
        content = hashlib.file_digest(file, "sha256")
    record = Import(
        device=device,
        file_name=plain_name(path.name),
        size_bytes=path.stat().st_size,
        options=options,
        fingerprint=fingerprint(content.hexdigest(), options),
        made_by=actor,
        state=Import.State.RUNNING,
    )
    _join_earlier_run(record)
    try:
        fill(record, path, on_progress)
    except (InputError, KeyboardInterrupt) as error:
        running = Import.objects.filter(pk=record.pk, state=Import.State.RUNNING)
        running.update(state=Import.State.FAILED, error=str(error) or "It was interrupted.")
        raise
    return record


def with_default_zone(device: Device, options: dict[str, Any]) -> dict[str, Any]:
    """Times without a zone are the wearer's. Where wearers differ in zone, the file decides."""
    zones = set(device.assignments.values_list("patient__timezone", flat=True)) or {"UTC"}
    given = {name: value for name, value in options.items() if value not in (None, "")}
    return {"timezone": zones.pop()} | given if len(zones) == 1 else given


def fingerprint(content_digest: str, options: dict[str, Any]) -> str:
    described = json.dumps([content_digest, options], sort_keys=True)
    return hashlib.sha256(described.encode()).hexdigest()


def plain_name(name: str) -> str:
    return "".join(filter(str.isprintable, name))[-255:]


def fill(
    record: Import, path: Path, on_progress: Progress | None, reword: Callable[[str], str] = str
) -> None:
    """Each chunk has a transaction of its own, so that the device's uploads never wait long."""
    # Not at the top: the web server has no use for the readers, which are slow to load.
    from recordings.client.dated import open_dated_recording

    if "timezone" not in record.options:
        on_the_clock = open_dated_recording(path, record.options).chunks()
        record.options["timezone"] = _wearers_zone(record.device, on_the_clock)
    recording = open_dated_recording(path, record.options)
    stored, last = Stored(), None
    for last in recording.chunks(on_progress=on_progress):
        if recording.phone_only and stored == Stored():
            _refuse_as_wrist_data(record.device, last)
        stored += _store(record, last)
    if last is None:
        raise InputError(" ".join(["The file holds no usable samples.", *recording.warnings]))
    with transaction.atomic():
        lock_device(record.device_id)
        _stop_if_withdrawn(record)
        if not record.accepted + record.duplicates:  # else a first run has counted them
            stored += store_samples(
                record.device, last[:0], source=record.pk, rejected=recording.rejected
            )
        else:
            stored += Stored(rejected=recording.rejected)
        warnings = list(map(reword, recording.warnings))
        _finish(record, stored + Stored(duplicates=recording.duplicates), warnings)


def _refuse_as_wrist_data(device: Device, first: Samples) -> None:
    worn = device.assignments.order_by("starts_at")
    nearest = worn.filter(starts_at__lte=from_us(first.t_us[-1])).last() or worn.first()
    if nearest and nearest.site == Site.WRIST:
        raise InputError(
            "Only the phone recorded in this export, and the device is registered as worn at the "
            "wrist. Record again with Wrist Motion on and the watch's app open, or if the phone "
            "itself was worn, correct the assignment's body site."
        )


def _wearers_zone(device: Device, on_the_clock: Iterable[Samples]) -> str:
    """That of whoever had the device in the middle of the recording, by their own clock."""
    ends_us = [int(t_us) for chunk in on_the_clock for t_us in chunk.t_us[[0, -1]]] or [0]
    middle = from_us((ends_us[0] + ends_us[-1]) // 2)

    def outside_by(assignment: Assignment) -> timedelta:
        at = middle.replace(tzinfo=assignment.patient.zone)
        return max(assignment.starts_at - at, at - (assignment.ends_at or at), timedelta())

    latest_first = device.assignments.select_related("patient").order_by("-starts_at")
    nearest = min(latest_first, key=outside_by, default=None)
    return nearest.patient.timezone if nearest else "UTC"


@transaction.atomic
def _store(record: Import, chunk: Samples) -> Stored:
    lock_device(record.device_id)
    # Not saved before now, so that a refused file leaves no trace.
    if record.pk is None and not _join_earlier_run(record):
        record.save()
    _stop_if_withdrawn(record)
    Import.objects.filter(pk=record.pk).update(
        first_sample_at=Least("first_sample_at", Value(from_us(chunk.t_us[0]))),
        last_sample_at=Greatest("last_sample_at", Value(from_us(chunk.t_us[-1]))),
    )
    return store_samples(record.device, chunk, source=record.pk)


def _join_earlier_run(record: Import) -> bool:
    """The same file again carries on under its first record, so one withdrawal undoes both."""
    same = record.device.imports.filter(fingerprint=record.fingerprint, pieces=None)
    if earlier := same.exclude(state=Import.State.WITHDRAWN).first():
        record.pk = earlier.pk
        record.refresh_from_db()
    return earlier is not None


def _stop_if_withdrawn(record: Import) -> None:
    record.refresh_from_db(fields=["state", "first_sample_at", "last_sample_at"])
    if record.state == Import.State.WITHDRAWN:
        raise InputError("The import was withdrawn while it ran.")


def _finish(record: Import, stored: Stored, warnings: list[str]) -> None:
    """`record` tells of this run. The database keeps the figures of the first to finish."""
    first_to_finish = record.state != Import.State.DONE
    record.accepted, record.duplicates = stored.accepted, stored.duplicates
    record.rejected, record.warnings = stored.rejected, warnings
    record.unassigned = stored.unassigned
    if stored.unassigned:
        record.warnings.append(unassigned_warning(record, f"{stored.unassigned:,}"))
    if record.last_sample_at and record.last_sample_at > timezone.now():
        record.warnings.append("The recording ends in the future. Check its clock and time zone.")
    record.state, record.percent, record.error = Import.State.DONE, 100, ""
    if first_to_finish:
        record.save()
    record.pieces.all().delete()
    audit_import(record.made_by, "import.made", record)

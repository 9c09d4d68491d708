from datetime import date

from django.db import transaction
from django.dispatch import Signal

from common.errors import InputError
from patients import assignments
from patients.locking import lock_patients_and_devices
from patients.models import Staff
from recordings.imports.coverage import audit_import, wearings
from recordings.models import Block, Import, IntakeDay
from recordings.store.blocks import quarter_of

# device_id, dates: all that the device had on these local days came from an import now withdrawn.
# Sent under the locks of all its wearers.
import_emptied_days = Signal()


@transaction.atomic
def withdraw_import(actor: Staff | None, record: Import) -> None:
    """Remove an import's samples, except those that also came another way, and reopen the days."""
    lock_patients_and_devices(device=record.device)
    record.refresh_from_db()
    if record.state == Import.State.WITHDRAWN:
        raise InputError(f"Import {record.pk} has been withdrawn already.")
    if (first := record.first_sample_at) and (last := record.last_sample_at):
        # Queued while the samples are still there to show which days they lie on.
        for each in wearings(record):
            start, end = max(first, each.starts_at), min(last, each.ends_at or last)
            assignments.reanalyse(each.patient, start, end)
        emptied = _days_of_this_import_alone(record)
        import_emptied_days.send(Import, device_id=record.device_id, dates=emptied)
        span = (quarter_of(first), last)
        Block.objects.filter(device=record.device, source=record.pk, start__range=span).delete()
    record.device.damaged_blocks.filter(source=record.pk).delete()
    IntakeDay.objects.filter(device=record.device, source=record.pk).delete()
    record.pieces.all().delete()
    record.state = Import.State.WITHDRAWN
    record.save(update_fields=["state"])
    audit_import(actor, "import.withdrawn", record)


def _days_of_this_import_alone(record: Import) -> list[date]:
    """By the counts, which outlive the samples."""
    days = IntakeDay.objects.filter(device=record.device).exclude(accepted=0, duplicates=0)
    others = days.exclude(source=record.pk).values("date")
    return list(days.exclude(date__in=others).values_list("date", flat=True))

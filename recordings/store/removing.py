"""Removing samples for good, for retention and erasure."""

from datetime import datetime

from django.db import transaction
from django.db.models import Q, Sum

from common.times import to_us
from patients.locking import lock_device
from patients.models import Patient
from recordings import sql
from recordings.models import Block, DamagedBlock
from recordings.store import blocks, damage
from recordings.store.reading import spans


@transaction.atomic
def remove_samples(
    patient: Patient, start: datetime | None = None, end: datetime | None = None
) -> int:
    """Remove the patient's samples, and none of the device's other wearers. Returns how many."""
    return sum(_remove(*span) for span in spans(patient, start, end))


def _remove(device_id: int, start: datetime, end: datetime) -> int:
    lock_device(device_id)
    touched = Block.objects.filter(
        device_id=device_id, start__gte=blocks.quarter_of(start), start__lt=end, last__gte=start
    )
    count: int = touched.aggregate(count=Sum("count", default=0))["count"]
    kept = []
    for block in touched.filter(Q(start__lt=start) | Q(last__gte=end)):
        row = damage.Row(block.start, block.source, bytes(block.data))
        samples, _ = damage.unpack_readable(device_id, [row])
        others = samples[(samples.t_us < to_us(start)) | (samples.t_us >= to_us(end))]
        kept += blocks.cut(device_id, block.source, others)
    touched.delete()
    DamagedBlock.objects.filter(device=device_id, start__lt=end, last__gte=start).delete()
    sql.write(blocks.inserts(kept))
    return count - sum(block.samples for block in kept)

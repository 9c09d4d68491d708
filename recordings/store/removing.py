"""Removing samples for good, for retention and erasure."""

from datetime import datetime

from django.db import transaction
from django.db.models import Q, Sum

from common.db import lock_until_commit
from common.times import to_us
from patients.models import Patient
from recordings import codec, sql
from recordings.models import Block
from recordings.store import blocks
from recordings.store.reading import spans


@transaction.atomic
def remove_samples(
    patient: Patient, start: datetime | None = None, end: datetime | None = None
) -> int:
    """Remove the patient's samples, and none of the device's other wearers. Returns how many."""
    return sum(_remove(*span) for span in spans(patient, start, end))


def _remove(device_id: int, start: datetime, end: datetime) -> int:
    lock_until_commit("device", device_id)
    touched = Block.objects.filter(
        device_id=device_id, start__gte=blocks.quarter_of(start), start__lt=end, last__gte=start
    )
    count: int = touched.aggregate(count=Sum("count", default=0))["count"]
    shared = list(touched.filter(Q(start__lt=start) | Q(last__gte=end)))
    touched.delete()
    for block in shared:
        samples = codec.decode(bytes(block.data))
        kept = samples[(samples.t_us < to_us(start)) | (samples.t_us >= to_us(end))]
        sql.write([*blocks.inserts(device_id, block.source, kept)])
        count -= len(kept)
    return count

"""Small batches are stored as they come, and joined once their quarter of an hour is over."""

from datetime import datetime

from django.db import transaction
from django.utils import timezone

from patients.locking import lock_device
from recordings import sql
from recordings.models import LIVE, LooseQuarter
from recordings.store import blocks, damage

_WORTH_MERGING = 12  # blocks; for fewer, the rewrite costs more than it saves


def merge_small_blocks(limit: int = 20_000) -> int:
    """Returns how many quarters of an hour were merged. No sample changes, so no day reopens."""
    over = LooseQuarter.objects.filter(start__lte=timezone.now() - blocks.QUARTER)
    quarters = list(over.order_by("start").values_list("device", "start")[:limit])
    return sum(_merge(device_id, start) for device_id, start in quarters)


@transaction.atomic
def _merge(device_id: int, start: datetime) -> bool:
    lock_device(device_id)
    LooseQuarter.objects.filter(device=device_id, start=start).delete()
    small = (
        "FROM recordings_block "
        "WHERE device_id = %s AND start >= %s AND start < %s AND source = %s AND count < %s"
    )
    parameters = [device_id, start, start + blocks.QUARTER, LIVE, blocks.SMALL_BLOCK]
    if sql.run(f"SELECT count(*) {small}", parameters)[0][0] < _WORTH_MERGING:
        return False
    rows = [damage.Row(*row) for row in sql.run(f"SELECT start, source, data {small}", parameters)]
    samples, _ = damage.unpack_readable(device_id, rows)
    sql.run(f"DELETE {small}", parameters)
    sql.write(blocks.inserts(blocks.cut(device_id, LIVE, samples)))
    return True

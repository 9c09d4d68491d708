"""Small batches are stored as they come, and joined once their quarter of an hour is over."""

import logging
from datetime import datetime

from django.db import transaction
from django.utils import timezone

from common.db import lock_until_commit
from recordings import sql
from recordings.codec import UnreadableBlock
from recordings.models import LIVE, LooseQuarter
from recordings.store import blocks

logger = logging.getLogger(__name__)

_WORTH_MERGING = 12  # blocks; for fewer, the rewrite costs more than it saves


def merge_small_blocks(limit: int = 20_000) -> int:
    """Returns how many quarters of an hour were merged. No sample changes, so no day reopens."""
    over = LooseQuarter.objects.filter(start__lte=timezone.now() - blocks.QUARTER)
    merged = 0
    for device_id, start in list(over.order_by("start").values_list("device", "start")[:limit]):
        try:
            merged += _merge(device_id, start)
        except UnreadableBlock:
            logger.exception("Device %s has an unreadable block; it was left alone", device_id)
            LooseQuarter.objects.filter(device=device_id, start=start).delete()
    return merged


@transaction.atomic
def _merge(device_id: int, start: datetime) -> bool:
    lock_until_commit("device", device_id)
    LooseQuarter.objects.filter(device=device_id, start=start).delete()
    small = (
        "FROM recordings_block "
        "WHERE device_id = %s AND start >= %s AND start < %s AND source = %s AND count < %s"
    )
    parameters = [device_id, start, start + blocks.QUARTER, LIVE, blocks.SMALL_BLOCK]
    if sql.run(f"SELECT count(*) {small}", parameters)[0][0] < _WORTH_MERGING:
        return False
    rows = sql.run(f"DELETE {small} RETURNING data", parameters)
    sql.write([*blocks.inserts(device_id, LIVE, blocks.unpack([data for (data,) in rows]))])
    return True

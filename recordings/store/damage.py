"""Blocks that cannot be read are passed over and recorded, until their samples are sent again."""

import logging
import math
import time
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime
from typing import NamedTuple

from django.db import Error, transaction
from django.db.models import Q, QuerySet
from django.utils import timezone

from patients.models import Patient
from recordings import sql
from recordings.codec import UnreadableBlock
from recordings.models import Block, DamagedBlock
from recordings.samples import Samples
from recordings.store import blocks

logger = logging.getLogger(__name__)

_BLOCKS_AT_ONCE = 200


class Row(NamedTuple):
    start: datetime
    source: int
    data: bytes


def unpack_readable(device_id: int, rows: Sequence[Row]) -> tuple[Samples, list[Row]]:
    """The samples of the blocks that can be read, and the blocks that cannot."""
    with suppress(UnreadableBlock):
        return blocks.unpack([row.data for row in rows]), []
    damaged = [row for row in rows if not _is_readable(row.data)]
    for row in damaged:
        _record(device_id, row)
    return blocks.unpack([row.data for row in rows if row not in damaged]), damaged


def find_damage(budget_s: float = math.inf) -> int:
    """Open every block, a device at a time and its newest first. Returns how many are damaged."""
    deadline, found = time.monotonic() + budget_s, 0
    columns = "SELECT device_id, start, source, data FROM recordings_block"
    after, order = (
        "WHERE (device_id, start, source) < (%s, %s, %s)",
        "ORDER BY 1 DESC, 2 DESC, 3 DESC",
    )
    rows = sql.run(f"{columns} {order} LIMIT {_BLOCKS_AT_ONCE}", [])
    while rows:
        found += sum(len(unpack_readable(row[0], [Row(*row[1:])])[1]) for row in rows)
        if time.monotonic() > deadline:
            break
        rows = sql.run(f"{columns} {after} {order} LIMIT {_BLOCKS_AT_ONCE}", rows[-1][:3])
    return found


def damage_of(
    patient: Patient, start: datetime | None = None, end: datetime | None = None
) -> QuerySet[DamagedBlock]:
    """The damage found so far among a patient's samples of a period."""
    theirs = Q(pk__in=[])
    for each in patient.assignments.all():
        until = Q(start__lt=each.ends_at) if each.ends_at else Q()
        theirs |= Q(device=each.device_id, last__gte=each.starts_at) & until
    period = (Q(last__gte=start) if start else Q()) & (Q(start__lt=end) if end else Q())
    return DamagedBlock.objects.filter(theirs, period).defer("data")


def take_out(device_id: int, damaged: Sequence[Row]) -> None:
    """Make room for a resend. The record keeps their bytes. Hold the device's lock."""
    for row in damaged:
        Block.objects.filter(device=device_id, start=row.start, source=row.source).delete()


def _is_readable(data: bytes) -> bool:
    try:
        blocks.unpack([data])
    except UnreadableBlock:
        return False
    return True


def _record(device_id: int, row: Row) -> None:
    logger.error("Device %s has a damaged block at %s, which was passed over", device_id, row.start)
    # The reader's transaction may be read-only, or a backup's database not migrated yet.
    with suppress(Error), transaction.atomic():
        sql.run(
            "INSERT INTO recordings_damagedblock "
            "(device_id, start, last, source, count, data, found_at) "
            "SELECT device_id, start, last, source, count, data, %s FROM recordings_block "
            "WHERE device_id = %s AND start = %s AND source = %s ON CONFLICT DO NOTHING",
            [timezone.now(), device_id, row.start, row.source],
        )

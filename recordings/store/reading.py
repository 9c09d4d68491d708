from collections.abc import Iterator
from datetime import date, datetime, timedelta
from itertools import groupby

import numpy as np
from django.db.models import DateTimeField, Func, Value

from common.times import from_us, to_us
from patients.models import Patient
from recordings import sql
from recordings.models import LIVE, Block
from recordings.samples import Samples
from recordings.store.blocks import QUARTER, quarter_of
from recordings.store.damage import Row, unpack_readable

_PAGE = timedelta(hours=4)
_BEGINNING = from_us(0)
_END = from_us(2**53)


def device_samples(
    device_id: int, start: datetime, end: datetime | None = None
) -> Iterator[Samples]:
    """From `start` up to, but not including, `end`: in order, each time once, no chunk empty.

    A chunk is a quarter of an hour at most. Each is read by one statement, so an upload or a
    merge shows in it wholly or not at all. A damaged block is recorded and passed over.
    """
    end = end or _END
    for rows in _quarters(device_id, start, end):
        samples, _ = unpack_readable(device_id, rows)
        first, after = np.searchsorted(samples.t_us, [to_us(start), to_us(end)])
        if first < after:
            yield samples[first:after]


def patient_samples(
    patient: Patient, start: datetime | None = None, end: datetime | None = None
) -> Iterator[Samples]:
    """As `device_samples`, from whichever device the patient had at each time."""
    for device_id, since, until in spans(patient, start, end):
        yield from device_samples(device_id, since, until)


def sample_days(
    patient: Patient, start: datetime | None = None, end: datetime | None = None
) -> set[date]:
    """The local days on which the patient has blocks, found without opening any."""
    zone = patient.zone
    quarter = Func(
        Value(QUARTER),
        "start",
        Value(_BEGINNING),
        function="date_bin",
        output_field=DateTimeField(),
    )
    return {
        moment.astimezone(zone).date()
        for device_id, since, until in spans(patient, start, end)
        for moment in Block.objects.filter(
            device_id=device_id, start__gte=quarter_of(since), start__lt=until, last__gte=since
        )
        .values_list(quarter, flat=True)
        .distinct()
    }


def spans(
    patient: Patient, start: datetime | None, end: datetime | None
) -> list[tuple[int, datetime, datetime]]:
    start, end = start or _BEGINNING, end or _END
    return [
        (each.device_id, max(start, each.starts_at), min(end, each.ends_at or end))
        for each in patient.assignments.overlapping(start, end).order_by("starts_at")
    ]


def _quarters(device_id: int, start: datetime, end: datetime) -> Iterator[list[Row]]:
    page: datetime | None = quarter_of(start)
    while page and page < end:
        rows = sql.run(
            "SELECT start, source, data FROM recordings_block "
            "WHERE device_id = %s AND start >= %s AND start < %s ORDER BY start",
            [device_id, page, min(page + _PAGE, end)],
        )
        for _, quarter in groupby(rows, lambda row: quarter_of(row[0])):
            # Where sources share a time, the first to bring it comes first: an import never
            # stores a time that the device has already sent.
            yield [Row(*row) for row in sorted(quarter, key=lambda row: (row[1] == LIVE, row[1]))]
        page = page + _PAGE if rows else _next_quarter(device_id, page + _PAGE, end)


def _next_quarter(device_id: int, start: datetime, end: datetime) -> datetime | None:
    later = Block.objects.filter(device_id=device_id, start__gte=start, start__lt=end)
    found = later.order_by("start").values_list("start", flat=True).first()
    return quarter_of(found) if found else None

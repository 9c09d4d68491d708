from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date, datetime

import numpy as np
from django.db import transaction
from django.utils import timezone
from numpy.typing import NDArray

from common.db import lock_until_commit
from common.times import from_us, to_us
from patients.models import Device
from recordings import sql
from recordings.models import LIVE
from recordings.samples import Samples
from recordings.store import blocks
from recordings.store.screening import plausible
from recordings.store.wearers import Wearers

_HEARD = "UPDATE patients_device SET last_seen_at = %s WHERE id = %s"


@dataclass(frozen=True)
class Stored:
    accepted: int = 0
    duplicates: int = 0
    rejected: int = 0
    unassigned: int = field(default=0, compare=False)  # of the first two: they belong to nobody

    def __add__(self, other: "Stored") -> "Stored":
        return Stored(
            self.accepted + other.accepted,
            self.duplicates + other.duplicates,
            self.rejected + other.rejected,
            self.unassigned + other.unassigned,
        )

    def counts(self) -> dict[str, int]:
        return {"accepted": self.accepted, "duplicates": self.duplicates, "rejected": self.rejected}


@transaction.atomic(savepoint=False)
def store_samples(
    device: Device, samples: Samples, *, source: int = LIVE, rejected: int = 0, heard: bool = False
) -> Stored:
    """Keep the samples whose times are new, in any order, and reopen their wearers' days.

    `rejected` counts what the caller has already set aside. `heard` says that the device has
    just sent these itself, which shows that it is alive and how its clock runs.
    """
    now = timezone.now()
    good = plausible(samples, now)
    distinct = blocks.in_order(good)
    lock_until_commit("device", device.pk)
    wearers = Wearers(device.pk)

    days: defaultdict[date, Stored] = defaultdict(Stored)
    writes: list[sql.Write] = []
    new_times = []
    for quarter in blocks.by_quarter(distinct):
        wanted, t_us = _sift(device.pk, source, quarter)
        writes += _inserts(device.pk, source, wanted)
        new_times.append(t_us)
        days[wearers.day(from_us(quarter.t_us[0]))] += Stored(
            len(t_us), len(quarter) - len(t_us), 0, wearers.unassigned(quarter.t_us)
        )
    writes += wearers.markings(new_times)

    # A rejected sample may have no believable date, so it counts on its batch's last day.
    today = wearers.day(now)
    days[max(days, default=today)] += Stored(
        0, len(good) - len(distinct), rejected + len(samples) - len(good)
    )
    offsets_s = {today: _clock_offset_s(samples, distinct, now)} if heard and len(samples) else {}
    for day in days.keys() | offsets_s.keys():
        writes.append(_tally(device.pk, day, source, days[day], offsets_s.get(day)))
    if heard:
        writes.append(sql.Write(_HEARD, [now, device.pk]))
    sql.write(writes)
    return sum(days.values(), Stored())


def _sift(device_id: int, source: int, quarter: Samples) -> tuple[Samples, NDArray[np.int64]]:
    """The samples to write, and the times that the device did not have before."""
    first, last = from_us(quarter.t_us[0]), from_us(quarter.t_us[-1])
    rows = sql.run(
        "SELECT source, data FROM recordings_block "
        "WHERE device_id = %s AND start >= %s AND start <= %s AND last >= %s",
        [device_id, blocks.quarter_of(first), last, first],
    )
    # What only another import holds is stored again, since that import may be withdrawn.
    wanted = _without(quarter, [data for holder, data in rows if holder in (LIVE, source)])
    new = _without(wanted, [data for holder, data in rows if holder not in (LIVE, source)])
    return wanted, new.t_us


def _inserts(device_id: int, source: int, wanted: Samples) -> Iterator[sql.Write]:
    yield from blocks.inserts(device_id, source, wanted)
    if source == LIVE and 0 < len(wanted) < blocks.SMALL_BLOCK:
        yield sql.Write(
            "INSERT INTO recordings_loosequarter (device_id, start) VALUES (%s, %s) "
            "ON CONFLICT DO NOTHING",
            [device_id, blocks.quarter_of(from_us(wanted.t_us[0]))],
        )


def _without(samples: Samples, held: list[bytes]) -> Samples:
    if not held:
        return samples
    held_us = blocks.unpack(held).t_us
    nearest = np.searchsorted(held_us, samples.t_us).clip(max=len(held_us) - 1)
    return samples[held_us[nearest] != samples.t_us]


def _clock_offset_s(sent: Samples, kept: Samples, now: datetime) -> float:
    # One stray date says nothing of the clock, but a whole batch of them does.
    newest_us = kept.t_us[-1] if len(kept) else np.median(sent.t_us)
    return (float(newest_us) - to_us(now)) / 1e6


def _tally(
    device_id: int, day: date, source: int, stored: Stored, offset_s: float | None
) -> sql.Write:
    return sql.Write(
        """
        INSERT INTO recordings_intakeday AS day
            (device_id, date, source, accepted, duplicates, rejected, clock_offset_s)
        VALUES (%s, %s, %s, %s, %s, %s, %s)
        ON CONFLICT (device_id, date, source) DO UPDATE SET
            accepted = day.accepted + excluded.accepted,
            duplicates = day.duplicates + excluded.duplicates,
            rejected = day.rejected + excluded.rejected,
            clock_offset_s = greatest(day.clock_offset_s, excluded.clock_offset_s)
        """,
        [device_id, day, source, stored.accepted, stored.duplicates, stored.rejected, offset_s],
    )

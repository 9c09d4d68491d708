"""Storing samples: each time once, and its wearer's day reopened, in one transaction."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import date, timedelta

import numpy as np
from django.db import transaction
from django.utils import timezone
from numpy.typing import NDArray

from common.errors import InputError
from common.times import from_us, to_us
from patients.locking import lock_device
from patients.models import Device
from recordings import sql
from recordings.models import LIVE, DamagedBlock
from recordings.samples import Samples
from recordings.store import blocks, clocks, damage, screening
from recordings.store.changes import Changes
from recordings.store.reading import device_samples
from recordings.store.states import DeviceState, states_of

# Each quarter of an hour costs a row, and each month a chunk, however few samples lie in it.
MOST_QUARTERS, MOST_DAYS = 5000, 100


class TooLarge(InputError):
    """A body is over a limit. The same samples are welcome in smaller batches."""


@dataclass(frozen=True)
class Stored:
    accepted: int = 0
    duplicates: int = 0
    rejected: int = 0
    unassigned: int = field(default=0, compare=False)  # of the first two: they belong to nobody
    warning: str = field(default="", compare=False)

    def __add__(self, other: "Stored") -> "Stored":
        return Stored(
            self.accepted + other.accepted,
            self.duplicates + other.duplicates,
            self.rejected + other.rejected,
            self.unassigned + other.unassigned,
            other.warning or self.warning,
        )

    def counts(self) -> dict[str, int]:
        return {"accepted": self.accepted, "duplicates": self.duplicates, "rejected": self.rejected}


def store_samples(
    device: Device, samples: Samples, *, source: int = LIVE, rejected: int = 0, heard: bool = False
) -> Stored:
    """Keep the samples whose times are new, in any order, and reopen their wearers' days.

    `rejected` counts what the caller has already set aside. `heard` says that the device has
    just sent these itself, which shows that it is alive and how its clock runs.
    """
    with writing(device.pk) as writer:
        return writer.store(device.pk, samples, source=source, rejected=rejected, heard=heard)


@contextmanager
def writing(device_id: int) -> Iterator["Writer"]:
    """A transaction that holds the device's lock. A refused batch does not spoil an outer one."""
    with transaction.atomic():
        lock_device(device_id)
        yield (writer := Writer([device_id]))
        writer.changes.write()


class Writer:
    """Stores any number of batches with a few statements. Hold the devices' locks meanwhile,
    and call `changes.write()` before the commit."""

    def __init__(self, device_ids: Collection[int]) -> None:
        self.now = timezone.now()
        self.devices = states_of(device_ids)
        self.changes = Changes(self.now)

    def store(
        self,
        device_id: int,
        samples: Samples,
        *,
        source: int = LIVE,
        rejected: int = 0,
        heard: bool = False,
    ) -> Stored:
        """As `store_samples`. A batch that is refused has changed nothing."""
        device = self.devices[device_id]
        good = self._screen(device, samples) if heard else screening.plausible(samples, self.now)
        distinct = blocks.in_order(good)
        if heard:
            _check_spread(distinct.t_us)

        days: defaultdict[date, Stored] = defaultdict(Stored)
        newest_us = device.newest_us
        if len(distinct) and distinct.t_us[0] <= newest_us:
            self.changes.write()  # so that the search for duplicates sees earlier batches
        for quarter in blocks.by_quarter(distinct):
            wanted, t_us = quarter, quarter.t_us
            if t_us[0] <= newest_us:
                wanted, t_us = _sift(device, source, quarter)
            self.changes.add_samples(device, source, wanted, t_us)
            days[device.wearers.day(int(quarter.t_us[0]))] += Stored(
                len(t_us), len(quarter) - len(t_us), 0, device.wearers.unassigned(quarter.t_us)
            )
        if device.has_damage and len(distinct):
            self.changes.write()
            _forget_mended_damage(device_id, distinct)

        # A rejected sample may have no believable date, so it counts on its batch's last day.
        today = device.wearers.day(to_us(self.now))
        days[max(days, default=today)] += Stored(
            0, len(good) - len(distinct), rejected + len(samples) - len(good)
        )
        for day, stored in days.items():
            self.changes.tally(device_id, day, source, stored.counts())
        warning = self._hear(device, samples, distinct, today) if heard else ""
        return sum(days.values(), Stored(warning=warning))

    def _screen(self, device: DeviceState, samples: Samples) -> Samples:
        known_us = max([device.newest_us, *(wearer.start_us for wearer in device.wearers.all)])
        latest_us = screening.latest_believable_us(samples.t_us, self.now, known_us)
        return screening.plausible_until(samples, latest_us)

    def _hear(self, device: DeviceState, sent: Samples, kept: Samples, today: date) -> str:
        """Note that the device is alive and how its clock runs, and return any warning of that."""
        self.changes.heard(device.id)
        if not len(sent):
            return ""
        # One stray date says nothing of the clock, but a whole batch of them does.
        newest_us = int(kept.t_us[-1] if len(kept) else np.median(sent.t_us))
        offset_s = (newest_us - to_us(self.now)) / 1e6
        warning = clocks.clock_warning(newest_us, self.now, device.wearers)
        self.changes.clock_offset(device.id, today, offset_s)
        if warning or abs(offset_s) < clocks.IN_TIME_S:
            self.changes.clock_warning(device, warning)
        return warning


def _check_spread(t_us: NDArray[np.int64]) -> None:
    for span_us, most, name in (
        (blocks.QUARTER_US, MOST_QUARTERS, "quarters of an hour"),
        (96 * blocks.QUARTER_US, MOST_DAYS, "days"),
    ):
        could_be = len(t_us) > most and t_us[-1] - t_us[0] >= (most - 1) * span_us
        if could_be and np.count_nonzero(np.diff(t_us // span_us)) >= most:
            raise TooLarge(f"The batch lies in over {most:,} {name}. Send smaller batches.")


def _sift(device: DeviceState, source: int, quarter: Samples) -> tuple[Samples, NDArray[np.int64]]:
    """The samples to write, and the times that the device did not have before."""
    first, last = from_us(quarter.t_us[0]), from_us(quarter.t_us[-1])
    found = sql.run(
        "SELECT start, source, data FROM recordings_block "
        "WHERE device_id = %s AND start >= %s AND start <= %s AND last >= %s",
        [device.id, blocks.quarter_of(first), last, first],
    )
    rows = [damage.Row(*row) for row in found]
    # What only another import holds is stored again, since that import may be withdrawn.
    wanted = _without(device, quarter, [row for row in rows if row.source in (LIVE, source)])
    new = _without(device, wanted, [row for row in rows if row.source not in (LIVE, source)])
    return wanted, new.t_us


def _without(device: DeviceState, samples: Samples, rows: list[damage.Row]) -> Samples:
    if not rows:
        return samples
    held, damaged = damage.unpack_readable(device.id, rows)
    damage.take_out(device.id, damaged)
    device.has_damage |= bool(damaged)
    if not len(held):
        return samples
    nearest = np.searchsorted(held.t_us, samples.t_us).clip(max=len(held) - 1)
    return samples[held.t_us[nearest] != samples.t_us]


def _forget_mended_damage(device_id: int, sent: Samples) -> None:
    first, last = from_us(sent.t_us[0]), from_us(sent.t_us[-1])
    touched = DamagedBlock.objects.filter(device=device_id, start__lte=last, last__gte=first)
    for block in touched.defer("data"):
        readable = device_samples(device_id, block.start, block.last + timedelta(microseconds=1))
        if sum(map(len, readable)) >= block.count:
            block.delete()

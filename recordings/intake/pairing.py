"""Adds gravity back to a phone's acceleration, though the two may come in different messages."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import timedelta

import numpy as np
from django.utils import timezone

from patients.models import Device
from recordings import sql
from recordings.models import HeldRows
from recordings.samples import Samples
from recordings.store.blocks import in_order
from recordings.store.writing import writing

LINEAR, GRAVITY, TOTAL = "accelerometer", "gravity", "totalacceleration"
HELD_FOR = timedelta(minutes=10)

_NEAR_US = 50_000  # a reading of gravity stands this long by itself
_BRIDGED_US = 500_000  # and is interpolated across gaps up to this
_SAME_RECORDING_US = 5_000_000
_MARKED_US = 2_000_000
_ROW = np.dtype([("t_us", "<i8"), ("xyz_g", "<f8", 3)])
_NEAR_ROWS = """
    SELECT held.*
    FROM json_to_recordset(%s::json) AS span (device bigint, since bigint, until bigint),
    LATERAL (
        SELECT id, device_id, sensor, data FROM recordings_heldrows
        WHERE device_id = device AND last_us >= since AND first_us <= until ORDER BY id) AS held
"""
_COLUMNS = "device_id bigint, sensor text, first_us bigint, last_us bigint, received_at timestamptz"

Span = tuple[int, int]  # the first and last time of a message's rows


@dataclass(frozen=True, eq=False)
class Held:
    sensor: str
    samples: Samples
    key: int | None = None  # once it is in the database

    def is_near(self, span: Span, within_us: int = _SAME_RECORDING_US) -> bool:
        first_us, last_us = self.samples.t_us[0], self.samples.t_us[-1]
        return bool(last_us >= span[0] - within_us and first_us <= span[1] + within_us)


@dataclass(frozen=True)
class Paired:
    samples: Samples
    without_gravity_us: int = 0  # how long acceleration has been coming with no gravity near it
    to_hold: list[Held] = field(default_factory=list)
    to_drop: list[Held] = field(default_factory=list)


class Holding:
    """The held rows near some messages, read and written once. Hold the devices' locks."""

    def __init__(self, spans: Iterable[tuple[int, Span]]) -> None:
        reach: dict[int, Span] = {}
        for device_id, (first_us, last_us) in spans:
            since, until = reach.get(device_id, (first_us, last_us))
            reach[device_id] = min(since, first_us), max(until, last_us)
        wanted = sql.rows(
            {
                "device": key,
                "since": since - _SAME_RECORDING_US,
                "until": until + _SAME_RECORDING_US,
            }
            for key, (since, until) in reach.items()
        )
        self._held: defaultdict[int, list[Held]] = defaultdict(list)
        self._dropped: list[int] = []
        for key, device_id, sensor, data in sql.run(_NEAR_ROWS, [wanted]) if reach else []:
            self._held[device_id].append(Held(sensor, _unpack(data), key))

    def near(self, device_id: int, span: Span) -> list[Held]:
        return [held for held in self._held[device_id] if held.is_near(span)]

    def update(self, device_id: int, paired: Paired) -> None:
        kept = [held for held in self._held[device_id] if held not in paired.to_drop]
        self._held[device_id] = kept + [held for held in paired.to_hold if len(held.samples)]
        self._dropped += [held.key for held in paired.to_drop if held.key]

    def writes(self) -> list[sql.Write]:
        now = timezone.now()
        new = [
            (device_id, held.sensor, *held.samples.t_us[[0, -1]].tolist(), now, _pack(held.samples))
            for device_id, own in self._held.items()
            for held in own
            if not held.key
        ]
        writes = sql.insert_with_data("recordings_heldrows", _COLUMNS, new)
        if self._dropped:
            statement = "DELETE FROM recordings_heldrows WHERE id = ANY(%s::bigint[])"
            writes.append(sql.Write(statement, [sql.array(self._dropped)]))
        return writes


def pair(held: list[Held], linear: Samples, gravity: Samples, total: Samples) -> Paired:
    """The samples that are complete now, given the rows held near them. Each is in order."""
    totals = [each for each in held if each.sensor == TOTAL]
    if len(total) or totals:
        # Android sends all three, each on its own clock: using both would double the samples.
        # One row of the sum now and then is enough to show that it is coming.
        last = total[-1:]
        shown = any(each.is_near((t, t), _MARKED_US) for t in last.t_us.tolist() for each in totals)
        parts = [each for each in held if each.sensor != TOTAL]
        return Paired(total, to_hold=[] if shown else [Held(TOTAL, last)], to_drop=parts)
    if not held and np.array_equal(linear.t_us, gravity.t_us):
        return Paired(Samples(linear.t_us, linear.xyz_g + gravity.xyz_g))
    all_gravity = _with_held(gravity, held, GRAVITY)
    complete, waiting = _add_gravity(_with_held(linear, held, LINEAR), all_gravity)
    return Paired(
        complete,
        0 if len(all_gravity) else int(np.ptp(waiting.t_us)),
        [Held(GRAVITY, gravity), *(Held(LINEAR, part) for part in _in_stretches(waiting))],
        [each for each in held if each.sensor == LINEAR],
    )


def drop_stale_rows() -> None:
    """Acceleration whose gravity never came is counted as rejected."""
    stale = HeldRows.objects.filter(received_at__lt=timezone.now() - HELD_FOR)
    stale.exclude(sensor=LINEAR).delete()
    for device in Device.objects.filter(pk__in=stale.values("device")):
        with writing(device.pk) as writer:
            own = stale.filter(device=device)
            lost = sum(len(_unpack(rows.data)) for rows in own.iterator())
            own.delete()
            writer.store(device.pk, Samples.join([]), rejected=lost)


def _add_gravity(linear: Samples, gravity: Samples) -> tuple[Samples, Samples]:
    """Those that could be completed, and those that must wait."""
    if not len(gravity):
        return gravity, linear
    later = np.searchsorted(gravity.t_us, linear.t_us)
    edges_us = np.concatenate([[-np.inf], gravity.t_us, [np.inf]])
    before_us, after_us = linear.t_us - edges_us[later], edges_us[later + 1] - linear.t_us
    bridged = before_us + after_us <= _BRIDGED_US
    ready = bridged | (np.minimum(before_us, after_us) <= _NEAR_US)
    nearest_us = np.where(before_us < after_us, edges_us[later], edges_us[later + 1])
    at_us = np.where(bridged, linear.t_us, nearest_us)
    added_g = np.column_stack([np.interp(at_us, gravity.t_us, axis) for axis in gravity.xyz_g.T])
    return Samples(linear.t_us, linear.xyz_g + added_g)[ready], linear[~ready]


def _in_stretches(samples: Samples) -> list[Samples]:
    """So that rows which wait in vain do not grow into one ever longer record."""
    if not len(samples):
        return []
    cuts = np.flatnonzero(np.diff(samples.t_us // _SAME_RECORDING_US)) + 1
    return [samples[rows] for rows in np.split(np.arange(len(samples)), cuts)]


def _with_held(samples: Samples, held: list[Held], sensor: str) -> Samples:
    earlier = [each.samples for each in held if each.sensor == sensor]
    return in_order(Samples.join([*earlier, samples]))


def _pack(samples: Samples) -> bytes:
    rows = np.empty(len(samples), _ROW)
    rows["t_us"], rows["xyz_g"] = samples.t_us, samples.xyz_g
    return rows.tobytes()


def _unpack(data: bytes | memoryview) -> Samples:
    rows = np.frombuffer(data, _ROW)
    return Samples(rows["t_us"], rows["xyz_g"])

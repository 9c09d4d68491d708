"""Adds gravity back to a phone's acceleration, though the two may come in different messages."""

from dataclasses import dataclass
from datetime import timedelta

import numpy as np
from django.db import transaction
from django.utils import timezone

from common.db import lock_until_commit
from patients.models import Device
from recordings.models import HeldRows
from recordings.samples import Samples
from recordings.store import store_samples
from recordings.store.blocks import in_order

LINEAR, GRAVITY, TOTAL = "accelerometer", "gravity", "totalacceleration"
HELD_FOR = timedelta(minutes=10)

_NEAR_US = 50_000  # a reading of gravity stands this long by itself
_BRIDGED_US = 500_000  # and is interpolated across gaps up to this
_SAME_RECORDING_US = 5_000_000
_ROW = np.dtype([("t_us", "<i8"), ("xyz_g", "<f8", 3)])


@dataclass(frozen=True)
class Paired:
    samples: Samples
    without_gravity_us: int = 0  # how long acceleration has been coming with no gravity near it


def pair(device: Device, linear: Samples, gravity: Samples, total: Samples) -> Paired:
    """The samples that are complete now. Each argument is in order; hold the device's lock."""
    t_us = np.concatenate([linear.t_us, gravity.t_us, total.t_us])
    if not len(t_us):
        return Paired(total)
    near = HeldRows.objects.filter(
        device=device,
        last_us__gte=int(t_us.min()) - _SAME_RECORDING_US,
        first_us__lte=int(t_us.max()) + _SAME_RECORDING_US,
    )
    held = list(near)
    if len(total) or any(rows.sensor == TOTAL for rows in held):
        # Android sends all three, each on its own clock: using both would double the samples.
        near.exclude(sensor=TOTAL).delete()
        _hold(device, TOTAL, total[-1:])
        return Paired(total)
    if not held and np.array_equal(linear.t_us, gravity.t_us):
        return Paired(Samples(linear.t_us, linear.xyz_g + gravity.xyz_g))
    _hold(device, GRAVITY, gravity)
    near.filter(sensor=LINEAR).delete()
    linear, gravity = _with_held(linear, held, LINEAR), _with_held(gravity, held, GRAVITY)
    complete, waiting = _add_gravity(linear, gravity)
    for part in _in_stretches(waiting):
        _hold(device, LINEAR, part)
    return Paired(complete, 0 if len(gravity) else int(np.ptp(waiting.t_us)))


def drop_stale_rows() -> None:
    """Acceleration whose gravity never came is counted as rejected."""
    stale = HeldRows.objects.filter(received_at__lt=timezone.now() - HELD_FOR)
    stale.exclude(sensor=LINEAR).delete()
    for device in Device.objects.filter(pk__in=stale.values("device")):
        with transaction.atomic():
            lock_until_commit("device", device.pk)
            own = stale.filter(device=device)
            lost = sum(len(_samples(rows)) for rows in own.iterator())
            own.delete()
            store_samples(device, Samples.join([]), rejected=lost)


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
    cuts = np.flatnonzero(np.diff(samples.t_us // _SAME_RECORDING_US)) + 1
    return [samples[rows] for rows in np.split(np.arange(len(samples)), cuts)]


def _hold(device: Device, sensor: str, samples: Samples) -> None:
    if len(samples):
        rows = np.empty(len(samples), _ROW)
        rows["t_us"], rows["xyz_g"] = samples.t_us, samples.xyz_g
        first_us, last_us = samples.t_us[[0, -1]].tolist()
        HeldRows.objects.create(
            device=device, sensor=sensor, first_us=first_us, last_us=last_us, data=rows.tobytes()
        )


def _with_held(samples: Samples, held: list[HeldRows], sensor: str) -> Samples:
    earlier = [_samples(rows) for rows in held if rows.sensor == sensor]
    return in_order(Samples.join([*earlier, samples]))


def _samples(held: HeldRows) -> Samples:
    rows = np.frombuffer(held.data, _ROW)
    return Samples(rows["t_us"], rows["xyz_g"])

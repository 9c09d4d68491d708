"""The push of the Sensor Logger app: rows from a phone and its watch, mixed in one list."""

from collections import defaultdict
from dataclasses import dataclass, replace
from datetime import timedelta
from typing import Any

import numpy as np
from django.db import transaction
from django.utils import timezone

from common.db import lock_until_commit
from common.errors import InputError
from common.times import from_us, to_us
from patients.models import Device, Site
from recordings.intake.batches import check_gravity
from recordings.intake.bodies import check_samples
from recordings.intake.pairing import GRAVITY, LINEAR, TOTAL, pair
from recordings.samples import Samples
from recordings.store import Stored, store_samples
from recordings.store.blocks import QUARTER, in_order
from recordings.store.screening import EARLIEST
from recordings.store.wearers import Wearers
from recordings.units import STANDARD_GRAVITY

_WRIST_MOTION = "wristmotion"
_WRIST_FIELDS = [f"{part}{axis}" for part in ("acceleration", "gravity") for axis in "XYZ"]
_WATCH = "watch"
_PHONE_SENSORS = (LINEAR, GRAVITY, TOTAL)
_WATCH_SENSORS = (_WRIST_MOTION, *(_WATCH + name for name in _PHONE_SENSORS))
_GRAVITY_OVERDUE_US = 500_000
_RECENTLY = timedelta(minutes=5)
_EARLIEST_NS, _LATEST_NS = to_us(EARLIEST) * 1000, 2**63

Rows = list[dict[str, Any]]


class WrongSettings(InputError):
    """The message is sound, but only the app's user can make it useful."""


@dataclass(frozen=True)
class _Stream:
    samples: Samples  # in order, each time once
    rejected: int
    duplicates: int


def store_message(device: Device, document: dict[str, Any]) -> Stored:
    by_name = _rows_by_name(document)
    with transaction.atomic():
        lock_until_commit("device", device.pk)
        stored, advice = _store(device, by_name)
        if (percent := _battery_percent(by_name["battery"])) is not None:
            Device.objects.filter(pk=device.pk).update(battery_percent=percent)
    if advice:
        raise WrongSettings(advice)  # after the commit, which keeps the rows that may yet be paired
    return stored


def _store(device: Device, by_name: dict[str, Rows]) -> tuple[Stored, str | None]:
    motion = [row for name in (*_PHONE_SENSORS, *_WATCH_SENSORS) for row in by_name[name]]
    time_us = next(filter(None, map(_time_us, motion)), None)
    wearer = Wearers(device.pk).nearest(time_us or to_us(timezone.now()))
    site = wearer.site if wearer else Site.WRIST

    linear, gravity, total = _streams(by_name, site)
    paired = pair(device, linear.samples, gravity.samples, total.samples)
    check_gravity(paired.samples.t_us, paired.samples.xyz_g * STANDARD_GRAVITY, "m/s2")
    used = total if len(total.samples) or total.rejected else linear
    stored = store_samples(device, paired.samples, rejected=used.rejected, heard=True)
    stored = replace(stored, duplicates=stored.duplicates + used.duplicates)

    advice = None
    if paired.without_gravity_us >= _GRAVITY_OVERDUE_US:
        advice = "Acceleration is arriving without gravity. Turn on Gravity in Sensor Logger."
    elif not any(len(each.samples) or each.rejected for each in (linear, gravity, total)):
        advice = _other_device_advice(site)
    # A watch's rows lag behind its phone's, so one message without them proves nothing.
    return stored, advice if advice and time_us and not _has_samples_near(device, time_us) else None


def _other_device_advice(site: str) -> str:
    sent, wanted = ("phone", "Wrist Motion") if site == Site.WRIST else ("watch", "Accelerometer")
    return (
        f"Only the {sent}'s movement is arriving, and it is not kept, since this device is "
        f"registered as worn at the {site.replace('-', ' ')}. Turn on {wanted} in Sensor Logger, "
        "or ask the clinic to change the body site."
    )


def _has_samples_near(device: Device, time_us: int) -> bool:
    moment = from_us(time_us)
    near = (moment - _RECENTLY - QUARTER, moment + _RECENTLY)
    return device.blocks.filter(start__range=near, last__gte=moment - _RECENTLY).exists()


def _rows_by_name(document: dict[str, Any]) -> dict[str, Rows]:
    payload = document.get("payload")
    if not isinstance(payload, list) or not all(isinstance(row, dict) for row in payload):
        raise InputError("payload must be a list of objects, each with a name, a time and values.")
    check_samples(len(payload))
    by_name = defaultdict(list)
    for row in payload:
        if isinstance(name := row.get("name"), str):
            by_name[name.lower().replace(" ", "")].append(row)
    return by_name


def _streams(by_name: dict[str, Rows], site: str) -> list[_Stream]:
    """Linear acceleration, gravity and their sum, from the watch if the site is the wrist."""
    prefix = _WATCH if site == Site.WRIST else ""
    streams = [_stream(by_name[prefix + name], ["x", "y", "z"]) for name in _PHONE_SENSORS]
    if site == Site.WRIST and by_name[_WRIST_MOTION]:
        streams[-1] = _stream(by_name[_WRIST_MOTION], _WRIST_FIELDS)
    return streams


def _stream(rows: Rows, fields: list[str]) -> _Stream:
    read = [(_time_us(row), _values(row, fields)) for row in rows]
    read = [(time_us, values) for time_us, values in read if time_us and values]
    values = np.array([values for _, values in read], np.float64).reshape(-1, len(fields))
    if fields == _WRIST_FIELDS:
        # An Apple Watch reports in g unless the app standardises units; its gravity shows which.
        in_g = np.linalg.norm(values[:, 3:], axis=1, keepdims=True) < STANDARD_GRAVITY / 3
        xyz_g = (values[:, :3] + values[:, 3:]) / np.where(in_g, 1, STANDARD_GRAVITY)
    else:
        xyz_g = values / STANDARD_GRAVITY
    samples = in_order(Samples(np.array([time_us for time_us, _ in read], np.int64), xyz_g))
    return _Stream(samples, len(rows) - len(read), len(read) - len(samples))


def _time_us(row: dict[str, Any]) -> int | None:
    time_ns = row.get("time")
    if isinstance(time_ns, int | float) and _EARLIEST_NS <= time_ns < _LATEST_NS:
        return int(time_ns) // 1000
    return None


def _values(row: dict[str, Any], fields: list[str]) -> list[Any] | None:
    values = row.get("values", row)
    found: list[Any] = [values.get(name) for name in fields] if isinstance(values, dict) else [None]
    return found if all(type(v) in (int, float) and abs(v) < 1e6 for v in found) else None


def _battery_percent(rows: Rows) -> int | None:
    latest = max(rows, key=lambda row: _time_us(row) or 0, default={})
    (level,) = _values(latest, ["batteryLevel"]) or [-1]  # which is also the app's "unknown"
    return round(level * 100 if level <= 1 else level) if 0 <= level <= 100 else None

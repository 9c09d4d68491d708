"""Storing bodies from many devices in one transaction, with one commit for them all."""

from collections.abc import Sequence
from typing import NamedTuple

from django.db import transaction

from common.errors import InputError
from patients.locking import lock_device, lock_free_devices
from patients.models import Device
from recordings.intake import bodies
from recordings.intake.batches import read_batch
from recordings.intake.refusals import OUTAGES, record_refusal
from recordings.intake.sensor_logger import Message, read_message, store_messages
from recordings.store import Stored
from recordings.store.writing import Writer

HTTP, SENSOR_LOGGER, MQTT = "http", "sensor-logger", "mqtt"

Outcome = Stored | InputError  # a refusal has been recorded already


class Sent(NamedTuple):
    device_id: int
    route: str
    body: bytes


def store_together(group: Sequence[Sent]) -> list[Outcome | None]:
    """None for each that must go through `store_alone`, so that it holds up no other.

    Only an outage of the database raises.
    """
    if not group:
        return []
    try:
        with transaction.atomic():
            locked = lock_free_devices(list({sent.device_id for sent in group}))
            outcomes = iter(_store([sent for sent in group if sent.device_id in locked]))
    except OUTAGES:
        raise
    except Exception:  # alone, the body at fault will fail again, and be logged
        return [None] * len(group)
    return [next(outcomes) if sent.device_id in locked else None for sent in group]


@transaction.atomic
def store_alone(sent: Sent) -> Outcome:
    lock_device(sent.device_id)
    return _store([sent])[0]


def _store(group: list[Sent]) -> list[Outcome]:
    writer = Writer({sent.device_id for sent in group})
    read = [_read(writer, sent) for sent in group]
    paired = iter(store_messages(writer, [each for each in read if isinstance(each, Message)]))
    outcomes = [next(paired) if isinstance(each, Message) else each for each in read]
    writer.changes.write()
    for sent, outcome in zip(group, outcomes, strict=True):
        if isinstance(outcome, InputError):
            record_refusal(Device(pk=sent.device_id), sent.route, str(outcome), len(sent.body))
    return outcomes


def _read(writer: Writer, sent: Sent) -> Outcome | Message:
    """A batch is stored at once. Sensor Logger's messages are paired together, afterwards."""
    try:
        document = bodies.parse(sent.body)
        if sent.route == SENSOR_LOGGER or (sent.route == MQTT and "payload" in document):
            return read_message(writer, sent.device_id, document)
        return writer.store(sent.device_id, read_batch(document), heard=True)
    except InputError as error:
        return error.with_traceback(None)  # which would keep the whole document in memory

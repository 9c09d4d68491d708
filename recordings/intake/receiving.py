"""Storing MQTT messages from many devices in one transaction, with a commit for them all."""

import logging
from collections.abc import Sequence
from typing import NamedTuple

from django.db import transaction

from common.errors import InputError
from patients.locking import lock_device, lock_free_devices
from patients.models import Device, DeviceToken
from recordings.intake import bodies
from recordings.intake.batches import read_batch
from recordings.intake.refusals import OUTAGES, record_refusal
from recordings.intake.sensor_logger import read_message, store_messages
from recordings.store.writing import Writer

logger = logging.getLogger(__name__)


class _Sent(NamedTuple):
    device_id: int
    payload: bytes


def receive_all(messages: Sequence[tuple[str, bytes]]) -> None:
    """Store each topic's payload, or record why not. Only an outage of the database raises."""
    admitted = _admit(messages)
    try:
        with transaction.atomic():
            locked = lock_free_devices(list({sent.device_id for sent in admitted}))
            _store([sent for sent in admitted if sent.device_id in locked])
        alone = [sent for sent in admitted if sent.device_id not in locked]
    except OUTAGES:
        raise
    except Exception:  # one message must never hold up every other device's
        alone = admitted
    for sent in alone:
        _store_alone(sent)


def _admit(messages: Sequence[tuple[str, bytes]]) -> list[_Sent]:
    serials = [topic.partition("/")[2].rpartition("/")[0] for topic, _ in messages]
    named = set(filter(str.isprintable, serials))
    # The broker may not have heard of a revocation yet.
    tokens = DeviceToken.objects.working().filter(device__serial__in=named)
    device_ids = dict(tokens.values_list("device__serial", "device_id"))
    admitted = []
    for serial, (_, payload) in zip(serials, messages, strict=True):
        if serial in device_ids:
            admitted.append(_Sent(device_ids[serial], payload))
        elif device := Device.objects.filter(serial__in=named & {serial}).first():
            cause = "The device is retired, or its token has been revoked."
            record_refusal(device, "mqtt", cause, len(payload))
        else:
            record_refusal(None, "mqtt", f"There is no device {serial[:64]!r}.", len(payload))
    return admitted


def _store_alone(sent: _Sent) -> None:
    try:
        with transaction.atomic():
            lock_device(sent.device_id)
            _store([sent])
    except OUTAGES:
        raise
    except Exception:
        logger.exception("An MQTT message from device %s failed", sent.device_id)
        _refuse(sent, "The server failed. Its log has the cause.")


def _store(group: list[_Sent]) -> None:
    writer, pushes = Writer({sent.device_id for sent in group}), []
    for sent in group:
        try:
            document = bodies.parse(sent.payload)
            if "payload" in document:
                pushes.append((sent, read_message(writer, sent.device_id, document)))
            else:
                writer.store(sent.device_id, read_batch(document), heard=True)
        except InputError as error:
            _refuse(sent, str(error))
    outcomes = store_messages(writer, [message for _, message in pushes])
    for (sent, _), outcome in zip(pushes, outcomes, strict=True):
        if isinstance(outcome, InputError):
            _refuse(sent, str(outcome))
    writer.changes.write()


def _refuse(sent: _Sent, cause: str) -> None:
    record_refusal(Device(pk=sent.device_id), "mqtt", cause, len(sent.payload))

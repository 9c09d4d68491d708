"""Takes messages from an MQTT broker, and acknowledges each only once it is committed."""

import logging
import time
from collections import deque
from collections.abc import Sequence
from itertools import islice
from threading import Event
from typing import Any

from django.conf import settings
from django.db import connection
from paho.mqtt.client import MQTT_ERR_SUCCESS, Client, MQTTMessage
from paho.mqtt.reasoncodes import ReasonCode

from common.errors import InputError
from common.models import Heartbeat
from patients.models import Device, DeviceToken
from recordings.client.broker import KEEPALIVE_S, Broker, topic_of
from recordings.intake.receiving import MQTT, Sent, store_alone, store_together
from recordings.intake.refusals import OUTAGES, record_refusal

logger = logging.getLogger(__name__)

_BEAT_EVERY_S = 10
_MOST_MESSAGES, _MOST_BYTES = 100, 4_000_000  # in one transaction
_FIRST_PAUSE_S, _LONGEST_PAUSE_S = 0.5, 15


def configured_broker() -> Broker:
    if not settings.MQTT_URL:
        raise InputError("Set MQTT_URL to the broker, like mqtts://_bridge:PASSWORD@HOST:8883.")
    return Broker.at(settings.MQTT_URL, settings.MQTT_CA_FILE)


class Bridge:
    """On a persistent session, so the broker keeps whatever has not been acknowledged."""

    def __init__(self, broker: Broker, client_id: str) -> None:
        self.stopping = Event()
        self._broker, self._client_id = broker, client_id
        self._inbox: deque[MQTTMessage] = deque()
        self._subscribed, self._refusal = False, ""

    def run(self) -> None:
        pause_s = _FIRST_PAUSE_S
        while not self.stopping.is_set():
            try:
                self._session()
            except OSError as error:
                logger.warning("No connection to the MQTT broker %s: %s", self._broker, error)
            except OUTAGES as error:
                cause = str(error).partition("\n")[0]
                logger.warning("MQTT messages wait until the database is back: %s", cause)
                connection.close()
            pause_s = _FIRST_PAUSE_S if self._subscribed else min(2 * pause_s, _LONGEST_PAUSE_S)
            self.stopping.wait(pause_s)
        connection.close()

    def _session(self) -> None:
        self._subscribed, self._refusal = False, ""
        # The broker would not send these again if their QoS was 0. It will repeat the others.
        self._store_inbox(acknowledging=None)
        connection.ensure_connection()
        client = self._broker.client(self._client_id, clean_session=False, manual_ack=True)
        client.on_connect, client.on_subscribe = self._on_connect, self._on_subscribe
        client.on_message = lambda _client, _data, message: self._inbox.append(message)
        client.connect(self._broker.host, self._broker.port, KEEPALIVE_S)
        try:
            self._listen(client)
        finally:
            client.disconnect()

    def _listen(self, client: Client) -> None:
        next_beat = 0.0
        while not self.stopping.is_set():
            if client.loop(timeout=0.5) != MQTT_ERR_SUCCESS or self._refusal:
                raise ConnectionError(self._refusal or "the connection was lost")
            self._take_what_waits(client)
            self._store_inbox(acknowledging=client)
            if self._subscribed and time.monotonic() >= next_beat:
                Heartbeat.beat("mqtt")
                next_beat = time.monotonic() + _BEAT_EVERY_S

    def _take_what_waits(self, client: Client) -> None:
        """The further behind the bridge is, the more messages share one commit."""
        count, size_bytes = 0, 0
        while count < len(self._inbox) < _MOST_MESSAGES and size_bytes < _MOST_BYTES:
            count, size_bytes = len(self._inbox), size_bytes + len(self._inbox[-1].payload)
            client.loop_read()

    def _store_inbox(self, acknowledging: Client | None) -> None:
        while self._inbox:
            group = list(islice(self._inbox, _MOST_MESSAGES))
            receive_all([(message.topic, bytes(message.payload)) for message in group])
            for message in group:
                self._inbox.popleft()
                if acknowledging:
                    acknowledging.ack(message.mid, message.qos)

    def _on_connect(self, client: Client, _data: Any, _flags: Any, why: ReasonCode, _: Any) -> None:
        if why.is_failure:
            self._refusal = f"it refused the user and password in MQTT_URL ({why})"
        else:
            client.subscribe(topic_of("+"), qos=1)

    def _on_subscribe(self, _client: Client, _data: Any, _mid: int, whys: Any, _: Any) -> None:
        self._subscribed = whys[0].value == 1
        if not self._subscribed:
            self._refusal = f"it refused a QoS 1 subscription to {topic_of('+')}"


def receive(topic: str, payload: bytes) -> None:
    """`receive_all`, for one message."""
    receive_all([(topic, payload)])


def receive_all(messages: Sequence[tuple[str, bytes]]) -> None:
    """Store each topic's payload, or record why not. Only an outage of the database raises."""
    admitted = _admit(messages)
    for sent, outcome in zip(admitted, store_together(admitted), strict=True):
        try:
            if outcome is None:
                store_alone(sent)
        except OUTAGES:
            raise
        except Exception:  # one message must never hold up every other device's
            logger.exception("An MQTT message from device %s failed", sent.device_id)
            cause = "The server failed. Its log has the cause."
            record_refusal(Device(pk=sent.device_id), MQTT, cause, len(sent.body))


def _admit(messages: Sequence[tuple[str, bytes]]) -> list[Sent]:
    serials = [topic.partition("/")[2].rpartition("/")[0] for topic, _ in messages]
    named = set(filter(str.isprintable, serials))
    # The broker may not have heard of a revocation yet.
    tokens = DeviceToken.objects.working().filter(device__serial__in=named)
    device_ids = dict(tokens.values_list("device__serial", "device_id"))
    admitted = []
    for serial, (_, payload) in zip(serials, messages, strict=True):
        if serial in device_ids:
            admitted.append(Sent(device_ids[serial], MQTT, payload))
        elif device := Device.objects.filter(serial__in=named & {serial}).first():
            cause = "The device is retired, or its token has been revoked."
            record_refusal(device, MQTT, cause, len(payload))
        else:
            record_refusal(None, MQTT, f"There is no device {serial[:64]!r}.", len(payload))
    return admitted

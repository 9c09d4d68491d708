"""Takes messages from an MQTT broker, and acknowledges each only once it is committed."""

import logging
import time
from collections import deque
from itertools import islice
from threading import Event
from typing import Any

from django.conf import settings
from django.db import connection
from paho.mqtt.client import MQTT_ERR_SUCCESS, Client, MQTTMessage
from paho.mqtt.reasoncodes import ReasonCode

from common.errors import InputError
from common.models import Heartbeat
from recordings.client.broker import KEEPALIVE_S, Broker, topic_of
from recordings.intake.receiving import receive_all
from recordings.intake.refusals import OUTAGES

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

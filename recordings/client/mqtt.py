import secrets
import ssl
import time
from typing import Any

from paho.mqtt.client import MQTT_ERR_SUCCESS, Client, MQTTv5
from paho.mqtt.reasoncodes import ReasonCode

from common.errors import InputError
from recordings.client.broker import KEEPALIVE_S, Broker, topic_of
from recordings.client.sending import TryAgain, TrySmaller

_ANSWER_WITHIN_S = 60
_NOBODY_SUBSCRIBED = 16
_NOT_ALLOWED = (134, 135)
_TOO_LARGE = 149


class MqttTransport:
    """MQTT 5, since an older broker's acknowledgement does not show that it refused a message."""

    def __init__(self, broker: Broker, serial: str) -> None:
        self._broker, self._topic = broker, topic_of(serial)
        self._client: Client | None = None
        self._answers: list[ReasonCode] = []

    def deliver(self, body: bytes) -> dict[str, int]:
        try:
            client = self._client or self._connect()
            client.publish(self._topic, body, qos=1)
            self._await_answer(client, f"a message on {self._topic}")
        except ssl.SSLCertVerificationError as error:
            raise InputError(
                f"The certificate of {self._broker} is not trusted ({error.verify_message}). "
                "If the clinic has its own authority, give it with --ca-file."
            ) from None
        except OSError:
            self.close()
            raise TryAgain(f"No answer from {self._broker}.") from None
        except (TryAgain, TrySmaller):
            self.close()
            raise
        return {}

    def close(self) -> None:
        if self._client:
            self._client.disconnect()
        self._client = None

    def _connect(self) -> Client:
        self._answers.clear()
        client = self._broker.client(f"gaitmonitor-{secrets.token_hex(5)}", protocol=MQTTv5)
        client.on_connect = client.on_publish = self._on_answer
        client.connect(self._broker.host, self._broker.port, KEEPALIVE_S)
        self._client = client
        self._await_answer(client, "the serial and token")
        return client

    def _on_answer(self, _client: Client, _data: Any, _about: Any, why: ReasonCode, _: Any) -> None:
        self._answers.append(why)

    def _await_answer(self, client: Client, subject: str) -> None:
        deadline = time.monotonic() + _ANSWER_WITHIN_S
        while not self._answers:
            lost = client.loop(timeout=1) != MQTT_ERR_SUCCESS
            if not self._answers and (lost or time.monotonic() > deadline):
                raise ConnectionError
        why = self._answers.pop()
        if why.value in _NOT_ALLOWED:
            raise InputError(f"The broker refused {subject}: {why}.")
        if why.value == _TOO_LARGE:
            raise TrySmaller
        if why.value == _NOBODY_SUBSCRIBED:
            raise TryAgain("The service's bridge has never connected to this broker.")
        if why.is_failure:
            raise TryAgain(f"The broker answered: {why}.")

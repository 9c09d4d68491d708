import ssl
from dataclasses import dataclass, field
from typing import Any
from urllib.parse import unquote, urlsplit

from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from common.errors import InputError

KEEPALIVE_S = 60
_PORT_OF_SCHEME = {"mqtt": 1883, "mqtts": 8883}


def topic_of(serial: str) -> str:
    return f"gaitmonitor/{serial}/samples"


@dataclass(frozen=True)
class Broker:
    """Where an MQTT broker is, and how to sign in to it."""

    host: str
    port: int
    tls: ssl.SSLContext | None
    username: str
    password: str = field(repr=False)

    @classmethod
    def at(cls, url: str, ca_file: str | None = None) -> "Broker":
        try:
            parts = urlsplit(url)
            usual_port = _PORT_OF_SCHEME[parts.scheme]
            port = parts.port or usual_port
            host = (parts.hostname or "").encode("idna").decode()
        except (KeyError, ValueError):
            host = ""
        if not host:
            raise InputError(
                "A broker's address is like mqtts://USER:PASSWORD@HOST:8883, or mqtt:// without "
                "TLS. Percent-encode any / ? # or @ in the password."
            )
        tls = _trusting(ca_file) if parts.scheme == "mqtts" else None
        return cls(host, port, tls, unquote(parts.username or ""), unquote(parts.password or ""))

    def client(self, client_id: str, **options: Any) -> Client:
        """Ready to connect."""
        client = Client(CallbackAPIVersion.VERSION2, client_id, **options)
        if self.username:
            client.username_pw_set(self.username, self.password or None)
        if self.tls:
            client.tls_set_context(self.tls)
        return client

    def __str__(self) -> str:
        return f"{self.host}:{self.port}"


def _trusting(ca_file: str | None) -> ssl.SSLContext:
    try:
        return ssl.create_default_context(cafile=ca_file or None)
    except OSError as error:
        raise InputError(f"The certificates in {ca_file} cannot be read: {error}") from None

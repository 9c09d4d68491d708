"""A device's token is its MQTT password too, so it is also kept in the form Mosquitto checks."""

import hashlib
import secrets
from base64 import b64encode

_ITERATIONS = 101  # Mosquitto's own default


def mosquitto_hash(password: str, salt: bytes | None = None) -> str:
    salt = salt or secrets.token_bytes(12)
    key = hashlib.pbkdf2_hmac("sha512", password.encode(), salt, _ITERATIONS)
    return f"$7${_ITERATIONS}${b64encode(salt).decode()}${b64encode(key).decode()}"

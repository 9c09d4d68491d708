"""Mosquitto's password file, made from the device tokens."""

import hashlib
import os
import signal
import tempfile
from datetime import UTC, datetime
from pathlib import Path

import psutil
from django.conf import settings
from django.utils import timezone

from common.errors import InputError
from common.models import Heartbeat
from patients.broker_passwords import mosquitto_hash
from patients.models import DeviceToken
from recordings.client.broker import Broker

BRIDGE_USER = "_bridge"  # no serial begins with an underscore; deploy/mosquitto/acl names it too
_HEADING = "# Written by gaitmonitor mqtt-credentials, which undoes any change made here.\n"


def device_hashes() -> dict[str, str]:
    """Mosquitto takes one password a user, so a device's newest token is the one that counts."""
    live = DeviceToken.objects.working().exclude(starts_at__gt=timezone.now())
    # A colon would end the user's name.
    usable = live.exclude(broker_hash="").exclude(device__serial__contains=":")
    return dict(usable.order_by("pk").values_list("device__serial", "broker_hash"))


def write_passwords(path: Path, bridge: Broker, hashes: dict[str, str]) -> bool:
    """Replace the file whole. Returns whether it changed."""
    users = {BRIDGE_USER: _bridge_hash(bridge)} | hashes
    text = _HEADING + "".join(f"{user}:{hashed}\n" for user, hashed in sorted(users.items()))
    before = path.read_text(errors="replace") if path.exists() else ""
    if before and not before.startswith(_HEADING):
        raise InputError(f"{path} was not written by this command. Remove it, or name another.")
    if before != text:
        _replace(path, text)
    return before != text


def admits_bridge(path: Path, bridge: Broker) -> bool:
    return path.exists() and _bridge_hash(bridge) in path.read_text(errors="replace")


def bridge_away_since(moment: datetime) -> bool:
    """If Mosquitto 2.0 restarted at that moment, it must not be reloaded yet.

    It restores the bridge's session without its password. A reload then takes away the session's
    right to read, and messages are acknowledged and dropped until the bridge is back.
    """
    return Heartbeat.objects.filter(name="mqtt", seen_at__lt=moment).exists()


def started_at(pid_file: Path) -> datetime:
    try:
        return datetime.fromtimestamp(pid_file.stat().st_mtime, UTC)
    except FileNotFoundError:
        return timezone.now()


def reload_mosquitto(pid_file: Path) -> bool:
    """It then drops the clients whose passwords have gone. False if it is not running."""
    try:
        process = psutil.Process(int(pid_file.read_text()))
        if "mosquitto" not in process.name():  # a stale file's number may now be another's
            return False
        process.send_signal(signal.SIGHUP)
    except (FileNotFoundError, ValueError, psutil.NoSuchProcess):
        return False
    except psutil.AccessDenied:
        raise InputError("Only root or Mosquitto's own user can make it reload.") from None
    return True


def _bridge_hash(bridge: Broker) -> str:
    if bridge.username != BRIDGE_USER or not bridge.password:
        raise InputError(f"MQTT_URL must be like mqtts://{BRIDGE_USER}:PASSWORD@HOST:8883.")
    salt = hashlib.sha256(f"mqtt {settings.SECRET_KEY}".encode()).digest()[:12]  # so it is steady
    return mosquitto_hash(bridge.password, salt)


def _replace(path: Path, text: str) -> None:
    like = (path if path.exists() else path.parent).stat()
    with tempfile.NamedTemporaryFile("w", dir=path.parent, delete=False) as draft:
        draft.write(text)
    Path(draft.name).chmod(0o640)
    if os.geteuid() == 0:
        os.chown(draft.name, like.st_uid, like.st_gid)
    Path(draft.name).replace(path)

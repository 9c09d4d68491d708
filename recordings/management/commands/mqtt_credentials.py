import time
from pathlib import Path
from typing import Any

from django.core.management import CommandParser
from django.utils import timezone

from common import commands
from recordings.intake import credentials
from recordings.intake.bridge import configured_broker

_FOLLOW_EVERY_S = 10


class Command(commands.DatabaseCommand):
    help = "Write Mosquitto's password file, so that a device signs in with its serial and token."

    def arguments(self, parser: CommandParser) -> None:
        parser.add_argument("file", type=Path, metavar="FILE", help="Mosquitto's password_file")
        parser.add_argument(
            "--pid-file", type=Path, metavar="FILE", help="Mosquitto's pid_file, to make it reload"
        )
        parser.add_argument(
            "--follow", action="store_true", help="keep the file up to date until stopped"
        )

    def run(self, **options: Any) -> commands.Result:
        bridge, file, pid_file = configured_broker(), options["file"], options["pid_file"]
        # A reload is due at the start too: an earlier run may have died before its own.
        reloaded = False
        while True:
            urgent = not credentials.admits_bridge(file, bridge)  # it could never come back
            if options["follow"] and not (pid_file or urgent):
                _wait_for_bridge()  # whoever watches the file will reload at once
            hashes = credentials.device_hashes()
            changed = credentials.write_passwords(file, bridge, hashes)
            reloaded &= not changed
            put_off = bool(pid_file and not (reloaded or urgent) and _is_unsafe(pid_file))
            if pid_file and not (reloaded or put_off):
                reloaded = credentials.reload_mosquitto(pid_file)
            if not options["follow"]:
                done = {"changed": changed, "reloaded": reloaded, "waits_for_bridge": put_off}
                return {"devices": len(hashes)} | done
            time.sleep(_FOLLOW_EVERY_S)

    def summary(self, result: commands.Result) -> str:
        then = "Mosquitto has reloaded it." if result["reloaded"] else "Start or reload Mosquitto."
        if result["waits_for_bridge"]:
            then = (
                "The bridge is away, so a reload could lose messages. Restart Mosquitto, or run "
                "this again once the bridge is back."
            )
        return f"The file holds the bridge and {result['devices']:,} device(s). {then}"


def _is_unsafe(pid_file: Path) -> bool:
    return credentials.bridge_away_since(credentials.started_at(pid_file))


def _wait_for_bridge() -> None:
    asked_at = timezone.now()
    while credentials.bridge_away_since(min(asked_at, timezone.now())):  # the clock may go back
        time.sleep(1)

import time
from pathlib import Path
from typing import Any

from django.core.management import CommandParser

from common import commands
from recordings.intake.bridge import configured_broker
from recordings.intake.credentials import device_hashes, reload_mosquitto, write_passwords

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
        bridge, pid_file, reloaded = configured_broker(), options["pid_file"], False
        while True:
            hashes = device_hashes()
            changed = write_passwords(options["file"], bridge, hashes)
            # At the start too: an earlier run may have died between writing and reloading.
            if pid_file and (changed or not reloaded):
                reloaded = reload_mosquitto(pid_file)
            if not options["follow"]:
                return {"devices": len(hashes), "changed": changed, "reloaded": reloaded}
            time.sleep(_FOLLOW_EVERY_S)

    def summary(self, result: commands.Result) -> str:
        then = "Mosquitto has reloaded it." if result["reloaded"] else "Start or reload Mosquitto."
        return f"The file holds the bridge and {result['devices']:,} device(s). {then}"

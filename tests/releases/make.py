"""Writes this release's database, what must be read back from it, and its interface."""

import json
import sys
from importlib.metadata import version
from pathlib import Path

from tests.service import new_site

SNAPSHOT = "from tests.releases.snapshot import *; "
PRINT_INTERFACE = "from tests.releases.interface import main; main()"


def main():
    backup = Path(__file__).with_name(f"{version('gaitmonitor')}.backup")
    if backup.exists():
        sys.exit(f"{backup.name} exists, and a released file is never written again.")
    with new_site(outside_servers=False) as site:
        site.attempt("migrate")
        token = site.python(f"{SNAPSHOT} write_clinic()").strip()
        site.run("backup", backup)
        backup.chmod(0o644)
        expected = json.loads(site.python(f"{SNAPSHOT} describe({token!r})"))
        backup.with_suffix(".interface.json").write_text(site.python(PRINT_INTERFACE))
    record = {"simulated_token": token, "expected": expected}
    backup.with_suffix(".json").write_text(json.dumps(record, indent=1) + "\n")


if __name__ == "__main__":
    main()

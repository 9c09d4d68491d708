"""The account that embedded PostgreSQL runs as: our own, unless that is root, which it refuses."""

import logging
import os
import pwd
import stat
import subprocess
from collections.abc import Iterable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

log = logging.getLogger(__name__)

_NAME = "gaitmonitor-db"


def run_as(reaching: Iterable[Path]) -> dict[str, Any]:
    """Arguments for `subprocess.run`, once the account is able to reach the given folders."""
    if os.geteuid() != 0:
        return {}
    for path in reaching:
        for folder in (path, *path.parents):
            _allow_passage(folder)
    return {"user": _account().pw_uid, "group": _account().pw_gid, "extra_groups": []}


def check_home_is_ours(home: Path) -> None:
    """Refuse another user's home: they could not open the files that we would make there."""
    for path in (*home.glob("secret-key"), *home.glob("*.lock")):
        if path.stat().st_uid != os.geteuid():
            raise PermissionError(f"{home} belongs to another user; run this as that user")


def private_folder(path: Path) -> None:
    """Make a folder that only the database's account can enter."""
    path.mkdir(mode=0o700, exist_ok=True)
    owner = _account().pw_uid if os.geteuid() == 0 else os.geteuid()
    if path.lstat().st_uid not in (owner, os.geteuid()):
        raise PermissionError(f"{path} belongs to another user; run this as that user")
    if os.geteuid() == 0 and path.stat().st_uid != owner:
        for each in (path, *path.rglob("*")):  # root may have copied the folder here
            os.chown(each, owner, _account().pw_gid, follow_symlinks=False)
    path.chmod(0o700)


def _allow_passage(folder: Path) -> None:
    mode = folder.stat().st_mode
    if not mode & stat.S_IXOTH:
        log.info("Letting other users pass through %s (not list it), for PostgreSQL", folder)
        folder.chmod(mode | stat.S_IXOTH)


@cache
def _account() -> pwd.struct_passwd:
    with suppress(KeyError):
        return pwd.getpwnam(_NAME)
    with suppress(FileNotFoundError, KeyError):
        command = ["/usr/sbin/useradd", "--system", "--shell", "/usr/sbin/nologin", _NAME]
        subprocess.run(command, capture_output=True, check=False)
        return pwd.getpwnam(_NAME)
    return pwd.getpwnam("nobody")

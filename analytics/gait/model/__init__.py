"""Where the trained classifier is kept: a folder with two files in XGBoost's own format."""

import hashlib
import os
from functools import cache
from pathlib import Path

from common.errors import InputError

SHIPPED = Path(__file__).parent
FILES = ("walking.ubj", "activity.ubj")


def folder_in_use() -> Path:
    return Path(os.environ.get("GAITMONITOR_MODEL") or SHIPPED)


@cache
def read_files(folder: Path) -> tuple[bytes, ...]:
    """Read once, so that a running process never names one model and uses another."""
    for name in FILES:
        if not (folder / name).is_file():
            raise InputError(
                f"{folder} has no {name}. GAITMONITOR_MODEL must name a folder that "
                "`gaitmonitor train` wrote."
            )
    return tuple((folder / name).read_bytes() for name in FILES)


@cache
def fingerprint(folder: Path) -> str:
    return hashlib.sha256(b"".join(read_files(folder))).hexdigest()[:8]

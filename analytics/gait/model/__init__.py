"""Where the trained classifier is kept: a folder of files in XGBoost's own format."""

import hashlib
import os
from functools import cache
from pathlib import Path

from common.errors import InputError

SHIPPED = Path(__file__).parent
FILES = ("walking.ubj", "activity.ubj")
STEP_FILES = ("steps.ubj", "trunk_steps.ubj")  # a folder without one takes the shipped one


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
    paths = [folder / name for name in (*FILES, *STEP_FILES)]
    return tuple((path if path.is_file() else SHIPPED / path.name).read_bytes() for path in paths)


@cache
def fingerprint(folder: Path) -> str:
    return hashlib.sha256(b"".join(read_files(folder))).hexdigest()[:8]

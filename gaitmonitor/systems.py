"""Says what a system lacks, before pip fails on it with a page of compiler errors.

`make` runs this with whatever Python it finds, so it needs nothing but the standard library.
"""

from __future__ import annotations

import platform
import sys
from importlib.util import find_spec

OLDEST_GLIBC = (2, 28)
_ELSEWHERE = "Use Linux with glibc, such as Debian 12, if need be in a container."


def problem(system: str, machine: str, glibc: str, python: tuple[int, int]) -> str | None:
    """Why the locked packages have no wheels here. `glibc` is a version, or empty."""
    if python < (3, 11):
        return "Python 3.11 or later is needed; try: make PYTHON=python3.11"
    if system == "Darwin":
        if machine == "x86_64" and python > (3, 13):
            return "On an Intel Mac, numba needs Python 3.11 to 3.13; try: make PYTHON=python3.13"
        return None
    if system.startswith(("Windows", "CYGWIN", "MSYS", "MINGW")):
        return "gaitmonitor's web server does not run on Windows. Run it in WSL 2, under Ubuntu."
    if system != "Linux" or machine not in ("x86_64", "aarch64"):
        return f"gaitmonitor's packages have no wheels for {system} on {machine}. {_ELSEWHERE}"
    if not glibc:
        return f"numba has no wheels for Linux without glibc, such as Alpine. {_ELSEWHERE}"
    if tuple(map(int, glibc.split(".")[:2])) < OLDEST_GLIBC:
        return f"gaitmonitor's packages need glibc 2.28 or later, not {glibc}. {_ELSEWHERE}"
    return None


def lacks_openmp() -> str | None:
    """XGBoost's wheels for macOS leave it out. This shows only once they are installed."""
    try:
        if platform.system() == "Darwin" and find_spec("xgboost"):
            __import__("xgboost")
    except ValueError:  # XGBoostError, which cannot be imported either
        return "XGBoost needs OpenMP on macOS. Run `brew install libomp`, and try again."
    return None


if __name__ == "__main__":
    library, version = platform.libc_ver()
    here = platform.system(), platform.machine(), version if library == "glibc" else ""
    sys.exit(problem(*here, sys.version_info[:2]) or lacks_openmp())

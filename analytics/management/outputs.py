"""Checks on the files that a command will write, made before the work, which may be long."""

from collections.abc import Iterable
from pathlib import Path

from common.errors import InputError

PLOT_ENDINGS = ("", ".png", ".svg", ".pdf", ".jpg", ".jpeg")


def check_output(path: Path | None, inputs: Iterable[Path]) -> None:
    if path is None:
        return
    if not path.parent.is_dir():
        raise InputError(f"Cannot write {path}: there is no folder {path.parent}.")
    if path.exists() and any(path.samefile(source) for source in inputs):
        raise InputError(f"Writing {path} would destroy the recording. Choose another name.")


def check_plot(path: Path | None, inputs: Iterable[Path]) -> None:
    check_output(path, inputs)
    if path and path.suffix.lower() not in PLOT_ENDINGS:
        raise InputError(f"--plot must name a .png, .svg, .pdf or .jpg file, not {path.name}.")

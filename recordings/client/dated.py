from pathlib import Path
from typing import Any

from common.errors import InputError
from recordings.files import Recording, open_recording


def open_dated_recording(path: Path, options: dict[str, Any]) -> Recording:
    """Samples can be analysed without a date, but not stored."""
    recording = open_recording(path, **options)
    if not recording.absolute_time:
        raise InputError(
            "The file does not say when it was recorded. Give the time of its first sample "
            "with --start, such as --start 2026-03-31T14:05."
        )
    return recording

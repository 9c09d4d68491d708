"""Reads a recording from any file that a device, an app or a spreadsheet writes."""

from recordings.files.options import add_reader_arguments, reader_options
from recordings.files.recording import Recording, open_recording

__all__ = ["Recording", "add_reader_arguments", "open_recording", "reader_options"]

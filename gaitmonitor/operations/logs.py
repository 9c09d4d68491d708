"""Log lines without patient data: one JSON object each, or plain text for a person."""

import json
import logging
import traceback
from copy import copy
from datetime import UTC, datetime
from typing import Any

from django.db import InterfaceError, OperationalError
from kombu.exceptions import OperationalError as BrokerError

# Any other exception's text may quote a name or a measurement, so only its type is logged.
_SAFE_TO_QUOTE = (OperationalError, InterfaceError, BrokerError, OSError, ImportError)


class PlainFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        return super().format(_without_exception_text(record))

    def formatException(self, ei: Any) -> str:
        error: BaseException | None = ei[1]
        parts = []
        while error is not None:
            text = str(error).partition("\n")[0] if isinstance(error, _SAFE_TO_QUOTE) else ""
            frames = "".join(traceback.format_tb(error.__traceback__))
            parts.append(f"{frames}{type(error).__name__}{': ' if text else ''}{text}")
            error = error.__cause__
        return "\nCaused by:\n".join(parts)


class JsonFormatter(PlainFormatter):
    def format(self, record: logging.LogRecord) -> str:
        entry = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "logger": record.name,
            "process": record.process,
            "message": _without_exception_text(record).getMessage(),
        }
        if record.exc_info:
            entry["exception"] = self.formatException(record.exc_info)
        return json.dumps(entry)


def _without_exception_text(record: logging.LogRecord) -> logging.LogRecord:
    """Celery puts a failed task's exception into the message itself, as its repr."""
    record = copy(record)
    record.exc_text = None  # another handler's formatter may have left its own here
    if isinstance(record.args, dict) and "exc" in record.args:
        record.args = record.args | {"exc": str(record.args["exc"]).partition("(")[0]}
    return record

"""A Kombu transport over one folder, for a machine without Redis or RabbitMQ.

Kombu's own file transport lets a worker take a message that is still being written, and sorts the
whole folder for each message it reads.
"""

import time
import uuid
from collections import defaultdict
from pathlib import Path
from queue import Empty
from typing import Any

from kombu.transport import virtual
from kombu.utils import json


class Channel(virtual.Channel):
    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self._listed: dict[str, list[Path]] = defaultdict(list)

    def _folder(self, queue: str) -> Path:
        root = Path(self.connection.client.transport_options["folder"])
        root.mkdir(mode=0o700, exist_ok=True)
        (root / queue).mkdir(exist_ok=True)
        return root / queue

    def _put(self, queue: str, message: dict[str, Any], **kwargs: Any) -> None:
        draft = self._folder(queue) / f"{time.time_ns()}-{uuid.uuid4().hex}.draft"
        draft.write_text(json.dumps(message))
        draft.rename(draft.with_suffix(".message"))

    def _get(self, queue: str, timeout: float | None = None) -> Any:
        listed = self._listed[queue]
        if not listed:
            listed.extend(sorted(self._folder(queue).glob("*.message"), reverse=True))
        while listed:
            path = listed.pop()
            try:
                text = path.read_text()
                path.unlink()  # succeeds for one worker only
                return json.loads(text)
            except (FileNotFoundError, ValueError):
                continue  # taken, or cut short by a power failure; the sweep sends it again
        raise Empty

    def _size(self, queue: str) -> int:
        return sum(1 for _ in self._folder(queue).glob("*.message"))

    def _purge(self, queue: str) -> int:
        paths = list(self._folder(queue).glob("*.message"))
        for path in paths:
            path.unlink(missing_ok=True)
        return len(paths)


class Transport(virtual.Transport):
    Channel = Channel
    driver_type = driver_name = "folder"
    connection_errors: Any = (*virtual.Transport.connection_errors, OSError)

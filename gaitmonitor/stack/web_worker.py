"""A gunicorn worker that slow clients cannot fill.

Each connection has a thread, which is cheap. Only a few at a time have a turn, which is the right
to run Django and to use a database connection. A thread gives up its turn while it waits for its
client.
"""

import socket
import struct
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from threading import Semaphore
from typing import Any

from django.db import DEFAULT_DB_ALIAS, connections
from gunicorn import util
from gunicorn.workers.gthread import ThreadWorker

TURNS = 4
# A client that sends nothing, or takes nothing, for this long is dropped.
PATIENCE_S = {socket.SO_RCVTIMEO: 60, socket.SO_SNDTIMEO: 300}

_turns = Semaphore(TURNS)
_download_turn = Semaphore(1)  # so that exports, however many, leave the processor to the pages
_idle_databases: list[Any] = []


class Worker(ThreadWorker):
    def load_wsgi(self) -> None:
        super().load_wsgi()
        self.wsgi: Callable[..., Any] = _in_turns(self.wsgi)

    def handle(self, conn: Any) -> Any:
        if not conn.initialized:
            for option, seconds in PATIENCE_S.items():
                with suppress(OSError):
                    conn.sock.setsockopt(socket.SOL_SOCKET, option, struct.pack("ll", seconds, 0))
        if not (keep_open := super().handle(conn)):
            # gunicorn would wait for the client's goodbye in the one thread that accepts.
            with suppress(OSError):
                util.close_graceful(conn.sock.dup())
                conn.sock.shutdown(socket.SHUT_RD)
        return keep_open


def _in_turns(application: Callable[..., Any]) -> Callable[..., Any]:
    def wrapped(environ: dict[str, Any], start_response: Any) -> Any:
        turn = _Turn()
        environ["wsgi.input"] = _Upload(environ["wsgi.input"], turn)
        environ["gaitmonitor.idling"] = turn.idling
        turn.take()
        streaming = False
        try:
            response = application(environ, start_response)
            streaming = getattr(response, "streaming", False)
            return _Download(response) if streaming else response
        finally:
            turn.give_up(keep_database=streaming)

    return wrapped


class _Turn:
    def __init__(self) -> None:
        self.is_held = self._has_database = False

    def take(self) -> None:
        _turns.acquire()
        self.is_held = True
        if not self._has_database:
            connections[DEFAULT_DB_ALIAS], self._has_database = _idle_database(), True

    def give_up(self, *, keep_database: bool) -> None:
        if not keep_database:
            _idle_databases.append(connections[DEFAULT_DB_ALIAS])
            del connections[DEFAULT_DB_ALIAS]
            self._has_database = False
        self.is_held = False
        _turns.release()

    @contextmanager
    def idling(self) -> Iterator[None]:
        if not self.is_held:  # the answer has gone out already
            yield
            return
        self.give_up(keep_database=connections[DEFAULT_DB_ALIAS].in_atomic_block)
        try:
            yield
        finally:
            self.take()


def _idle_database() -> Any:
    with suppress(IndexError):
        return _idle_databases.pop()
    database = connections.create_connection(DEFAULT_DB_ALIAS)
    database.inc_thread_sharing()
    return database


class _Upload:
    def __init__(self, body: Any, turn: _Turn) -> None:
        self._body, self._turn = body, turn

    def read(self, size: int = -1) -> bytes:
        with self._turn.idling():
            return self._body.read(size)

    def readline(self, size: int = -1) -> bytes:
        with self._turn.idling():
            return self._body.readline(size)


class _Download:
    """It keeps its database connection to the end, since it may have a cursor open."""

    def __init__(self, response: Any) -> None:
        self._response, self._pieces = response, iter(response)

    def __iter__(self) -> Iterator[bytes]:
        return self

    def __next__(self) -> bytes:
        with _download_turn:
            return next(self._pieces)

    def close(self) -> None:
        try:
            self._response.close()
        finally:
            connections[DEFAULT_DB_ALIAS].close()
            del connections[DEFAULT_DB_ALIAS]

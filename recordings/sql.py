"""SQL for the path that every batch takes, where the ORM would cost more than the samples do."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import psycopg
from django.db import connection

_STATEMENTS_A_TRIP = 8


class Write(NamedTuple):
    statement: str
    parameters: Sequence[Any]


def run(statement: str, parameters: Sequence[Any] | Mapping[str, Any]) -> list[tuple[Any, ...]]:
    """On Django's connection, but prepared and in binary: its own cursor sends blocks as hex."""
    connection.close_if_health_check_failed()
    connection.ensure_connection()
    connection.validate_no_broken_transaction()
    raw = connection.connection
    raw.prepare_threshold = 5  # Django's own cursors never prepare, whatever this is
    with connection.wrap_database_errors, psycopg.Cursor(raw) as cursor:
        cursor.execute(statement, parameters, binary=True)
        return cursor.fetchall() if cursor.rownumber is not None else []


def write(writes: Sequence[Write]) -> None:
    """Several statements to a round trip. No two may touch the same row."""
    for start in range(0, len(writes), _STATEMENTS_A_TRIP):
        some = writes[start : start + _STATEMENTS_A_TRIP]
        parts = ", ".join(f"w{number} AS ({each.statement})" for number, each in enumerate(some))
        run(f"WITH {parts} SELECT", [value for each in some for value in each.parameters])

"""SQL for the path that every batch takes, where the ORM would cost more than the samples do."""

import time
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import orjson
import psycopg
from django.db import DEFAULT_DB_ALIAS, connections

_STATEMENTS_A_TRIP = 8
_TRUSTED_S = 0.1  # a connection that has answered this lately is taken to be alive

_answered_at: WeakKeyDictionary[Any, float] = WeakKeyDictionary()


class Write(NamedTuple):
    statement: str
    parameters: Sequence[Any]


def run(statement: str, parameters: Sequence[Any] | Mapping[str, Any]) -> list[tuple[Any, ...]]:
    """On Django's connection, but prepared and in binary: its own cursor sends blocks as hex."""
    connection = connections[DEFAULT_DB_ALIAS]  # once: `django.db.connection` looks it up each time
    if time.monotonic() < _answered_at.get(connection, 0) + _TRUSTED_S:
        connection.health_check_done = True  # saves a trip
    connection.close_if_health_check_failed()
    connection.ensure_connection()
    connection.validate_no_broken_transaction()
    raw = connection.connection
    raw.prepare_threshold = 5  # Django's own cursors never prepare, whatever this is
    with connection.wrap_database_errors, psycopg.Cursor(raw) as cursor:
        cursor.execute(statement, parameters, binary=True)
        _answered_at[connection] = time.monotonic()
        return cursor.fetchall() if cursor.rownumber is not None else []


def write(writes: Sequence[Write]) -> None:
    """Several statements to a round trip. No two may touch the same row."""
    for start in range(0, len(writes), _STATEMENTS_A_TRIP):
        some = writes[start : start + _STATEMENTS_A_TRIP]
        parts = ", ".join(f"w{number} AS ({each.statement})" for number, each in enumerate(some))
        run(f"WITH {parts} SELECT", [value for each in some for value in each.parameters])


def insert_with_data(table: str, columns: str, new: Sequence[Sequence[Any]]) -> list[Write]:
    """Each row has the `columns`, given with their types, and then the bytes of its `data`."""
    if not new:
        return []
    names = [column.split()[0] for column in columns.split(",")]
    records, data = [], bytearray()
    for row in new:
        place = {"at": len(data) + 1, "size": len(row[-1])}
        records.append(dict(zip(names, row, strict=False)) | place)
        data += row[-1]
    statement = (
        f"INSERT INTO {table} ({', '.join(names)}, data) "
        f"SELECT {', '.join(names)}, substr(%b, at, size) "
        f"FROM json_to_recordset(%s::json) AS new ({columns}, at int, size int)"
    )
    return [Write(statement, [data, rows(records)])]


def rows(records: Iterable[Mapping[str, Any]]) -> str:
    """For `json_to_recordset`: one parameter is much cheaper than an array for each column."""
    return json(list(records))


def json(value: object) -> str:
    return orjson.dumps(value, option=orjson.OPT_NON_STR_KEYS).decode()


def array(keys: Iterable[int]) -> str:
    return "{" + ",".join(map(str, keys)) + "}"

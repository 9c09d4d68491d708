"""Loading a backup into an empty database: all of it, or none."""

import json
import shutil
import zipfile
import zlib
from pathlib import Path
from typing import Any

from django.db import DataError, connection, transaction
from django.db.migrations.executor import MigrationExecutor
from django.db.migrations.loader import MigrationLoader

from common.commands import progress
from common.db import lock_until_commit, migrate_if_needed
from common.errors import InputError
from gaitmonitor.operations.backups import FORMAT, MANIFEST, column_list, our_tables
from patients import audit

_MUST_BE_EMPTY = ("patients_patient", "patients_staff", "patients_device")
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, KeyError, json.JSONDecodeError, DataError)


def restore(path: Path) -> dict[str, Any]:
    """A backup from an earlier release is loaded as it was, then migrated. Returns the manifest."""
    try:
        with zipfile.ZipFile(path) as archive, transaction.atomic():
            manifest: dict[str, Any] = json.loads(archive.read(MANIFEST))
            migrations = _known_migrations(manifest)
            lock_until_commit("migrate")
            _clear_unused_schema()
            _build_schema(migrations)
            _load(archive, manifest["tables"])
    except _DAMAGE as error:
        raise InputError(
            f"{path} is not a gaitmonitor backup, or is damaged ({error}). Nothing was restored."
        ) from error
    migrate_if_needed()
    audit.record(None, "backup.restored", made_at=manifest["made_at"])
    return manifest


def _known_migrations(manifest: dict[str, Any]) -> list[tuple[str, str]]:
    migrations = [(app, name) for app, name in manifest["migrations"]]
    if manifest["format"] > FORMAT or set(migrations) - set(MigrationLoader(None).disk_migrations):
        raise InputError(
            f"This backup is from a later release ({manifest['release']}). Upgrade first."
        )
    return migrations


def _clear_unused_schema() -> None:
    """Any command may have migrated the empty database past the backup's schema."""
    tables = our_tables()
    with connection.cursor() as cursor:
        for table in set(_MUST_BE_EMPTY).intersection(tables):
            cursor.execute(f"SELECT EXISTS (SELECT FROM {table})")
            if cursor.fetchone()[0]:
                raise InputError(
                    "This database is in use, and a restore never overwrites one. "
                    "Point DATABASE_URL or GAITMONITOR_HOME at a new one."
                )
        cursor.execute(
            "SELECT DISTINCT tgfoid::regproc::text FROM pg_trigger "
            "JOIN pg_proc ON pg_proc.oid = tgfoid "
            "WHERE tgrelid = ANY(%s::regclass[]) AND pronamespace = current_schema()::regnamespace",
            [tables],
        )
        for (function,) in cursor.fetchall():
            cursor.execute(f"DROP FUNCTION {function} CASCADE")
        for table in [*tables, "django_migrations"]:
            cursor.execute(f"DROP TABLE IF EXISTS {table} CASCADE")


def _build_schema(migrations: list[tuple[str, str]]) -> None:
    executor = MigrationExecutor(connection)
    graph = executor.loader.graph
    wanted = set(migrations).intersection(graph.nodes)  # less those that were squashed
    newest = [key for key in wanted if not {c.key for c in graph.node_map[key].children} & wanted]
    in_order = dict.fromkeys(key for last in sorted(newest) for key in graph.forwards_plan(last))
    executor.migrate(newest, plan=[(graph.nodes[key], False) for key in in_order])


def _load(archive: zipfile.ZipFile, tables: dict[str, Any]) -> None:
    quote = connection.ops.quote_name
    with connection.cursor() as cursor, connection.wrap_database_errors:
        cursor.execute("SET CONSTRAINTS ALL IMMEDIATE; SET LOCAL gaitmonitor.emptying = on")
        cursor.execute(f"TRUNCATE {column_list(list(tables))} CASCADE")  # what migrations inserted
        cursor.execute("SET CONSTRAINTS ALL DEFERRED")
        for table, entry in progress(tables.items(), label="Restoring"):
            query = f"COPY {quote(table)} ({column_list(entry['columns'])}) FROM STDIN BINARY"
            with archive.open(table) as member, cursor.copy(query) as rows:
                shutil.copyfileobj(member, rows)
            if cursor.rowcount != entry["rows"]:
                raise DataError(f"{table} has {cursor.rowcount} of its {entry['rows']} rows")
            if entry["last_key"]:
                cursor.execute(
                    "SELECT setval(pg_get_serial_sequence(%s, 'id'), %s)",
                    [table, entry["last_key"]],
                )

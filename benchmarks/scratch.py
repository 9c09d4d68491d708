import os
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from urllib.parse import urlsplit

import django
import psycopg

from common.db import migrate_if_needed


@contextmanager
def scratch_database() -> Iterator[str]:
    """Set Django up on a new database of the server in DATABASE_URL, and drop it afterwards."""
    if not (server_url := os.environ.get("DATABASE_URL")):
        sys.exit("Set DATABASE_URL to a TimescaleDB server on which you may create a database.")
    name = f"gaitmonitor_benchmark_{os.getpid()}"
    url = urlsplit(server_url)._replace(path=f"/{name}").geturl()
    with (
        psycopg.connect(server_url, autocommit=True) as admin,
        tempfile.TemporaryDirectory() as home,
    ):
        admin.execute(f"CREATE DATABASE {name}")
        for outside in ("GAITMONITOR_URL", "EMAIL_URL", "NOTIFY_URLS", "MQTT_URL"):
            os.environ.pop(outside, None)
        os.environ.update(
            DATABASE_URL=url, GAITMONITOR_HOME=home, DJANGO_SETTINGS_MODULE="gaitmonitor.settings"
        )
        try:
            django.setup()
            migrate_if_needed()
            yield url
        finally:
            admin.execute(f"DROP DATABASE {name} WITH (FORCE)")

"""Django's PostgreSQL backend, starting the embedded server when a connection is wanted."""

from typing import Any

from django.conf import settings
from django.db.backends.postgresql import base

from gaitmonitor.stack import postgres


class DatabaseWrapper(base.DatabaseWrapper):
    def get_new_connection(self, conn_params: dict[str, Any]) -> Any:
        postgres.use(settings.HOME)
        return super().get_new_connection(conn_params)

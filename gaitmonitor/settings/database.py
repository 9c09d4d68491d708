from contextlib import suppress
from typing import Any

from django.core.exceptions import ImproperlyConfigured

from gaitmonitor.data_dir import home
from gaitmonitor.settings.environment import env, text
from gaitmonitor.stack.postgres import socket_folder


def _outside_database(url: str) -> dict[str, Any]:
    with suppress(ValueError):
        if url.startswith("postgres") and (found := env.db_url_config(url)).get("NAME"):
            return dict(found)
    raise ImproperlyConfigured("DATABASE_URL must be like postgres://USER:PASSWORD@HOST:5432/NAME")


EMBEDDED_DATABASE = not text("DATABASE_URL")

_database: dict[str, Any]
if EMBEDDED_DATABASE:
    _database = {
        "ENGINE": "gaitmonitor.stack.backend",
        "HOST": str(socket_folder(home())),
        "PORT": "5432",
        "NAME": "postgres",
        "USER": "postgres",
    }
else:
    _database = _outside_database(text("DATABASE_URL"))

_database["OPTIONS"] = {"connect_timeout": 10} | _database.get("OPTIONS", {})
_database |= {"CONN_MAX_AGE": 600, "CONN_HEALTH_CHECKS": True}
DATABASES = {"default": _database}
DEFAULT_AUTO_FIELD = "django.db.models.BigAutoField"

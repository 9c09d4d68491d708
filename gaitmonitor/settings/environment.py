import environ
from django.core.exceptions import ImproperlyConfigured

from gaitmonitor.data_dir import served_url

env = environ.Env()


def text(name: str, default: str = "") -> str:
    """A variable's value. Empty counts as unset, which is how Compose passes an unset one."""
    return str(env.str(name, default="")) or default


def whole_number(name: str, default: int, least: int = 0, most: int | None = None) -> int:
    value = text(name, str(default)).strip()
    if not (value.isdecimal() and least <= int(value) <= (most or int(value))):
        limits = f"from {least} to {most}" if most else f"{least} or more"
        raise ImproperlyConfigured(f"{name} must be a whole number, {limits}.")
    return int(value)


def one_of(name: str, choices: list[str], default: str) -> str:
    value = text(name, default).strip().lower()
    if value not in choices:
        raise ImproperlyConfigured(f"{name} must be one of {', '.join(choices)}.")
    return value


# Where people reach the service.
SITE_URL = (text("GAITMONITOR_URL") or served_url()).rstrip("/")

"""The folder that holds the embedded database and the generated secrets."""

import os
import secrets
import tempfile
from pathlib import Path

from django.core.exceptions import ImproperlyConfigured

# Settings that would let the demo touch a real clinic's servers or people.
_OUTSIDE_SETTINGS = (
    "DATABASE_URL",
    "BROKER_URL",
    "EMAIL_URL",
    "MQTT_URL",
    "GAITMONITOR_URL",
    "SECRET_KEY",
)
_DEMO_MARKER = "simulated"
_DEFAULT_URL = "http://127.0.0.1:8000"


def home() -> Path:
    if chosen := os.environ.get("GAITMONITOR_HOME"):
        return Path(chosen).expanduser().resolve()
    if os.geteuid() == 0:
        return Path("/var/lib/gaitmonitor")
    return Path(os.environ.get("XDG_DATA_HOME") or Path.home() / ".local/share") / "gaitmonitor"


def enter_demo() -> None:
    """Point this process and its children at the demo's own home, and at nothing outside it."""
    demo_home = home() if is_demo() else home() / "demo"
    _create(demo_home, _DEMO_MARKER, "Everything in this folder is simulated.\n")
    os.environ["GAITMONITOR_HOME"] = str(demo_home)
    for name in _OUTSIDE_SETTINGS:
        os.environ.pop(name, None)


def is_demo() -> bool:
    return os.path.exists(home() / _DEMO_MARKER)  # noqa: PTH110 (False where it cannot look)


def served_url() -> str:
    """The address that `serve` last listened on, so that other commands print links that work."""
    try:
        return (home() / "url").read_text() or _DEFAULT_URL
    except OSError:
        return _DEFAULT_URL


def remember_url(url: str) -> None:
    home().mkdir(mode=0o711, parents=True, exist_ok=True)
    (home() / "url").write_text(url)


def generated_secret(name: str) -> str:
    path = _create(home(), name, secrets.token_urlsafe(50))
    try:
        return path.read_text().strip()
    except PermissionError:
        raise ImproperlyConfigured(f"cannot read {path}; run this as its owner.") from None


def _create(folder: Path, name: str, text: str) -> Path:
    """Write a private file unless it exists. If two race, one's whole text is kept."""
    path = folder / name
    try:
        if not path.exists():
            # Others may pass through but not list: under root, PostgreSQL runs as another user.
            folder.mkdir(mode=0o711, parents=True, exist_ok=True)
            with tempfile.NamedTemporaryFile("w", dir=folder) as draft:
                draft.write(text)
                draft.flush()
                os.fsync(draft.fileno())
                os.link(draft.name, path)
    except OSError as error:
        if not (isinstance(error, FileExistsError) and path.is_file()):
            raise ImproperlyConfigured(
                f"cannot write to {folder} ({error.strerror}). "
                "Set GAITMONITOR_HOME to a folder of your own."
            ) from error
    return path

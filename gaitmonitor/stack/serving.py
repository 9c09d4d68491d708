"""What `serve` and `demo` do."""

import errno
import fcntl
import ipaddress
import logging
import os
import re
import socket
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from datetime import timedelta

from django.conf import settings
from django.db import InterfaceError, OperationalError, connection
from django.utils import timezone

from common.errors import InputError
from common.models import Heartbeat
from gaitmonitor.data_dir import remember_url
from gaitmonitor.stack import children, postgres, postgres_user
from gaitmonitor.stack.supervisor import Supervisor

log = logging.getLogger(__name__)

_WORKER_PATIENCE_S = 30
_PORT_PATIENCE_S = 3


@dataclass(frozen=True)
class Options:
    host: str
    port: int
    roles: list[str]
    web_processes: int
    analysis_processes: int


def serve(options: Options, prepare: Callable[[], str], announce: Callable[[str], None]) -> None:
    """Run until Ctrl-C or SIGTERM.

    `prepare` runs before any child starts, and returns what to announce once all have.
    """
    name = "-".join(sorted(options.roles))
    systemd = os.environ.pop("NOTIFY_SOCKET", "")  # or gunicorn would answer it too
    with _only_one(name), ExitStack() as stack:
        variables = children.environment()
        supervisor = Supervisor(settings.HOME / f"{name}.pids", variables)
        supervisor.kill_orphans()
        listener = stack.enter_context(_listen(options)) if "web" in options.roles else None
        if listener and not os.environ.get("GAITMONITOR_URL"):
            settings.SITE_URL = _own_url(*listener.getsockname()[:2])
            if stack.enter_context(_lock("url")):  # the first web server's address is the home's
                remember_url(settings.SITE_URL)
            else:
                variables["GAITMONITOR_URL"] = settings.SITE_URL
        greeting = prepare()
        stack.enter_context(supervisor)
        for child in children.background(options.roles, options.analysis_processes):
            supervisor.start(child)
        if "worker" in options.roles:  # so that /healthz answers only when all is ready
            supervisor.watch(until=_worker_is_up())
        if listener:
            listener.listen()  # early visitors now wait for the web server, and are not refused
            supervisor.start(children.web(listener.fileno(), options.web_processes))
        if not supervisor.stopping:
            announce(greeting)
            _report_ready(systemd)
        connection.close()
        supervisor.watch(until=_revive_database)


@contextmanager
def _only_one(name: str) -> Iterator[None]:
    settings.HOME.mkdir(mode=0o711, parents=True, exist_ok=True)
    postgres_user.check_home_is_ours(settings.HOME)
    with _lock(name) as locked:
        if not locked:
            raise InputError(f"The service is already running from {settings.HOME}.")
        yield


@contextmanager
def _lock(name: str) -> Iterator[bool]:
    """Yields whether no other process of this home held it."""
    with (settings.HOME / f"{name}.lock").open("w") as lock:
        locked = False
        with suppress(OSError):
            fcntl.lockf(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            locked = True
        yield locked


def _listen(options: Options) -> socket.socket:
    """Bound here, so that a port in use is one clear error before anything starts."""
    family = socket.AF_INET6 if ":" in options.host else socket.AF_INET
    deadline = time.monotonic() + _PORT_PATIENCE_S  # a killed server takes a moment to let go
    while True:
        try:
            listener = socket.socket(family)
            listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            listener.bind((options.host, options.port))
            break
        except (OSError, OverflowError) as error:
            listener.close()
            if getattr(error, "errno", None) != errno.EADDRINUSE or time.monotonic() > deadline:
                raise InputError(
                    f"Cannot listen on {options.host} port {options.port}: "
                    f"{getattr(error, 'strerror', error)}. Choose another with --port."
                ) from error
            time.sleep(0.2)
    return listener


def _own_url(host: str, port: int) -> str:
    address = ipaddress.ip_address(host)
    if address.is_unspecified:
        return f"http://{socket.gethostname()}:{port}"
    return f"http://[{host}]:{port}" if address.version == 6 else f"http://{host}:{port}"


def _worker_is_up() -> Callable[[], bool]:
    """A test that a worker has reported. It gives up in time, since intake needs no broker."""
    now, patience = timezone.now(), timedelta(seconds=_WORKER_PATIENCE_S)
    reported = Heartbeat.objects.filter(name="worker", seen_at__range=(now, now + patience))
    deadline = time.monotonic() + _WORKER_PATIENCE_S

    def is_up() -> bool:
        try:
            return time.monotonic() > deadline or reported.exists()
        except (OperationalError, InterfaceError):
            connection.close()  # the database is restarting, which must not end the service
            return False

    return is_up


def _report_ready(systemd_socket: str) -> None:
    """Tell systemd (see sd_notify), so that later units find the database running."""
    if systemd_socket:
        with suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as link:
            link.sendto(b"READY=1", re.sub("^@", "\0", systemd_socket))


def _revive_database() -> bool:
    if settings.EMBEDDED_DATABASE:
        try:
            postgres.use(settings.HOME)
        except (OperationalError, OSError) as error:
            log.error("The embedded database does not start: %s", error)
    return False

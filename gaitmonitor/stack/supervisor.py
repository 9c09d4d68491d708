"""Keeps child processes running, and leaves none behind."""

import ctypes
import json
import logging
import os
import signal
import subprocess
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Protocol

import psutil

log = logging.getLogger(__name__)

_GRACE_S = 15
_RESTART_PAUSE_S = 2
_PR_SET_PDEATHSIG = 1


class Watchdog(Protocol):
    def restart(self) -> None:
        """Called each time the child is started."""

    def fault(self) -> str:
        """Why the running child must be replaced, or nothing."""


@dataclass
class Child:
    name: str
    command: list[str]
    inherited_fds: tuple[int, ...] = ()
    environment: dict[str, str] = field(default_factory=dict)
    watchdog: Watchdog | None = None
    process: subprocess.Popen[bytes] | None = None
    started_at: float = 0.0


class Supervisor:
    def __init__(self, record: Path, environment: dict[str, str]) -> None:
        self._record = record
        self._environment = environment
        self._children: list[Child] = []
        self.stopping = False

    def __enter__(self) -> "Supervisor":
        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
            # `nohup` ignores SIGHUP on purpose; a shell's `&` ignores SIGINT only by habit.
            if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:
                signal.signal(number, self._ask_to_stop)
        return self

    def __exit__(self, *exception: object) -> None:
        running = [child.process for child in self._children if child.process]
        for process in running:
            process.terminate()
        deadline = time.monotonic() + _GRACE_S
        for process in running:
            with suppress(subprocess.TimeoutExpired):
                process.wait(max(deadline - time.monotonic(), 0))
            _kill_group(process.pid)
            process.wait()
        self._record.unlink(missing_ok=True)

    def start(self, child: Child) -> None:
        self._children.append(child)
        self._spawn(child)

    def watch(self, until: Callable[[], bool] = lambda: False) -> None:
        """Restart whatever dies or hangs, until asked to stop or until the condition holds."""
        while not self.stopping and not until():
            for child in self._children:
                if child.process and (fault := _fault(child.process, child.watchdog)):
                    log.warning("The %s %s; starting it again", child.name, fault)
                    _kill_group(child.process.pid)
                    child.process.wait()
                    child.process = None
                if not child.process and time.monotonic() > child.started_at + _RESTART_PAUSE_S:
                    self._spawn(child)
            time.sleep(0.2)

    def _ask_to_stop(self, *signal_and_frame: object) -> None:
        self.stopping = True

    def _spawn(self, child: Child) -> None:
        child.started_at = time.monotonic()
        if child.watchdog:
            child.watchdog.restart()
        child.process = subprocess.Popen(
            child.command,
            env=self._environment | child.environment,
            stdin=subprocess.DEVNULL,
            pass_fds=child.inherited_fds,
            start_new_session=True,  # a group each, which can be ended whole
            preexec_fn=_end_with_parent if sys.platform == "linux" else None,
        )
        pids = [each.process.pid for each in self._children if each.process]
        with suppress(OSError, psutil.Error):  # a full disk must not stop the service
            self._record.write_text(json.dumps([_identity(psutil.Process(pid)) for pid in pids]))

    def kill_orphans(self) -> None:
        """End the children of a supervisor that was killed."""
        try:
            identities = json.loads(self._record.read_text())
        except (OSError, ValueError):
            return
        for identity in identities:
            with suppress(psutil.Error):
                process = psutil.Process(identity[0])
                if _identity(process) == identity:  # the pid has not been reused
                    _kill_group(process.pid)


def _fault(process: subprocess.Popen[bytes], watchdog: Watchdog | None) -> str:
    if (status := process.poll()) is not None:
        return f"ended with status {status}"
    return watchdog.fault() if watchdog else ""


def _identity(process: psutil.Process) -> list[float]:
    return [process.pid, process.create_time()]


def _kill_group(leader_pid: int) -> None:
    with suppress(ProcessLookupError, PermissionError):
        os.killpg(leader_pid, signal.SIGKILL)


def _end_with_parent() -> None:
    ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGTERM)

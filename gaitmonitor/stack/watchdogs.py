"""Noticing a child process that still runs but no longer works."""

import os
import threading
import time
from contextlib import suppress
from typing import Any

from celery.worker import state
from django.conf import settings

from gaitmonitor.celery import app

# How `serve` tells a worker where its probes arrive, and where to answer them.
PROBE_QUEUE, PULSE_FD = "GAITMONITOR_PROBE_QUEUE", "GAITMONITOR_PULSE_FD"

_STARTING_S = 120
_BROKER_TIMEOUT_S = 2
_CLOCK_STEP_S = 60


class WorkerWatchdog:
    """Sends a quiet worker a task on a queue of its own, and expects it to be taken.

    The worker answers through a pipe, which works with the disk full and the database away.
    """

    def __init__(self, queue: str) -> None:
        self._queue = queue
        self._pulses, self.pulse_fd = os.pipe()
        os.set_blocking(self._pulses, False)
        self.restart()

    def restart(self) -> None:
        self._felt_pulse()  # the last process's
        self._next_probe = time.monotonic() + settings.WORKER_PATIENCE_S / 4
        self._deadline = time.monotonic() + max(_STARTING_S, settings.WORKER_PATIENCE_S)

    def fault(self) -> str:
        patience_s = settings.WORKER_PATIENCE_S
        if self._felt_pulse():
            self._next_probe = time.monotonic() + patience_s / 4
            self._deadline = time.monotonic() + patience_s
        elif time.monotonic() > self._next_probe:
            if not self._probe():  # the broker is away, which is not the worker's fault
                self._deadline = max(self._deadline, time.monotonic() + patience_s)
            self._next_probe = time.monotonic() + patience_s / 4
        return "has stopped taking tasks" if time.monotonic() > self._deadline else ""

    def _felt_pulse(self) -> bool:
        with suppress(BlockingIOError):
            return bool(os.read(self._pulses, 65_536))
        return False

    def _probe(self) -> bool:
        timeouts = dict.fromkeys(("socket_timeout", "socket_connect_timeout"), _BROKER_TIMEOUT_S)
        try:
            with app.connection_for_write(
                connect_timeout=_BROKER_TIMEOUT_S, transport_options=timeouts | {"max_retries": 0}
            ) as broker:
                app.send_task(
                    "gaitmonitor.tasks.probe", queue=self._queue, connection=broker, retry=False
                )
        except Exception:  # each kind of broker has errors of its own
            return False
        return True


def answer_probes(worker: Any) -> None:
    """The worker's side: a pulse while it starts tasks, or has no process free to start one."""
    if fd := os.environ.get(PULSE_FD):
        worker.app.amqp.queues.select_add(os.environ[PROBE_QUEUE])
        threading.Thread(target=_pulse, args=[int(fd), worker.concurrency], daemon=True).start()


def _pulse(fd: int, processes: int) -> None:
    started, deadlines = 0, dict[str, float]()
    while True:
        now = time.monotonic()
        with suppress(RuntimeError):  # a task began or ended while they were listed
            deadlines = {
                task.id: deadlines.get(task.id) or now + _time_limit_s(task)
                for task in list(state.active_requests)
            }
        busy = sum(deadline > now for deadline in deadlines.values()) >= processes
        if busy or state.all_total_count[0] > started:
            started = state.all_total_count[0]
            with suppress(OSError):  # the supervisor has gone
                os.write(fd, b".")
        time.sleep(0.5)


def _time_limit_s(request: Any) -> float:
    return request.task.time_limit or app.conf.task_time_limit


class ClockWatchdog:
    """Celery's scheduler waits for the clock to pass its last run, even if that is a year away."""

    def __init__(self) -> None:
        self.restart()

    def restart(self) -> None:
        self._latest = time.time()

    def fault(self) -> str:
        self._latest = max(self._latest, time.time())
        return "saw the clock go back" if time.time() < self._latest - _CLOCK_STEP_S else ""

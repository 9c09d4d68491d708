"""A worker that runs but takes no tasks."""

import signal
import time
from contextlib import suppress

import psutil
import pytest
import redis
from kombu import Connection

from gaitmonitor.stack import watchdogs
from tests.gaitmonitor.faults.test_faults import own_redis
from tests.service import is_gone, new_site
from tests.support import free_port, wait_until


@pytest.mark.slow
def test_a_failed_acknowledgement_does_not_use_up_the_prefetch_limit():
    port = free_port()
    with Connection(f"redis://127.0.0.1:{port}/0") as broker:
        with own_redis(port):
            queue = broker.SimpleQueue("work")
            queue.consumer.qos(prefetch_count=1)
            queue.put("a task")
            message = queue.get(timeout=60)
            assert not queue.channel.qos.can_consume()
        with pytest.raises(redis.ConnectionError):
            message.ack()
        assert queue.channel.qos.can_consume()
        broker.collect()


def workers(service, queue):
    found = []
    for child in service.children():
        with suppress(psutil.Error):
            found += [child] * (f"--queues={queue}" in child.cmdline())
    return found


@pytest.mark.slow
def test_a_deaf_worker_is_replaced_and_an_idle_one_is_left_alone():
    with new_site() as site:
        site.env["GAITMONITOR_WORKER_PATIENCE_SECONDS"] = "6"
        service = psutil.Process(site.start("serve", "--only=worker", "--analysis-processes=1").pid)
        wait_until(lambda: "is running at" in site.log.read_text(), "it to start")
        [deaf], [idle] = workers(service, "analysis"), workers(service, "prompt")
        time.sleep(1)  # for its first pulse, which ends the time it is given to start
        # Its main process goes on fetching tasks and looks healthy, but none is ever run.
        [pool_process] = deaf.children()
        pool_process.send_signal(signal.SIGSTOP)

        wait_until(lambda: is_gone(deaf) and is_gone(pool_process), "it to be ended")
        assert "analysis worker has stopped taking tasks" in site.log.read_text()
        site.sql("DELETE FROM common_heartbeat")
        reported = "SELECT 1 FROM common_heartbeat WHERE name = 'worker'"
        wait_until(lambda: site.sql(reported), "its replacement to run a task")
        assert workers(service, "prompt") == [idle]


def test_the_scheduler_is_replaced_when_the_clock_goes_back(monkeypatch):
    watchdog, now = watchdogs.ClockWatchdog(), time.time()
    for step_s, fault in ((-5, False), (365 * 86_400, False), (0, True)):
        monkeypatch.setattr(time, "time", lambda step_s=step_s: now + step_s)
        assert bool(watchdog.fault()) == fault
    watchdog.restart()
    assert not watchdog.fault()

"""Real processes, each fault in turn. Afterwards the results are those of an undisturbed run."""

import os
import re
import subprocess
import tempfile
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np
import psutil
import pytest
import redis
import requests

from gaitmonitor.stack import postgres
from tests.factories import PASSWORD
from tests.gaitmonitor.faults.conftest import STORY
from tests.gaitmonitor.faults.story import NURSE
from tests.support import free_port, missing, need_program, wait_until

BACKGROUND = ("serve", "--only=worker", "--only=scheduler", "--analysis-processes=1")


def test_a_worker_killed_in_mid_day(begin):
    trial = begin()
    with trial.hold_up_writing():
        service = psutil.Process(trial.site.start(*BACKGROUND).pid)
        trial.await_workers_in_mid_day()
        workers = [
            p for p in service.children(recursive=True) if "--queues=analysis" in p.cmdline()
        ]
        assert workers
        for worker in workers:
            with suppress(psutil.NoSuchProcess):
                worker.kill()
    trial.ends_as_if_undisturbed()


def test_two_workers_on_one_day_and_two_schedulers(begin):
    trial = begin()
    with trial.hold_up_writing():
        trial.site.start(*BACKGROUND)
        trial.await_workers_in_mid_day()
        [(patient_id, day)] = trial.site.sql(
            "SELECT patient_id, date FROM recordings_pendingday "
            "ORDER BY date < current_date - 3, patient_id, date LIMIT 1"
        )
        same_day = f"from gaitmonitor.tasks import analyse; analyse({patient_id}, '{day}')"
        trial.site.start("shell", "--command", same_day)
        trial.site.start("serve", "--only=worker", "--analysis-processes=1")
        trial.site.start("serve", "--only=scheduler")
        trial.await_workers_in_mid_day(count=2)
    trial.ends_as_if_undisturbed()


@contextmanager
def own_redis(port):
    options = ["--bind", "127.0.0.1", "--port", str(port), "--save", ""]
    with subprocess.Popen([need_program("redis-server"), *options], stdout=subprocess.DEVNULL) as p:
        client = redis.Redis("127.0.0.1", port)

        def answers():
            with suppress(redis.ConnectionError):
                return client.ping()

        try:
            wait_until(answers, "Redis")
            yield client
        finally:
            p.kill()


def test_the_broker_flushed_and_then_stopped(begin):
    trial, port = begin(), free_port()
    trial.site.env["BROKER_URL"] = f"redis://127.0.0.1:{port}/0"
    with trial.hold_up_writing(), own_redis(port) as broker:
        trial.site.start(*BACKGROUND)
        trial.await_workers_in_mid_day()
        assert broker.llen("analysis") > 0
        broker.flushall()
        trial.hurry_until(lambda: broker.llen("analysis") > 0, "the days to be queued again")
    wait_until(lambda: "broker" in trial.site.log.read_text(), "the workers to miss the broker")
    with own_redis(port):
        trial.ends_as_if_undisturbed()


def test_the_database_restarted_in_mid_day(begin):
    trial = begin()
    holder = trial.hold_up_writing()
    trial.site.start(*BACKGROUND)
    trial.await_workers_in_mid_day()
    if pid := postgres.server_pid(trial.site.home):
        server = psutil.Process(pid)
        for process in [server, *server.children()]:
            with suppress(psutil.NoSuchProcess):
                process.kill()
    else:  # a server that other tests share: every session ends, as in a restart
        trial.site.sql(
            "SELECT pg_terminate_backend(pid) FROM pg_stat_activity "
            "WHERE datname = current_database() AND pid <> pg_backend_pid()"
        )
    holder.close()
    trial.ends_as_if_undisturbed()


def test_mail_refused(begin):
    trial = begin()
    trial.mailbox.refusing = True
    trial.site.start(*BACKGROUND)
    trial.hurry_until(lambda: trial.mailbox.refusals >= 3, "the mail to be refused")
    assert trial.site.sql("SELECT count(*) FROM alerts_delivery WHERE error <> ''") > [(0,)]
    trial.mailbox.refusing = False
    trial.ends_as_if_undisturbed()


@contextmanager
def small_disk():
    with tempfile.TemporaryDirectory() as folder:
        mount = ["mount", "-t", "tmpfs", "-o", "size=300m,mode=755", "tmpfs", folder]
        if subprocess.run(mount, capture_output=True).returncode:
            missing("filling a disk needs root, to mount a small one")
        try:
            yield Path(folder)
        finally:
            subprocess.run(["umount", "--lazy", folder], check=True)


def test_the_disk_full(begin):
    disk = begin.stack.enter_context(small_disk())
    trial = begin(outside_servers=False, folder=disk)
    site = trial.site
    token = site.python(
        "from patients import models, tokens;"
        "print(tokens.issue(None, models.Device.objects.first()))"
    ).strip()
    # From before the enrolment, so that they are nobody's and change no result.
    t_us = (1_600_000_000_000_000 + np.arange(200_000) * 40_000).tolist()
    x, y, z = np.random.default_rng(0).normal([[0], [0], [1]], 0.2, (3, len(t_us))).tolist()

    def upload():
        return requests.post(
            f"{site.url}/api/v1/samples",
            json={"unit": "g", "t_us": t_us, "x": x, "y": y, "z": z},
            headers={"Authorization": f"Bearer {token}"},
            timeout=120,
        )

    with trial.hold_up_writing():
        site.serve("--analysis-processes=1")
        trial.await_workers_in_mid_day()
        with pytest.raises(OSError, match="No space"), (disk / "filler").open("wb", 0) as filler:
            while True:
                filler.write(os.urandom(4096) * 16)
    refused = upload()
    assert (refused.status_code, "Retry-After" in refused.headers) == (503, True)
    wait_until(lambda: "No space left" in site.log.read_text(), "the workers to meet the full disk")
    (disk / "filler").unlink()
    trial.ends_as_if_undisturbed()
    assert upload().json()["accepted"] == len(t_us)


def test_three_nights_missed_and_the_queue_says_so_meanwhile(begin, story):
    trial = begin(story.three_nights_behind)
    site = trial.site
    site.python(f"{STORY} live([3, 2, 1], nights=False)")
    site.serve("--only=web")
    browser = requests.Session()
    sign_in = f"{site.url}/accounts/login/"
    csrf = re.search(r'csrfmiddlewaretoken" value="(\w+)', browser.get(sign_in).text)[1]
    form = {"username": NURSE, "password": PASSWORD, "csrfmiddlewaretoken": csrf}
    queue = browser.post(sign_in, form)
    assert "The analysis is not running" in queue.text
    assert "has not finished for 3 patients" in queue.text
    assert site.sql("SELECT count(*) FROM alerts_alert") == [(1,)]

    site.sql("UPDATE alerts_delivery SET state = 'pending'")  # made before there was a mail server
    site.start(*BACKGROUND)
    trial.ends_as_if_undisturbed()
    page = browser.get(queue.url).text
    assert "not running" not in page
    assert "has not finished" not in page

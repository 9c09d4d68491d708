"""The installed command and its processes, as an operator runs them."""

import json
import os
import shutil
import signal
import subprocess
import sys
import tempfile
import uuid
from contextlib import contextmanager, suppress
from pathlib import Path
from urllib.parse import urlsplit

import psutil
import psycopg
import redis
import requests

from gaitmonitor.stack import postgres
from tests.support import ROOT, free_port, wait_until

DATABASE_SERVER = os.environ.get("TEST_DATABASE_URL")
BROKER_SERVER = os.environ.get("TEST_BROKER_URL")


class Site:
    """One installation: a home, a database, a broker and any number of processes."""

    def __init__(self, folder=None):
        self.home = Path(tempfile.mkdtemp(prefix="gaitmonitor-site-", dir=folder))
        self.port = free_port()
        self.url = f"http://127.0.0.1:{self.port}"
        self.log = Path(tempfile.mkdtemp(prefix="gaitmonitor-log-")) / "output.log"
        self.env = os.environ | {
            "DJANGO_SETTINGS_MODULE": "gaitmonitor.settings",
            "GAITMONITOR_HOME": str(self.home),
            "DATABASE_URL": "",
            "BROKER_URL": "",
        }
        self.processes = []
        self.code = ROOT  # a test of upgrades starts with an older release's

    def attempt(self, *arguments):
        command = [sys.executable, self.code / "manage.py", *map(str, arguments)]
        return subprocess.run(command, env=self.env, capture_output=True, text=True, timeout=600)

    def run(self, *arguments):
        finished = self.attempt(*arguments, "--json")
        assert finished.returncode == 0, finished.stderr
        return json.loads(finished.stdout)

    def python(self, code):
        finished = self.attempt("shell", "--verbosity=0", "--command", code)
        assert finished.returncode == 0, finished.stderr
        return finished.stdout

    def start(self, *arguments):
        with self.log.open("a") as log:
            command = [sys.executable, self.code / "manage.py", *map(str, arguments)]
            process = subprocess.Popen(command, env=self.env, stdout=log, stderr=log)
        self.processes.append(process)
        return process

    def serve(self, *options, command="serve"):
        process = self.start(command, "--port", self.port, "--web-processes=1", *options)

        def ready():
            assert process.poll() is None, self.log.read_text()
            with suppress(requests.ConnectionError):
                return requests.get(f"{self.url}/healthz", timeout=60).ok

        wait_until(ready, "the service to start", timeout_s=600)
        return process

    def post(self, token, t_us, xyz_g):
        x, y, z = xyz_g.T.tolist()
        reply = requests.post(
            f"{self.url}/api/v1/samples",
            json={"unit": "g", "t_us": t_us.tolist(), "x": x, "y": y, "z": z},
            headers={"Authorization": f"Bearer {token}"},
            timeout=60,
        )
        assert reply.status_code == 200, reply.text
        return reply.json()

    def connect(self):
        if self.env["DATABASE_URL"]:
            return psycopg.connect(self.env["DATABASE_URL"], autocommit=True)
        postgres.use(self.home)
        host = str(postgres.socket_folder(self.home))
        return psycopg.connect(host=host, user="postgres", autocommit=True)

    def sql(self, query, *parameters):
        with self.connect() as connection:
            cursor = connection.execute(query, parameters or None)
            return cursor.fetchall() if cursor.description else None

    def close(self):
        for process in self.processes:
            process.send_signal(signal.SIGTERM)
        for process in self.processes:
            process.wait(60)
        postgres.release(self.home)
        if pid := postgres.server_pid(self.home):  # left by a process that the test killed
            os.kill(pid, signal.SIGQUIT)
        if self.log.exists():
            print(self.log.read_text()[-6000:])  # pytest shows it if the test failed
        shutil.rmtree(self.home, ignore_errors=True)
        shutil.rmtree(self.log.parent)


@contextmanager
def new_site(outside_servers=True, folder=None):
    """On TimescaleDB and Redis where the test run has them, and otherwise embedded."""
    name = f"site_{uuid.uuid4().hex}"
    outside = outside_servers and DATABASE_SERVER
    site = Site(folder)
    if outside:
        _on_database_server(f"CREATE DATABASE {name}")
        site.env["DATABASE_URL"] = urlsplit(DATABASE_SERVER)._replace(path=name).geturl()
    if outside and BROKER_SERVER:
        number = 1 + int(os.environ.get("PYTEST_XDIST_WORKER", "gw0")[2:])
        site.env["BROKER_URL"] = urlsplit(BROKER_SERVER)._replace(path=str(number)).geturl()
        redis.from_url(site.env["BROKER_URL"]).flushdb()
    try:
        yield site
    finally:
        site.close()
        if outside:
            _on_database_server(f"DROP DATABASE {name} WITH (FORCE)")


def _on_database_server(statement):
    with psycopg.connect(DATABASE_SERVER, autocommit=True) as connection:
        connection.execute(statement)


def is_gone(process):
    try:
        return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True

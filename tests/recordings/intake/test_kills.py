"""Real processes on an embedded database of their own, killed while samples are in flight."""

import gzip
import http.client
import json
import os
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager, suppress
from itertools import count

import psutil
import psycopg
import pytest

from gaitmonitor.stack import postgres
from recordings.client.http import HttpTransport
from recordings.client.mqtt import MqttTransport
from recordings.client.sending import Sender, batches, body_of
from recordings.codec import decode
from recordings.samples import Samples
from tests.recordings.intake.mosquitto import is_listening
from tests.recordings.intake.simulated import assert_same, still
from tests.support import ROOT, free_port, wait_until

SAMPLES = still(6000)
BATCHES = list(batches([SAMPLES], 100))


class Service:
    def __init__(self, home):
        self.home, self.port, self.processes, self._numbers = home, free_port(), [], count()
        self.environment = os.environ | {
            "GAITMONITOR_HOME": str(home),
            "DATABASE_URL": "",
            "DJANGO_SETTINGS_MODULE": "gaitmonitor.settings",
        }

    def start(self, *arguments, **options):
        command = [sys.executable, "-m", *map(str, arguments)]
        options |= {"env": self.environment, "cwd": ROOT, "start_new_session": True}
        self.processes.append(subprocess.Popen(command, **options))
        return self.processes[-1]

    def start_server(self):
        address = f"127.0.0.1:{self.port}"
        server = self.start(
            "gunicorn",
            "gaitmonitor.wsgi",
            "--bind",
            address,
            "--no-control-socket",
            "--worker-class=gthread",
        )
        wait_until(lambda: is_listening(self.port), "the server")
        return server

    def enrol(self):
        serial = f"W{next(self._numbers)}"
        arguments = ["enrol", "--patient", serial, "--device", serial, "--since", "2024-01-01"]
        process = self.start("gaitmonitor", *arguments, "--json", stdout=subprocess.PIPE)
        return serial, json.loads(process.communicate()[0])["token"]

    def connect(self):
        return psycopg.connect(host=str(postgres.socket_folder(self.home)), user="postgres")

    def ask(self, query, *parameters):
        with self.connect() as database:
            return database.execute(query, parameters).fetchall()

    def stored(self, serial):
        """Every block's samples as they lie, with nothing to hide a double."""
        rows = self.ask(
            "SELECT data FROM recordings_block JOIN patients_device device "
            "ON device.id = device_id WHERE serial = %s ORDER BY start",
            serial,
        )
        return Samples.join([decode(data) for (data,) in rows])

    @contextmanager
    def caught_in_mid_write(self):
        """Holds up the next upload when it has written its block but not yet committed."""
        with closing(self.connect()) as database:
            database.execute("LOCK recordings_intakeday")
            yield lambda: wait_until(
                lambda: self.ask("SELECT FROM pg_locks WHERE NOT granted"), "an upload"
            )

    def kill_database(self):
        server = psutil.Process(postgres.server_pid(self.home))
        for process in [server, *server.children()]:
            with suppress(psutil.NoSuchProcess):
                process.kill()


def kill(process):
    if process.poll() is None:
        os.killpg(process.pid, signal.SIGKILL)
        process.wait()


@pytest.fixture(scope="module")
def running(tmp_path_factory):
    home = tmp_path_factory.mktemp("home")
    postgres.use(home)
    yield (service := Service(home))
    for process in service.processes:
        kill(process)
    postgres.release(home)
    if pid := postgres.server_pid(home):  # a killed process had not yet let go of it
        os.kill(pid, signal.SIGQUIT)


def test_killing_the_server_or_the_database_loses_and_doubles_nothing(running):
    serial, token = running.enrol()
    server, waits = running.start_server(), []
    sender = Sender(HttpTransport(f"http://127.0.0.1:{running.port}", token), 120, waits.append)

    def send(some):
        for batch in some:
            sender.send(batch)

    with ThreadPoolExecutor(1) as device:
        send(BATCHES[:20])
        with running.caught_in_mid_write() as wait_for_upload:
            sending = device.submit(send, BATCHES[20:40])
            wait_for_upload()
            kill(server)
        assert_same(running.stored(serial), SAMPLES[:2000])
        running.start_server()
        sending.result()

        with running.caught_in_mid_write() as wait_for_upload:
            sending = device.submit(send, BATCHES[40:])
            wait_for_upload()
            running.kill_database()
        sending.result()

    assert "No answer" in waits[0]
    assert any("answered 503" in wait for wait in waits)
    assert sender.counts["accepted"] == len(SAMPLES)
    assert_same(running.stored(serial), SAMPLES)


def test_a_real_server_reads_chunked_bodies_and_lets_a_simple_client_hear_its_refusal(running):
    _, token = running.enrol()
    if not is_listening(running.port):
        running.start_server()

    def post(body, token=token, **headers):
        with closing(http.client.HTTPConnection("127.0.0.1", running.port, timeout=120)) as link:
            headers["Authorization"] = f"Bearer {token}"
            link.request("POST", "/api/v1/samples", body, headers)
            return link.getresponse().status

    assert post(iter([gzip.compress(body_of(BATCHES[0]))])) == 200
    assert post(bytes(40_000_000)) == 413
    assert post(iter([bytes(10_000_000)] * 4)) == 413
    assert post(b"", **{"Content-Length": "9000000000"}) == 413
    assert post(bytes(10_000_000), token="wrong") == 401


def test_killing_the_bridge_or_the_database_loses_and_doubles_nothing(running, mosquitto):
    serial, token = running.enrol()
    running.environment |= {"MQTT_URL": mosquitto.bridge_url, "MQTT_CA_FILE": mosquitto.ca_file}
    assert running.start("gaitmonitor", "mqtt-credentials", mosquitto.passwords).wait() == 0
    mosquitto.start()
    bridge = running.start("gaitmonitor", "mqtt")
    wait_until(lambda: running.ask("SELECT FROM common_heartbeat WHERE name = 'mqtt'"), "a beat")
    sender = Sender(MqttTransport(mosquitto.signed_in_as(serial, token), serial))

    def arrived(total):
        with suppress(psycopg.OperationalError):
            return len(running.stored(serial)) >= total

    with running.caught_in_mid_write() as wait_for_upload:
        for batch in BATCHES[:30]:
            sender.send(batch)
        wait_for_upload()
        kill(bridge)
    assert len(running.stored(serial)) == 0
    bridge = running.start("gaitmonitor", "mqtt")
    wait_until(lambda: arrived(3000), "the broker's queue")

    with running.caught_in_mid_write() as wait_for_upload:
        for batch in BATCHES[30:]:
            sender.send(batch)
        wait_for_upload()
        running.kill_database()
    wait_until(lambda: arrived(len(SAMPLES)), "the rest")

    bridge.terminate()
    assert bridge.wait() == 0
    assert_same(running.stored(serial), SAMPLES)

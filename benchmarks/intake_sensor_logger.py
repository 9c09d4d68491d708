"""Sensor Logger's one-second messages, by HTTP and by MQTT, here and in an earlier release.

    mkdir /tmp/old && git archive 57330c6 | tar -x -C /tmp/old
    DATABASE_URL=... python -m benchmarks.intake_sensor_logger /tmp/old

Each tree gets a database, a web server, a Mosquitto and a bridge of its own. They take the same
messages in alternate rounds, each timed until all its samples are committed. A third of the
simulated phones are of each kind in `payload`, with every sensor at 100 Hz.
"""

import argparse
import http.client
import json
import os
import re
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import numpy as np
import orjson
import psutil
import psycopg

from benchmarks.datasets import print_table
from benchmarks.intake import backend_cpu_s
from recordings.client.broker import Broker, topic_of

RATE_HZ = 100
KINDS = ("watch", "iphone", "android")
TARGETS = {"HTTP": 3, "MQTT": 5}
ENROL = """
import json, datetime
from common.db import migrate_if_needed
from patients.enrolment import enrol
migrate_if_needed()
since = datetime.datetime(2020, 1, 1, tzinfo=datetime.UTC)
print(json.dumps([enrol(None, f"P{{n}}", f"W{{n}}", since=since, site=site).token
                  for n, site in enumerate({sites})]))
"""

Messages = list[tuple[int, bytes]]  # each with its phone's number


def payload(kind: str, start_ns: int, rng: np.random.Generator) -> list[dict[str, Any]]:
    def rows(name: str, fields: list[str], means: list[float], lag_ns: int = 0) -> list[Any]:
        values = rng.normal(means, 0.05, (RATE_HZ, len(fields))).tolist()
        times = range(start_ns + lag_ns, start_ns + lag_ns + 10**9, 10**9 // RATE_HZ)
        return [
            {"name": name, "time": time_ns, "values": dict(zip(fields, row, strict=True))}
            for time_ns, row in zip(times, values, strict=True)
        ]

    if kind == "watch":
        parts = ("gravity", "acceleration", "rotationRate")
        fields = [part + axis for part in parts for axis in "XYZ"]
        return rows("wrist motion", fields, [0.6, 0, 0.8, *[0] * 6])
    xyz, down = ["x", "y", "z"], [5.9, 0, 7.8]
    if kind == "iphone":
        return rows("accelerometer", xyz, [0, 0, 0]) + rows("gravity", xyz, down)
    two = rows("accelerometer", xyz, [0, 0, 0], 1_000_000) + rows("gravity", xyz, down, 2_000_000)
    return two + rows("totalacceleration", xyz, down)


def message_rounds(kinds: list[str], seconds: int) -> Iterator[Messages]:
    rng, start_ns = np.random.default_rng(0), time.time_ns() - 3600 * 10**9
    while True:
        yield [
            (phone, orjson.dumps({"payload": payload(kind, start_ns + second * 10**9, rng)}))
            for second in range(seconds)
            for phone, kind in enumerate(kinds)
        ]
        start_ns += seconds * 10**9


class Installation:
    """One source tree, running."""

    def __init__(self, tree: Path, kinds: list[str], stack: ExitStack) -> None:
        self._tree, self._stack = tree.resolve(), stack
        self._home = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        url = stack.enter_context(_new_database(f"gaitmonitor_benchmark_{id(self)}"))
        self._database = stack.enter_context(
            psycopg.connect(url, autocommit=True, application_name="benchmark")
        )
        self._web_port, mqtt_port = _free_port(), _free_port()
        self._environment = {
            "PATH": os.environ["PATH"],
            "PYTHONPATH": str(self._tree),
            "DATABASE_URL": url,
            "GAITMONITOR_HOME": str(self._home),
            "MQTT_URL": f"mqtt://127.0.0.1:{mqtt_port}",
        }
        command = [sys.executable, "-m", "gaitmonitor"]
        sites = ["wrist" if kind == "watch" else "waist" for kind in kinds]
        enrol = [*command, "shell", "--verbosity=0", "--command", ENROL.format(sites=sites)]
        self._tokens = json.loads(
            subprocess.check_output(enrol, env=self._environment, cwd=self._tree)
        )
        self._start_mosquitto(mqtt_port)
        options = ["--only=web", f"--port={self._web_port}", "--web-processes=2"]
        self._web = self._start([*command, "serve", *options])
        self._bridge = self._start([*command, "mqtt"])
        _wait(lambda: _is_listening(self._web_port))
        _wait(lambda: self._one("SELECT count(*) FROM common_heartbeat WHERE name = 'mqtt'"))
        self._publisher = Broker.at(self._environment["MQTT_URL"]).client("phones")
        self._publisher.connect("127.0.0.1", mqtt_port, keepalive=3600)
        self._publisher.loop_start()
        stack.callback(self._publisher.loop_stop)

    def take(self, way: str, messages: Messages, connections: int) -> tuple[float, float]:
        """The seconds that it took, and the CPU seconds of the service and the database."""
        expected = self._stored() + RATE_HZ * len(messages)
        if way == "MQTT":  # the broker queues them all first, so that only the bridge is timed
            self._bridge.suspend()
            sent = [self._publisher.publish(topic_of(f"W{n}"), body, 1) for n, body in messages]
            sent[-1].wait_for_publish()
        used_s, start = self._cpu_s(), time.perf_counter()
        if way == "MQTT":
            self._bridge.resume()
            _wait(lambda: self._stored() >= expected)
        else:
            shares = [[m for m in messages if m[0] % connections == n] for n in range(connections)]
            with ThreadPoolExecutor(connections) as pool:
                list(pool.map(self._post, shares))
        taken = time.perf_counter() - start, self._cpu_s() - used_s
        assert self._stored() == expected
        return taken

    def _post(self, messages: Messages) -> None:
        with closing(http.client.HTTPConnection("127.0.0.1", self._web_port)) as link:
            for phone, body in messages:
                link.request("POST", f"/api/v1/sensor-logger/{self._tokens[phone]}", body)
                answer = json.load(link.getresponse())
                assert answer["accepted"] == RATE_HZ, answer

    def _stored(self) -> int:
        return self._one("SELECT coalesce(sum(accepted), 0) FROM recordings_intakeday")

    def _one(self, query: str) -> int:
        return int(self._database.execute(query).fetchall()[0][0])

    def _cpu_s(self) -> float:
        processes = [self._bridge, *self._web.children(recursive=True)]
        return backend_cpu_s(self._database, "") + sum(sum(p.cpu_times()[:2]) for p in processes)

    def _start_mosquitto(self, port: int) -> None:
        """With the tree's own limits, but without TLS or passwords."""
        shipped = (self._tree / "deploy/mosquitto/mosquitto.conf").read_text()
        lines = [f"listener {port} 127.0.0.1", "allow_anonymous true", "log_dest none"]
        (conf := self._home / "mosquitto.conf").write_text(
            "\n".join([*lines, *re.findall("^max_.*", shipped, re.MULTILINE), ""])
        )
        self._start([shutil.which("mosquitto") or "/usr/sbin/mosquitto", "-c", str(conf)])
        _wait(lambda: _is_listening(port))

    def _start(self, command: list[str]) -> psutil.Popen:
        process = psutil.Popen(
            command, env=self._environment, cwd=self._tree, stdout=subprocess.DEVNULL
        )
        for ending in (process.wait, process.terminate, process.resume):
            self._stack.callback(ending)
        return process


@contextmanager
def _new_database(name: str) -> Iterator[str]:
    if not (server_url := os.environ.get("DATABASE_URL")):
        sys.exit("Set DATABASE_URL to a TimescaleDB server on which you may create a database.")
    with psycopg.connect(server_url, autocommit=True) as admin:
        admin.execute(f"CREATE DATABASE {name}")
        try:
            yield urlsplit(server_url)._replace(path=f"/{name}").geturl()
        finally:
            admin.execute(f"DROP DATABASE {name} WITH (FORCE)")


def _free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def _is_listening(port: int) -> bool:
    with suppress(OSError), socket.create_connection(("127.0.0.1", port)):
        return True
    return False


def _wait(condition: Callable[[], object]) -> None:
    deadline = time.monotonic() + 300
    while not condition():
        if time.monotonic() > deadline:
            sys.exit("Gave up waiting for the service.")
        time.sleep(0.02)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("earlier", type=Path, help="the source tree to compare with")
    parser.add_argument("--phones", type=int, default=60)
    parser.add_argument("--seconds", type=int, default=8, help="of each phone, in a round")
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--connections", type=int, default=12, help="HTTP posts at once")
    parser.add_argument("--kind", choices=KINDS, help="default: a third of each")
    options = parser.parse_args()
    kinds = [options.kind or KINDS[phone % len(KINDS)] for phone in range(options.phones)]
    rounds, rows = message_rounds(kinds, options.seconds), []
    with ExitStack() as stack:
        trees = (options.earlier, Path(__file__).parent.parent)
        both = [Installation(tree, kinds, stack) for tree in trees]
        for way, target in TARGETS.items():
            warm_up = next(rounds)[: 3 * options.phones]
            for each in both:
                each.take(way, warm_up, options.connections)
            count, totals_s = 0, np.zeros((2, 2))
            for _ in range(options.rounds):
                count += len(messages := next(rounds))
                totals_s += [each.take(way, messages, options.connections) for each in both]
            per_s, cpu_ms = count / totals_s[:, 0], 1000 * totals_s[:, 1] / count
            speed = [f"{per_s[0]:,.0f}", f"{per_s[1]:,.0f}", f"{per_s[1] / per_s[0]:.1f}"]
            cost = [f"{cpu_ms[0]:.2f}", f"{cpu_ms[1]:.2f}", f"{cpu_ms[0] / cpu_ms[1]:.1f}"]
            rows.append([way, *speed, target, *cost])
    print_table(
        f"{count:,} messages each way, from {options.phones} phones",
        [
            "Way",
            "A second, before",
            "Now",
            "Ratio",
            "Target",
            "CPU ms each, before",
            "Now",
            "Ratio",
        ],
        rows,
    )


if __name__ == "__main__":
    main()

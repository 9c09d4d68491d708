import os
import signal
import socket

import psutil
import pytest
import requests

from gaitmonitor.stack import postgres
from tests.service import is_gone, new_site
from tests.support import missing, wait_until


@pytest.fixture
def site():
    with new_site() as site:
        yield site


def family_of(site, process):
    family = psutil.Process(process.pid).children(recursive=True)
    if pid := postgres.server_pid(site.home):
        family.append(psutil.Process(pid))
    return family


def test_it_starts_again_after_a_kill_and_stops_everything_on_ctrl_c(site):
    site.env["NOTIFY_SOCKET"] = str(site.home / "notify")
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind(site.env["NOTIFY_SOCKET"])
        systemd.settimeout(60)
        first = site.serve()
        assert systemd.recv(100) == b"READY=1"
    assert "/setup/" in site.log.read_text()
    listening = {
        connection.laddr.ip
        for process in family_of(site, first)
        for connection in process.net_connections("tcp")
        if connection.status == "LISTEN"
    }
    assert listening == {"127.0.0.1"}
    site.start("serve", "--only=web", "--port=0", "--web-processes=1")
    wait_until(lambda: site.log.read_text().count("is running at") == 2, "a second web server")
    link = site.run("add-staff", "--email", "nurse@example.org", "--role", "nurse")["link"]
    assert link.startswith(site.url)
    assert "already running" in site.attempt("serve", "--port", "0").stderr

    site.processes[-1].terminate()
    site.processes[-1].wait()
    children = psutil.Process(first.pid).children(recursive=True)
    first.kill()
    if pid := postgres.server_pid(site.home):
        psutil.Process(pid).kill()
    first.wait()
    wait_until(lambda: all(map(is_gone, children)), "the killed service's children to go")
    second = site.start("serve", "--port", site.port, "--web-processes=1")
    wait_until(lambda: site.log.read_text().count("is running at") == 3, "its greeting")
    assert 'type="password"' in requests.get(link, timeout=60).text

    family = family_of(site, second)
    second.send_signal(signal.SIGINT)
    assert second.wait(60) == 0
    wait_until(lambda: all(map(is_gone, family)), "every process to stop", timeout_s=30)
    assert "Traceback" not in site.log.read_text().rpartition("is running at")[2]


def test_a_port_in_use_is_one_clear_error(site):
    with socket.create_server(("127.0.0.1", site.port)):
        finished = site.attempt("serve", "--port", site.port)
    assert finished.returncode == 1
    assert "--port" in finished.stderr
    assert len(finished.stderr.splitlines()) == 1


def test_it_outlives_a_connection_lost_while_it_waits_for_its_workers(site):
    site.run("nightly")  # makes the tables
    end_the_wait = """
        SELECT pg_terminate_backend(pid) FROM pg_stat_activity
        WHERE datname = current_database() AND wait_event_type = 'Lock'
            AND query LIKE 'SELECT%common_heartbeat%'
    """
    with site.connect() as holder:
        holder.execute("BEGIN; LOCK TABLE common_heartbeat")
        process = site.start("serve", "--only=worker", "--analysis-processes=1")
        wait_until(lambda: site.sql(end_the_wait), "it to ask after its workers")
    wait_until(lambda: process.poll() or "is running at" in site.log.read_text(), "it to start")
    assert process.poll() is None


def test_root_leaves_nothing_in_another_users_home():
    if os.geteuid() != 0:
        missing("only root can write in another user's home")
    with new_site(outside_servers=False) as site:
        (key := site.home / "secret-key").write_text("a key")
        os.chown(key, 12345, 12345)
        for command in ("nightly", "serve"):
            assert "belongs to another user" in site.attempt(command).stderr
        assert list(site.home.iterdir()) == [key]

"""One real web process behind nginx, and clients that hold their connections open."""

import re
import socket
import ssl
import subprocess
from contextlib import ExitStack, suppress

import pytest
import requests

from tests.factories import PASSWORD
from tests.gaitmonitor.test_deploy import nginx_command
from tests.service import new_site
from tests.support import free_port, wait_until

pytestmark = pytest.mark.slow

CLIENTS = 40
PATIENCE_S = 30  # a server that is full never answers; `pytest -s` shows how long it took
CLINIC = """
from common.db import migrate_if_needed; migrate_if_needed()
from recordings.store import store_samples
from tests.factories import *
from tests.recordings.intake.simulated import still
physician = staffing.add_staff(None, "physician@example.org", "physician")
physician.set_password(PASSWORD); physician.save()
store_samples((watch := enrol()).device, still(1_000_000))
print(watch.token)
"""


@pytest.fixture(scope="module")
def clinic(tmp_path_factory):
    folder, tls_port = tmp_path_factory.mktemp("nginx"), free_port()
    with new_site() as site:
        site.token, site.tls_port = site.python(CLINIC).strip(), tls_port
        site.env["GAITMONITOR_URL"] = url = f"https://localhost:{tls_port}"
        site.serve("--only=web")
        site.processes.append(subprocess.Popen(nginx_command(folder, site, tls_port)))
        site.browser = browser = requests.Session()
        browser.trust_env, browser.verify = False, str(folder / "fullchain.pem")

        def sign_in_page():
            with suppress(requests.ConnectionError):
                return browser.get(f"{url}/accounts/login/")

        page = wait_until(sign_in_page, "nginx")
        csrf = re.search(r'csrfmiddlewaretoken" value="(\w+)', page.text)[1]
        form = {"username": "physician@example.org", "password": PASSWORD}
        browser.post(page.url, form | {"csrfmiddlewaretoken": csrf}, headers={"Origin": url})
        yield site


def still_answers(site):
    for path, text in (("/healthz", '"ok"'), ("/alerts/", "Sign out")):
        answer = site.browser.get(site.env["GAITMONITOR_URL"] + path, timeout=PATIENCE_S)
        print(f"{path} took {answer.elapsed.total_seconds():.2f} s")
        assert text in answer.text


@pytest.mark.parametrize("stalled_in", ["headers", "body", "refused body"])
def test_stalled_uploads(clinic, stalled_in):
    token = "wrong" if stalled_in == "refused body" else clinic.token
    request = (
        "POST /api/v1/samples HTTP/1.1\r\nHost: localhost\r\nX-Forwarded-Proto: https\r\n"
        f"Authorization: Bearer {token}\r\nConnection: close\r\nContent-Length: 100000\r\n"
    ) + ("" if stalled_in == "headers" else '\r\n{"unit":')
    with ExitStack() as stack:
        for _ in range(CLIENTS):
            link = stack.enter_context(socket.create_connection(("127.0.0.1", clinic.port)))
            link.sendall(request.encode())
        still_answers(clinic)
        sessions = "SELECT count(*) FROM pg_stat_activity WHERE datname = current_database()"
        assert clinic.sql(sessions)[0][0] < 10


def test_slow_downloads(clinic):
    cookies = clinic.browser.cookies
    form = f"kind=samples&csrfmiddlewaretoken={cookies['csrftoken']}"
    request = (
        f"POST /patients/1/exports/ HTTP/1.1\r\nHost: localhost:{clinic.tls_port}\r\n"
        f"Origin: {clinic.env['GAITMONITOR_URL']}\r\n"
        f"Cookie: {'; '.join(f'{name}={value}' for name, value in cookies.items())}\r\n"
        f"Content-Type: application/x-www-form-urlencoded\r\nContent-Length: {len(form)}\r\n\r\n"
    )
    tls = ssl.create_default_context(cafile=clinic.browser.verify)
    with ExitStack() as stack:
        for _ in range(CLIENTS):
            plain = socket.create_connection(("127.0.0.1", clinic.tls_port), PATIENCE_S)
            link = stack.enter_context(tls.wrap_socket(plain, server_hostname="localhost"))
            link.sendall((request + form).encode())
            assert b"attachment" in link.recv(4096)
        still_answers(clinic)
    whole = clinic.browser.post(
        f"{clinic.env['GAITMONITOR_URL']}/patients/1/exports/",
        dict(pair.split("=") for pair in form.split("&")),
        headers={"Origin": clinic.env["GAITMONITOR_URL"]},
    )
    assert whole.content.count(b"\n") == 1_000_001

import json
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from email import message_from_bytes, policy
from http.server import BaseHTTPRequestHandler, HTTPServer
from threading import Thread

import pytest
from aiosmtpd.controller import Controller
from django.db import connection
from django.utils import timezone

from alerts import actions
from alerts.models import Delivery, Outcome
from alerts.notifications import channels, outbox
from tests.alerts.clinic import make_alert
from tests.factories import enrol, make_staff
from tests.support import free_port

pytestmark = pytest.mark.django_db


class Mailbox:
    def __init__(self):
        self.messages, self.refusals = [], {}

    async def handle_RCPT(self, server, session, envelope, address, options):
        envelope.rcpt_tos.append(address)
        return self.refusals.get(address, "250 OK")

    async def handle_DATA(self, server, session, envelope):
        self.messages.append(message_from_bytes(envelope.content, policy=policy.default))
        return "250 OK"


@pytest.fixture
def mailbox(settings):
    server = Controller(Mailbox(), hostname="127.0.0.1", port=free_port(), ready_timeout=60)
    server.start()
    settings.EMAIL_CONFIGURED = True
    settings.EMAIL_BACKEND = "django.core.mail.backends.smtp.EmailBackend"
    settings.EMAIL_HOST, settings.EMAIL_PORT = "127.0.0.1", server.port
    yield server.handler
    server.stop()


@pytest.fixture
def chat(settings, monkeypatch):
    class Hook(BaseHTTPRequestHandler):
        status, posts = 200, []

        def do_POST(self):
            body = self.rfile.read(int(self.headers["Content-Length"]))
            self.posts.append((self.path, json.loads(body)))
            self.send_response(self.status)
            self.end_headers()

        def log_message(self, *args):
            pass

    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with HTTPServer(("127.0.0.1", 0), Hook) as server:
        Thread(target=server.serve_forever, args=[0.02], daemon=True).start()
        Hook.url = f"json://127.0.0.1:{server.server_port}"
        settings.NOTIFY_URLS = [f"{Hook.url}/secret-hook"]
        yield Hook
        server.shutdown()


@pytest.fixture
def nurse():
    return make_staff()


def send_later():
    Delivery.objects.update(due_at=timezone.now())
    return outbox.send_due()


def test_messages_carry_a_link_and_nothing_about_the_patient(mailbox, chat, nurse, settings):
    patient = enrol(name="Simulated Ζωή").patient
    alert = make_alert(patient)
    assert (outbox.send_due(), send_later()) == (2, 0)

    (mail,), ((_, post),) = mailbox.messages, chat.posts
    assert mail["To"] == nurse.email
    for text in (f"{mail['Subject']} {mail.get_content()}", f"{post['title']} {post['message']}"):
        assert f"{settings.SITE_URL}/alerts/{alert.pk}/" in text
        assert not any(word in text for word in ("Simulated", patient.identifier, "slower", "orse"))


def test_a_refused_address_fails_and_a_busy_server_is_retried(mailbox):
    gone, busy, fine = make_staff(), make_staff(), make_staff()
    mailbox.refusals = {gone.email: f"550 No {gone.email}", busy.email: "451 Later"}
    make_alert()
    assert (outbox.send_due(), outbox.send_due()) == (1, 0)
    trouble = {d.recipient: (d.state, d.attempts) for d in Delivery.objects.in_trouble()}
    assert trouble == {gone: ("failed", 1), busy: ("pending", 1)}

    mailbox.refusals = {}
    assert send_later() == 1
    assert outbox.retry(fine, Delivery.objects.all()) == outbox.send_due() == 1
    assert [mail["To"] for mail in mailbox.messages] == [fine.email, busy.email, gone.email]
    assert not Delivery.objects.in_trouble()


def test_a_server_that_is_away_is_tried_ever_more_slowly_for_a_day(mailbox, nurse, settings):
    settings.EMAIL_PORT = free_port()
    make_alert()
    waits = []
    while Delivery.objects.get().state == "pending":
        send_later()
        waits.append(round((Delivery.objects.get().due_at - timezone.now()).total_seconds() / 60))
    assert waits[:8] == [1, 2, 4, 8, 16, 32, 60, 60]
    assert 23 < sum(waits) / 60 < 25
    assert "could not be reached" in Delivery.objects.in_trouble().get().error


def test_a_worker_that_dies_while_sending_loses_nothing(mailbox, nurse, monkeypatch):
    make_alert()
    with monkeypatch.context() as patch, pytest.raises(SystemExit):
        patch.setattr(channels, "send", sys.exit)
        outbox.send_due()
    assert (outbox.send_due(), send_later(), len(mailbox.messages)) == (0, 1, 1)


@pytest.mark.django_db(transaction=True)
def test_two_workers_send_each_message_once(mailbox, nurse):
    for _ in range(12):
        make_alert()

    def work(_):
        try:
            return outbox.send_due()
        finally:
            connection.close()

    with ThreadPoolExecutor(2) as pool:
        assert sum(pool.map(work, range(2))) == 12
    assert len({mail.get_content() for mail in mailbox.messages}) == len(mailbox.messages) == 12


def test_nobody_is_told_of_an_alert_that_is_over(mailbox, nurse):
    actions.resolve(nurse, make_alert(), Outcome.DEVICE)
    assert (outbox.send_due(), mailbox.messages) == (0, [])


def test_without_a_mail_server_nothing_is_called_sent(nurse):
    make_alert()
    assert outbox.send_due() == 0
    assert Delivery.objects.values_list("state", "error").get() == (
        "skipped",
        "E-mail is not set up.",
    )


@pytest.mark.parametrize(("status", "state"), [(503, "pending"), (429, "pending"), (404, "failed")])
def test_chat_errors_are_told_apart_and_keep_the_address_secret(chat, nurse, caplog, status, state):
    chat.status = status
    make_alert()
    outbox.send_due()
    delivery = Delivery.objects.in_trouble().get()
    assert (delivery.state, str(status) in delivery.error) == (state, True)
    assert "secret-hook" not in f"{vars(delivery)} {caplog.text}"


def test_a_chat_service_can_be_kept_to_one_team(chat, nurse, settings):
    settings.NOTIFY_URLS = [f"default+TEAM={chat.url}/ours", f"Ward={chat.url}/theirs", "nonsense"]
    make_alert()
    outbox.send_due()
    assert [path for path, _ in chat.posts] == ["/ours"]
    assert "not valid" in Delivery.objects.in_trouble().get().error


@pytest.mark.parametrize(
    ("url", "expected"),
    [
        ("smtp+tls://me%40x:p%2Fw@mail.invalid", "mail.invalid 587 me@x p/w True"),
        ("imap://mail.invalid", "EMAIL_URL must begin with"),
    ],
)
def test_email_url_is_read_or_refused(url, expected):
    names = ", ".join(
        f"EMAIL_{n}" for n in ("HOST", "PORT", "HOST_USER", "HOST_PASSWORD", "USE_TLS")
    )
    code = f"from gaitmonitor.settings import *; print({names})"
    environment = os.environ | {"EMAIL_URL": url}
    run = subprocess.run(
        [sys.executable, "-c", code], env=environment, capture_output=True, text=True
    )
    assert expected in run.stdout + run.stderr

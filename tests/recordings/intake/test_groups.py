"""Bodies that share a transaction fare as each would alone."""

import json
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import psycopg
import pytest
from django.db import connection
from django.test import Client

from common.db import _lock_keys
from recordings.client.broker import topic_of
from recordings.client.sending import body_of
from recordings.intake import posts, receiving
from recordings.intake.bridge import receive, receive_all
from recordings.intake.receiving import MQTT, Sent, store_together
from recordings.store import Stored
from tests.factories import enrol
from tests.recordings.intake.simulated import assert_same, counts, held_by, post, still
from tests.recordings.intake.test_sensor_logger import phone, seconds
from tests.support import wait_until

pytestmark = pytest.mark.django_db


def record_of(device):
    days = device.intake_days.order_by("date").values_list("accepted", "duplicates", "rejected")
    return list(days), sorted(device.bad_messages.values_list("reason", flat=True))


@pytest.mark.parametrize("seed", range(3))
def test_any_grouping_stores_what_one_at_a_time_does(seed):
    rng = np.random.default_rng(seed)
    parts = [phone("accelerometer", seconds(n, n + 1)) for n in range(6)]
    parts += [phone("gravity", seconds(n, n + 1, 0.009)) for n in range(6)]
    parts += [phone("totalacceleration", seconds(n, n + 1)) for n in range(20, 24)]
    bodies = [json.dumps({"payload": part}).encode() for part in parts] + [b"\xff"]
    order = [bodies[n] for n in (*rng.permutation(len(bodies)), *rng.integers(0, len(bodies), 6))]
    alone, *together = (enrol(site="waist").device for _ in range(3))
    for body in order:
        receive(topic_of(alone.serial), body)
    messages = [(topic_of(device.serial), body) for body in order for device in together]
    cut = rng.integers(len(messages))
    receive_all(messages[:cut])
    receive_all(messages[cut:])
    for device in together:
        assert_same(held_by(device), held_by(alone))
        assert record_of(device) == record_of(alone)
    assert len(held_by(alone)) == 500


def test_a_busy_device_is_left_out_of_the_group():
    free = enrol().device.pk
    busy = free + 1  # not enrolled here, since this transaction would then hold its lock
    group = [Sent(each, MQTT, body_of(still())) for each in (busy, free, free)]
    with psycopg.connect(**connection.get_connection_params()) as other:
        other.execute("SELECT pg_advisory_lock(%s, %s)", _lock_keys("device", busy))
        assert store_together(group) == [None, Stored(100), Stored(0, 100)]


def test_a_message_that_crashes_the_reader_costs_no_other(watch, monkeypatch):
    real = receiving.read_batch
    monkeypatch.setattr(receiving, "read_batch", lambda body: real(body) if body else 1 / 0)
    topic = topic_of(watch.device.serial)
    receive_all([(topic, body_of(still())), (topic, b"{}"), (topic, body_of(still(200)))])
    assert_same(held_by(watch.device), still(200))
    assert "server failed" in watch.device.bad_messages.get().reason


@pytest.mark.slow
@pytest.mark.django_db(transaction=True)
def test_posts_that_wait_together_share_a_commit_and_each_gets_its_own_answer():
    watches = [enrol() for _ in range(4)]
    sent = [(each.token, still(10 * size)) for size, each in enumerate(watches, 1)]
    sent += [("wrong", still()), (watches[1].token, b"{")]

    def send(token, body):
        try:
            return post(Client(), token, body)
        finally:
            connection.close()

    with ThreadPoolExecutor(len(sent)) as pool:
        with psycopg.connect(**connection.get_connection_params()) as other:
            other.execute("LOCK recordings_intakeday")
            answers = [pool.submit(send, *sent[0])]
            blocked = "SELECT count(*) FROM pg_locks WHERE NOT granted AND relation = %s::regclass"
            wait_until(
                lambda: other.execute(blocked, ["recordings_intakeday"]).fetchone()[0], "a post"
            )
            answers += [pool.submit(send, *each) for each in sent[1:]]
            wait_until(lambda: len(posts._waiting) == len(sent), "the others to queue")
            assert not any(answer.done() for answer in answers)
        answers = [answer.result() for answer in answers]
    assert [answer.json() for answer in answers[:4]] == [counts(n) for n in (10, 20, 30, 40)]
    assert [answer.status_code for answer in answers[4:]] == [401, 400]
    with connection.cursor() as cursor:
        cursor.execute("SELECT count(DISTINCT xmin::text) FROM recordings_intakeday")
        assert cursor.fetchone() == (2,)

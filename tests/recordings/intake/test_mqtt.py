import gzip
import io
import json
import time
from contextlib import closing, contextmanager
from datetime import timedelta
from threading import Thread

import pytest
from django.core.management import CommandError, call_command

from common.errors import InputError
from common.models import Heartbeat
from gaitmonitor.operations import doctor
from patients import tokens
from recordings.client.broker import Broker, topic_of
from recordings.client.mqtt import MqttTransport
from recordings.client.sending import TryAgain, body_of
from recordings.intake.bridge import Bridge, configured_broker, receive
from recordings.models import BadMessage, Block
from tests.factories import enrol
from tests.recordings.intake.simulated import assert_same, held_by, still, write_csv
from tests.support import wait_until

pytestmark = pytest.mark.django_db(transaction=True)


@pytest.fixture
def broker(mosquitto, watch, settings):
    settings.MQTT_URL, settings.MQTT_CA_FILE = mosquitto.bridge_url, mosquitto.ca_file
    update_passwords(mosquitto)
    mosquitto.start()
    return mosquitto


def update_passwords(broker):
    call_command(
        "mqtt_credentials", broker.passwords, pid_file=broker.pid_file, stdout=io.StringIO()
    )


@contextmanager
def bridge_running():
    Heartbeat.objects.all().delete()
    bridge = Bridge(configured_broker(), "gaitmonitor-bridge")
    (thread := Thread(target=bridge.run)).start()
    try:
        wait_until(lambda: Heartbeat.seen_within("mqtt", timedelta(minutes=1)), "the bridge", 60)
        yield
    finally:
        bridge.stopping.set()
        thread.join()


def publish(broker, watch, *bodies, serial=None, token=None):
    signed_in = broker.signed_in_as(watch.device.serial, token or watch.token)
    with closing(MqttTransport(signed_in, serial or watch.device.serial)) as transport:
        for body in bodies:
            transport.deliver(body)


def wait_for_samples(watch, count):
    wait_until(lambda: len(held_by(watch.device)) == count, f"{count} samples", 60)


def test_send_reaches_the_store_over_tls(broker, watch, tmp_path):
    file = write_csv(tmp_path / "recording.csv", still(1000))
    options = {"url": broker.url, "token": watch.token, "device": watch.device.serial, "batch": 90}
    with bridge_running():
        with pytest.raises(CommandError, match="not trusted"):
            call_command("send", file, **options)
        call_command("send", file, ca_file=broker.ca_file, stdout=(out := io.StringIO()), **options)
        wait_for_samples(watch, 1000)
    assert out.getvalue() == "Sent 1,000 samples.\n"
    assert_same(held_by(watch.device), still(1000))


def test_both_bodies_are_taken_and_a_bad_message_blocks_nothing(broker, watch):
    values = {f"{part}{axis}": 0.3 for part in ("acceleration", "gravity") for axis in "XYZ"}
    row = {"name": "wrist motion", "time": int(still(101).t_us[-1]) * 1000, "values": values}
    with bridge_running():
        publish(broker, watch, *[b"\xff"] * 30)  # more than the broker keeps in flight
        publish(broker, watch, gzip.compress(body_of(still())), json.dumps({"payload": [row]}))
        wait_for_samples(watch, 101)
    assert watch.device.bad_messages.filter(route="mqtt", reason__contains="JSON").count() == 30


def test_messages_wait_for_the_bridge_even_across_a_restart_of_the_broker(broker, watch):
    with pytest.raises(TryAgain, match="never connected"):
        publish(broker, watch, body_of(still()))
    with bridge_running():
        broker.stop()
        broker.start()
        publish(broker, watch, body_of(still()))
        wait_for_samples(watch, 100)
    publish(broker, watch, body_of(still(200)))
    broker.stop()
    broker.start()
    with bridge_running():
        wait_for_samples(watch, 200)


def test_a_device_cannot_publish_as_another_read_or_displace_the_bridge(broker, watch):
    other = enrol()
    update_passwords(broker)
    with bridge_running():
        with pytest.raises(InputError, match="refused a message"):
            publish(broker, watch, body_of(still()), serial=other.device.serial)
        with pytest.raises(InputError, match="refused the serial and token"):
            publish(broker, other, body_of(still()), token=watch.token)
        with pytest.raises(InputError, match="refused the serial and token"):
            MqttTransport(Broker.at(broker.url, broker.ca_file), other.device.serial).deliver(b"")
    publish(broker, watch, body_of(still()))

    heard, answers = [], []
    client = broker.signed_in_as(other.device.serial, other.token).client("gaitmonitor-bridge")
    client.on_message = lambda *event: heard.append(event)
    client.on_subscribe = lambda *event: answers.append(event)
    client.connect("127.0.0.1", broker.port)
    for count in (1, 2):  # the second answer comes after anything that was published in between
        client.subscribe("#")
        wait_until(lambda count=count: client.loop(0.1) or len(answers) == count, "an answer", 60)
        publish(broker, watch, body_of(still(count)))
    client.disconnect()

    with bridge_running():
        wait_for_samples(watch, 100)
    assert (len(answers), heard, len(held_by(other.device))) == (2, [], 0)


def test_the_brokers_passwords_follow_the_tokens(broker, watch):
    with bridge_running():
        new_token = tokens.replace(None, watch.device)
        update_passwords(broker)
        publish(broker, watch, body_of(still()), token=new_token)
        with pytest.raises(InputError, match="refused the serial and token"):
            publish(broker, watch, body_of(still()))
        wait_for_samples(watch, 100)
    tokens.revoke_all(None, watch.device)
    update_passwords(broker)
    assert f"{watch.device.serial}:" not in broker.passwords.read_text()


def test_a_restarted_broker_is_not_reloaded_until_the_bridge_is_back(broker, watch):
    with bridge_running():
        pass
    broker.stop()
    broker.start()
    newcomer = enrol()
    update_passwords(broker)
    publish(broker, watch, body_of(still()))
    with bridge_running():
        wait_for_samples(watch, 100)
        update_passwords(broker)
        publish(broker, newcomer, body_of(still()))
        wait_for_samples(newcomer, 100)


def test_a_file_that_others_watch_changes_only_once_the_bridge_is_back(broker, monkeypatch):
    Heartbeat.beat("mqtt")
    line, seen = f"{enrol().device.serial}:", []

    def sleep(seconds):
        seen.append(line in broker.passwords.read_text())
        if len(seen) == 2:
            Heartbeat.beat("mqtt")
        elif len(seen) == 3:
            raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(time, "sleep", sleep)
        call_command("mqtt_credentials", broker.passwords, follow=True)
    assert seen == [False, False, True]


def test_doctor_needs_no_certificate_of_its_own(broker, settings):
    with bridge_running():
        settings.MQTT_CA_FILE = "/only/where/the/bridge/runs.crt"
        assert doctor._mqtt().state == "ok"


def test_a_password_file_of_someone_elses_is_left_alone(settings, tmp_path):
    settings.MQTT_URL = "mqtt://_bridge:secret@127.0.0.1"
    (file := tmp_path / "passwords").write_text("thermostat:x\n")
    with pytest.raises(CommandError, match="not written by this command"):
        call_command("mqtt_credentials", file)
    assert file.read_text() == "thermostat:x\n"


def test_the_bridge_itself_refuses_unknown_and_revoked_devices(watch):
    tokens.revoke_all(None, watch.device)
    for serial in (watch.device.serial, "nobody"):
        receive(topic_of(serial), body_of(still()))
    assert "revoked" in watch.device.bad_messages.get().reason
    assert "no device 'nobody'" in BadMessage.objects.get(device=None).reason
    assert not Block.objects.exists()

import gzip
import io
import json

import pytest
from django.core.management import CommandError, call_command

from common.errors import InputError
from recordings.client import sending
from recordings.client.sending import Sender, TryAgain, batches
from recordings.samples import Samples
from tests.recordings.intake.simulated import assert_same, counts, held_by, still, write_csv
from tests.support import free_port


@pytest.fixture
def send(tmp_path):
    def run(url, token, *options):
        file, out = write_csv(tmp_path / "recording.csv", still(1000)), io.StringIO()
        call_command("send", file, "--url", url, "--token", token, *options, "--json", stdout=out)
        return json.loads(out.getvalue())

    return run


@pytest.fixture
def pauses(monkeypatch):
    """A clock that only the sender's pauses move."""

    class Clock(list):
        sleep = list.append

        def monotonic(self):
            return sum(self)

    monkeypatch.setattr(sending, "time", clock := Clock())
    return clock


class Flaky:
    def __init__(self, *failures):
        self.failures, self.bodies = list(failures), []

    def deliver(self, body):
        self.bodies.append(gzip.decompress(body))
        if self.failures:
            raise self.failures.pop(0)
        return {}


def test_a_file_arrives_whole_though_batches_are_too_large(live_server, watch, send, settings):
    settings.INTAKE_MAX_BATCH_SAMPLES = 300
    assert send(live_server.url, watch.token) == {"sent": 1000, "warnings": []} | counts(1000)
    assert_same(held_by(watch.device), still(1000))
    again = send(f"{live_server.url}/api/v1/samples/", watch.token, "--skip", "900")
    assert (again["accepted"], again["duplicates"]) == (0, 100)


def test_refusals_name_their_cause(live_server, watch, send, settings):
    with pytest.raises(CommandError, match="401: The token is unknown"):
        send(live_server.url, "wrong")
    with pytest.raises(CommandError, match="404: Is --url"):
        send(f"{live_server.url}/elsewhere", watch.token)
    settings.INTAKE_REQUEST_BURST, settings.INTAKE_REQUESTS_PER_S = 2, 0.001
    with pytest.raises(CommandError, match=r"429.*--skip 200"):
        send(live_server.url, watch.token, "--batch", "100", "--patience", "0")


@pytest.mark.parametrize(
    ("url", "cause"),
    [
        ("127.0.0.1", "must begin with"),
        ("http://", "not a valid address"),
        ("http://127.0.0.1:{port}", "No answer from 127.0.0.1"),
        ("mqtt://127.0.0.1:{port}", "--device"),
        ("mqtt://W1@127.0.0.1:{port}", "No answer from 127.0.0.1"),
        ("mqtt://127.0.0.1:port", "address is like"),
    ],
)
def test_a_wrong_address_is_explained(send, url, cause):
    with pytest.raises(CommandError, match=cause):
        send(url.format(port=free_port()), "token", "--patience", "0")


def test_the_same_batch_is_sent_again_after_ever_longer_pauses(pauses):
    transport = Flaky(*[TryAgain("Away.")] * 8, TryAgain("Busy.", after_s=90))
    Sender(transport, patience_s=1000).send(still())
    assert (len(transport.bodies), len(set(transport.bodies))) == (10, 1)
    assert pauses[:6] == sorted(pauses[:6])
    assert pauses[0] <= 0.5 and 15 <= pauses[7] <= 30 and pauses[8] == 90


def test_patience_is_longer_once_the_server_has_answered(pauses):
    sender = Sender(transport := Flaky(*[TryAgain("Away.")] * 30))
    with pytest.raises(InputError, match="Gave up after 60 s"):
        sender.send(still())
    transport.failures = []
    sender.send(still())
    transport.failures = [TryAgain("Away.")] * 30
    sender.send(still())
    assert sender.sent == 200


def test_batches_ignore_the_readers_chunks():
    samples = still(100)
    found = list(batches([samples[:7], samples[7:9], samples[9:]], size=40, skip=8))
    assert [len(batch) for batch in found] == [40, 40, 12]
    assert_same(Samples.join(found), samples[8:])

import gzip
import json
import tracemalloc
from contextlib import suppress
from datetime import timedelta

import numpy as np
import pytest
from django.db import connection
from django.utils import timezone
from hypothesis import given
from hypothesis import settings as hypothesis_settings
from hypothesis import strategies as st

from common.errors import InputError
from patients import assignments, tokens
from recordings.client.sending import body_of
from recordings.intake import bodies
from recordings.intake.batches import read_batch
from recordings.intake.refusals import KEPT_PER_DEVICE, record_refusal
from recordings.models import Allowance, Block
from recordings.samples import Samples
from recordings.store.screening import plausible
from recordings.units import PER_G
from tests.factories import enrol, make_staff, sign_in
from tests.recordings.intake.simulated import (
    assert_same,
    counts,
    document,
    held_by,
    pending,
    post,
    still,
)

GOOD = document(still(3))


def test_a_batch_is_stored_once(client, watch):
    assert post(client, watch.token, still()).json() == counts(100)
    again = gzip.compress(body_of(still(150)[50:]))
    assert post(client, watch.token, again, Accept="text/html").json() == counts(50, 50)
    watch.device.refresh_from_db()
    assert timezone.now() - watch.device.last_seen_at < timedelta(minutes=5)
    assert pending(watch.patient) == ["2024-05-06"]


@pytest.mark.parametrize("unit", PER_G)
@pytest.mark.parametrize("count", [2, 3000])
def test_every_unit_gives_the_same_samples(client, watch, unit, count):
    samples = still(count)
    post(
        client,
        watch.token,
        document(Samples(samples.t_us, samples.xyz_g * PER_G[unit])) | {"unit": unit},
    )
    assert_same(held_by(watch.device), samples)


@pytest.mark.parametrize("count", [50, 3000])
@pytest.mark.parametrize(
    ("scale", "shift_g", "cause"),
    [(9.81, 0, "means m/s2"), (1000, 0, "means mg"), (256, 0, "raw counts"), (1, 1, "Gravity has")],
)
def test_values_that_gravity_contradicts_are_refused(client, watch, count, scale, shift_g, cause):
    samples = still(count)
    xyz = (samples.xyz_g - shift_g * np.array([0.6, 0, 0.8])) * scale
    answer = post(client, watch.token, Samples(samples.t_us, xyz))
    assert answer.status_code == 400
    assert cause in answer.json()["detail"]
    assert not Block.objects.exists()


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda t_us: t_us // 10**6 * 10**6, "100 different samples share 4 time"),
        (lambda t_us: np.full_like(t_us, t_us[0]), "its own time"),
        (lambda t_us: np.r_[0, t_us[1:] // 1000], "look like milliseconds"),
    ],
)
def test_times_that_would_lose_the_batch_are_not_answered_with_200(client, watch, spoil, cause):
    answer = post(client, watch.token, Samples(spoil(still().t_us), still().xyz_g))
    assert answer.status_code == 400
    assert cause in answer.json()["detail"]
    assert post(client, watch.token, Samples.join([still()] * 8)).json() == counts(100, 700)


def test_the_gyroscope_is_kept_and_a_null_is_missing(client, watch):
    body = GOOD | {"x": [0.6, 0.6, None], "gx": [1.5, None, 0], "gy": [2, 2, 2], "gz": [3, 3, 3]}
    assert post(client, watch.token, body).json() == counts(2, 0, 1)
    np.testing.assert_array_equal(held_by(watch.device).gyro_dps, [[1.5, 2, 3], [np.nan] * 3])


def test_harmless_oddities_are_accepted(client, watch):
    floats = GOOD | {"t_us": [float(t) for t in GOOD["t_us"]], "firmware": "1.2"}
    assert post(
        client, watch.token, b"\xef\xbb\xbf" + json.dumps(floats).encode()
    ).json() == counts(3)
    assert post(client, watch.token, still(0)).json() == counts()
    text = json.dumps(GOOD).encode()
    two_parts = gzip.compress(text[:9]) + gzip.compress(text[9:])
    assert post(client, watch.token, two_parts).json() == counts(0, 3)


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        (b"", "empty"),
        (b"t_us=1", "not valid JSON"),
        (b'{"x": [NaN]}', "not valid JSON"),
        (b"[" * 5000, "not valid JSON"),
        (b"[]", "object"),
        (gzip.compress(b"{}")[:-3], "cut short"),
        (b"\x1f\x8b" + bytes(30), "damaged"),
        (GOOD | {"z": None}, "lacks z"),
        (GOOD | {"gx": [1, 2, 3]}, "lacks gy, gz"),
        (GOOD | {"unit": "furlongs\0"}, "g, mg or m/s2"),
        (GOOD | {"unit": 1}, "g, mg or m/s2"),
        (GOOD | {"y": [0]}, "y has 1"),
        (GOOD | {"y": 0}, "y must be a list"),
        (GOOD | {"y": [0, "0.1", 0]}, "only numbers"),
        (GOOD | {"y": [0, True, 0]}, "only numbers"),
        (GOOD | {"y": [[0], [0], [0]]}, "only numbers"),
        (GOOD | {"t_us": [1.5, 2, 3]}, "whole numbers"),
        (GOOD | {"t_us": [2**63, 2, 3]}, "whole numbers"),
        (GOOD | {"t_us": [t // 1000 for t in GOOD["t_us"]]}, "milliseconds"),
        (GOOD | {"t_us": [t * 1000 for t in GOOD["t_us"]]}, "nanoseconds"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_batch_names_its_fault_and_stores_nothing(client, watch, body, cause):
    answer = post(client, watch.token, body)
    assert answer.status_code == 400
    assert cause in answer.json()["detail"]
    assert cause in watch.device.bad_messages.get().reason
    assert not Block.objects.exists()


def test_only_a_live_device_token_is_let_in(client, watch):
    retired, revoked = enrol(), enrol()
    assignments.retire(None, retired.device)
    tokens.revoke_all(None, revoked.device)
    sign_in(client, make_staff("admin"))
    for token in ("", "wrong", "é", retired.token, revoked.token):
        answer = post(client, token, GOOD)
        assert (answer.status_code, answer["WWW-Authenticate"]) == (401, "Bearer")
    assert post(client, watch.token, GOOD, Authorization=watch.token).status_code == 401
    assert not Block.objects.exists()


@pytest.mark.parametrize(
    ("limit", "value"),
    [("BODY_BYTES", 300), ("JSON_BYTES", 3000), ("BATCH_SAMPLES", 99)],
)
def test_each_limit_answers_413(client, watch, settings, limit, value):
    setattr(settings, f"INTAKE_MAX_{limit}", value)
    answer = post(client, watch.token, gzip.compress(body_of(still())))
    assert answer.status_code == 413
    assert f"{value:,}" in answer.json()["detail"]
    assert post(client, watch.token, GOOD).status_code == 200


@pytest.mark.parametrize(
    ("filler", "times"), [(b" ", 10**8), (b"{},", 10**7), (b"1.5,", 7 * 10**6)]
)
def test_a_body_that_would_swell_is_refused_in_bounded_memory(filler, times):
    body = gzip.compress(b'{"x": [' + filler * times + b"0]}", compresslevel=1)
    tracemalloc.start()
    with pytest.raises(bodies.TooLarge):
        bodies.parse(body)
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak_bytes < 80e6


@pytest.mark.parametrize(
    ("count", "step_s", "limit"), [(50_000, 900, "5,000 quarters"), (101, 86_400, "100 days")]
)
def test_a_scattered_batch_is_refused_before_any_of_it_is_stored(
    client, watch, count, step_s, limit
):
    answer = post(client, watch.token, still(count, step_us=step_s * 10**6))
    assert (answer.status_code, limit in answer.json()["detail"]) == (413, True)
    assert not Block.objects.exists()
    assert post(client, watch.token, still(100, step_us=step_s * 10**6)).json() == counts(100)


def test_a_device_past_its_allowance_waits_and_no_other_does(client, watch, settings):
    settings.INTAKE_REQUEST_BURST, settings.INTAKE_REQUESTS_PER_S = 3, 0.001
    answers = [post(client, watch.token, GOOD) for _ in range(4)]
    assert [answer.status_code for answer in answers] == [200, 200, 200, 429]
    assert answers[-1]["Retry-After"] == "1000"
    assert post(client, enrol().token, GOOD).status_code == 200
    Allowance.objects.update(counted_at=timezone.now() - timedelta(seconds=1001))
    assert [post(client, watch.token, GOOD).status_code for _ in range(2)] == [200, 429]


def test_the_allowance_covers_a_weeks_backlog_of_one_minute_batches(settings):
    assert settings.INTAKE_REQUEST_BURST > 7 * 24 * 60


@pytest.mark.django_db(transaction=True)
@pytest.mark.parametrize("when", ["NOT DEFERRABLE", "INITIALLY DEFERRED"], ids=["write", "commit"])
def test_a_full_disk_answers_503_and_stores_nothing(client, watch, when):
    """PostgreSQL's own error for a full disk, raised by a trigger after the block is written."""
    with connection.cursor() as cursor:
        cursor.execute(
            "CREATE FUNCTION pg_temp.fail() RETURNS trigger LANGUAGE plpgsql "
            "AS 'BEGIN RAISE disk_full; END';"
            f"CREATE CONSTRAINT TRIGGER fail AFTER INSERT ON recordings_pendingday {when} "
            "FOR EACH ROW EXECUTE FUNCTION pg_temp.fail()"
        )
        answer = post(client, watch.token, GOOD)
        cursor.execute("DROP FUNCTION pg_temp.fail CASCADE")
    assert (answer.status_code, answer["Retry-After"]) == (503, "5")
    assert post(client, watch.token, GOOD).json() == counts(3)


def test_a_fast_clock_shows_and_one_stray_date_does_not(client, watch):
    samples = still(start=timezone.now() + timedelta(minutes=30))
    samples.t_us[0] *= 2
    assert post(client, watch.token, samples).json() == counts(99, 0, 1)
    post(client, watch.token, still())  # backlog
    offset_s = watch.device.intake_days.get(clock_offset_s__isnull=False).clock_offset_s
    assert offset_s == pytest.approx(1800, abs=120)


def test_only_the_latest_refusals_are_kept(watch):
    record_refusal(None, "mqtt", "of no device", 0)
    for number in range(KEPT_PER_DEVICE + 3):
        record_refusal(watch.device, "http", str(number), 0)
    kept = watch.device.bad_messages.order_by("pk").values_list("reason", flat=True)
    assert (len(kept), kept[0]) == (KEPT_PER_DEVICE, "3")
    assert watch.device.bad_messages.model.objects.filter(device=None).exists()


SCALARS = (
    st.none() | st.booleans() | st.text(max_size=3) | st.integers()
    | st.floats(allow_nan=False, allow_infinity=False) | st.sampled_from([*GOOD["t_us"], 0.6, "mg"])
)  # fmt: skip
VALUES = SCALARS | st.lists(SCALARS | st.lists(SCALARS, max_size=1), min_size=3, max_size=3)
CHANGES = st.dictionaries(st.sampled_from([*GOOD, "gx"]), VALUES, max_size=2)
TEXTS = CHANGES.map(lambda changes: json.dumps(GOOD | changes).encode())


@st.composite
def damaged(draw, source):
    body = draw(source)
    at = draw(st.integers(0, len(body)))
    return body[:at] + draw(st.binary(max_size=3)) + body[at + draw(st.integers(0, 3)) :]


@pytest.mark.filterwarnings("error")
@hypothesis_settings(max_examples=400)
@given(
    st.binary() | TEXTS | damaged(TEXTS) | damaged(TEXTS.map(lambda t: gzip.compress(t, mtime=0)))
)
def test_no_bytes_crash_the_parser(body):
    with suppress(InputError):
        samples = plausible(read_batch(bodies.parse(body)), timezone.now())
        assert samples.xyz_g.shape == (len(samples.t_us), 3)
        assert np.isfinite(samples.xyz_g).all()


@pytest.mark.parametrize("size", [2, 10])
def test_samples_that_share_their_packets_time_are_all_kept_and_count_once(client, watch, size):
    t_us = still().t_us[np.arange(100) // size * size] + 123
    xyz_g = still().xyz_g + 0.2 * np.sin(np.arange(100) / 4)[:, None]
    assert post(client, watch.token, Samples(t_us, xyz_g)).json() == counts(100)
    assert post(client, watch.token, Samples(t_us, xyz_g)[50:]).json() == counts(0, 50)
    assert np.array_equal(held_by(watch.device).t_us, t_us + np.arange(100) % size)

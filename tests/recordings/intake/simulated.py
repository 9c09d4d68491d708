"""Simulated samples, and short ways to send them and read them back."""

import json
from datetime import UTC, datetime

import numpy as np

from common.times import from_us, to_us
from recordings.client.sending import body_of
from recordings.samples import Samples
from recordings.store import device_samples

NOON = datetime(2024, 5, 6, 12, tzinfo=UTC)


def still(count=100, start=NOON, step_us=40_000, seed=0):
    """A watch at rest, in whole mg, so that it comes back from the store unchanged."""
    xyz_g = np.random.default_rng(seed).normal([0.6, 0, 0.8], 0.02, (count, 3)).round(3)
    return Samples(to_us(start) + np.arange(count) * step_us, xyz_g)


def document(samples):
    return json.loads(body_of(samples))


def post(client, token, body, **headers):
    body = body_of(body) if isinstance(body, Samples) else body
    headers = {"Authorization": f"Bearer {token}"} | headers
    return client.post("/api/v1/samples", body, content_type="application/json", headers=headers)


def counts(accepted=0, duplicates=0, rejected=0):
    return {"accepted": accepted, "duplicates": duplicates, "rejected": rejected}


def held_by(device):
    return Samples.join(list(device_samples(device.pk, from_us(0))))


def pending(patient):
    return sorted(str(day) for day in patient.pending_days.values_list("date", flat=True))


def assert_same(found, expected, within_g=0.0):
    np.testing.assert_array_equal(found.t_us, expected.t_us)
    np.testing.assert_allclose(found.xyz_g, expected.xyz_g, rtol=0, atol=within_g + 1e-9)


def write_csv(path, samples):
    rows = zip(samples.t_us.tolist(), *samples.xyz_g.T.tolist(), strict=True)
    path.write_text("timestamp,x,y,z\n" + "".join(",".join(map(str, row)) + "\n" for row in rows))
    return path

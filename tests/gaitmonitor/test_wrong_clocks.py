"""The server's clock, or a device's, is wrong."""

import io
import json
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta
from unittest import mock

import pytest
from django.core.management import call_command
from django.utils import timezone

from alerts.models import Delivery
from alerts.notifications.outbox import send_due
from alerts.service_health import service_warnings
from common.models import Heartbeat
from gaitmonitor.nightly import worklist
from gaitmonitor.operations import clock, doctor
from patients.models import Patient
from recordings.client.broker import topic_of
from recordings.client.sending import body_of
from recordings.intake.bridge import receive
from recordings.models.pending import mark_pending
from recordings.store import store_samples
from reports.models import ReportProgress
from tests.factories import enrol, make_staff, sign_in
from tests.gaitmonitor.records import make_alert
from tests.recordings.intake.simulated import assert_same, counts, held_by, post, still

pytestmark = pytest.mark.django_db
YEAR = timedelta(days=365)


@contextmanager
def clock_off_by(error):
    with mock.patch.object(timezone, "now", lambda: datetime.now(UTC) + error):
        yield


def pushed(samples):
    values = [{f"gravity{a}": v for a, v in zip("XYZ", row, strict=True)} for row in samples.xyz_g]
    still_arm = {f"acceleration{axis}": 0 for axis in "XYZ"}
    rows = [
        {"name": "wrist motion", "time": t_us * 1000, "values": row | still_arm}
        for t_us, row in zip(samples.t_us.tolist(), values, strict=True)
    ]
    return json.dumps({"payload": rows}).encode()


@pytest.mark.parametrize("behind", [timedelta(days=2), 10 * YEAR])
@pytest.mark.parametrize("way", ["http", "sensor-logger", "mqtt", "sensor-logger by mqtt"])
def test_with_the_servers_clock_behind_nothing_is_dropped(client, way, behind):
    now = timezone.now()
    watch, samples = enrol(now - timedelta(days=3)), still(start=now)
    body = pushed(samples) if way.startswith("sensor-logger") else body_of(samples)
    with clock_off_by(-behind):
        if way.endswith("mqtt"):
            receive(topic_of(watch.device.serial), body)
        elif way == "http":
            assert post(client, watch.token, body).json()["accepted"] == 100
        else:
            url = f"/api/v1/sensor-logger/{watch.token}"
            assert client.post(url, body, "application/json").json()["accepted"] == 100
        assert "or the server's is" in doctor._clocks().found
    assert_same(held_by(watch.device), samples)
    assert watch.patient.pending_days.exists()


def test_a_batch_that_runs_past_the_usual_limit_is_kept_whole(client):
    samples = still(start=timezone.now() + timedelta(hours=15, seconds=-3))
    assert post(client, enrol().token, samples).json()["accepted"] == 100


def test_a_batch_from_years_ahead_is_not_answered_with_200(client):
    answer = post(client, enrol().token, still(start=timezone.now() + 3 * YEAR))
    assert answer.status_code == 400
    assert "clocks is wrong" in answer.json()["detail"]


def test_a_factory_date_is_kept_and_the_admin_told_until_the_clock_is_set(client):
    watch = enrol(timezone.now() - timedelta(days=3))
    answer = post(client, watch.token, still(1750, datetime(2019, 1, 1, tzinfo=UTC))).json()
    [warning] = answer.pop("warnings")
    assert answer == counts(1750)
    assert "predate every assignment" in warning and "clock is wrong" in warning
    sign_in(client, make_staff("admin"))
    for page in ("/manage/", f"/manage/devices/{watch.device.pk}/"):
        assert "2019-01-01, so they predate every assignment" in client.get(page).text
    assert doctor._clocks().state == "warning"
    assert post(client, watch.token, still(start=timezone.now())).json() == counts(100)
    assert doctor._clocks().state == "ok"


def test_a_clock_hours_slow_shows_after_days_and_a_backlog_does_not(client):
    slow, sound = enrol(), enrol()
    for days_ago in (2, 1, 0):
        assert doctor._clocks().state == "ok"
        with clock_off_by(-timedelta(days_ago)):
            for watch, hours in ((slow, 5), (sound, 5), (sound, 0)):
                post(client, watch.token, still(start=timezone.now() - timedelta(hours=hours)))
    found = doctor._clocks().found
    assert found.startswith(f"Device {slow.device.serial}:") and found.count("5.0 hours old") == 1


def test_a_run_a_year_ahead_leaves_no_work_waiting_for_that_year():
    patient, idle = enrol().patient, enrol().patient
    yesterday = patient.last_night_day()
    with clock_off_by(YEAR):
        mark_pending(patient.pk, [yesterday])
        patient.pending_days.update(queued_at=timezone.now())
        assert worklist.claim_patients() == [idle.pk]
        make_alert(patient).deliveries.create(channel="email", due_at=timezone.now())
        ReportProgress.objects.create(
            patient=patient, checked_through=timezone.now().date(), queued_at=timezone.now()
        )
        Heartbeat.beat("sweep")
    assert "not running" in service_warnings(Patient.objects.all())[0]

    clock.undo_future_times()
    with mock.patch("alerts.notifications.channels.send"):
        assert send_due() == Delivery.objects.count() == 1
    assert ReportProgress.objects.get().checked_through is None
    with clock_off_by(worklist.LEASE + timedelta(seconds=1)):
        assert worklist.claim_days() == [(patient.pk, yesterday)]
        assert worklist.claim_patients() == [idle.pk]
        assert ReportProgress.objects.get().queued_at < timezone.now() - worklist.LEASE


def test_retention_does_not_follow_a_leap_of_the_clock_unless_told_to():
    watch = enrol()
    store_samples(watch.device, still(start=timezone.now() - timedelta(days=20)))
    watch.patient.pending_days.all().delete()

    def prune(*options):
        call_command("prune", "--keep-days=30", "--json", *options, stdout=(out := io.StringIO()))
        return json.loads(out.getvalue())

    with clock_off_by(YEAR):
        held_back = prune()
        assert held_back["samples"] == 0 and "--trust-clock" in held_back["warnings"][0]
        assert prune("--trust-clock") == {"samples": 100, "warnings": []}

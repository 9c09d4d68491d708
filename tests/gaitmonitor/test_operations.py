import json
import logging
from datetime import datetime, time, timedelta

import numpy as np
import pytest
from django.apps import apps
from django.core.files.uploadedfile import SimpleUploadedFile
from django.core.management import call_command
from django.db import connection
from django.utils import timezone
from prometheus_client.parser import text_string_to_metric_families

from alerts import actions
from alerts.judging import judge_patient
from alerts.models import Alert
from alerts.service_health import service_warnings
from analytics import gait, versions
from analytics.baselines import baselines, start_baseline, summary
from analytics.days import analyse_day
from analytics.gait import simulation
from analytics.models import Day
from common.errors import InputError
from common.times import to_us
from gaitmonitor import tasks
from gaitmonitor.nightly.now import run_now
from gaitmonitor.operations.backups import back_up
from gaitmonitor.operations.erasure import erase
from gaitmonitor.operations.logs import JsonFormatter, PlainFormatter
from gaitmonitor.operations.retention import give_back_space, prune_patient
from patients import assignments, enrolment, tokens
from patients.models import AuditEvent, Patient
from recordings.imports import import_file, store_upload, withdraw_import
from recordings.models import Import, UploadPiece
from recordings.samples import Samples
from recordings.store import patient_samples, sample_days, store_samples
from recordings.store.removing import remove_samples
from tests.factories import enrol, make_staff
from tests.recordings.intake.simulated import assert_same, held_by, still, write_csv
from tests.service import DATABASE_SERVER
from tests.support import wait_until

pytestmark = pytest.mark.django_db


def noon(days_ago):
    day = timezone.localdate() - timedelta(days=days_ago)
    return datetime.combine(day, time(12), timezone.get_default_timezone())


def walk(device, days_ago, **gait):
    xyz_g = simulation.walking(np.random.default_rng(days_ago), 300, **gait)
    store_samples(device, Samples(to_us(noon(days_ago)) + np.arange(len(xyz_g)) * 40_000, xyz_g))


def declining_patient(days, **details):
    """Simulated: steady, then much worse for the last ten days."""
    done = enrol(since=noon(days + 1), wear_plan="walks-only", **details)
    for days_ago in range(1, days + 1):
        worse = {"cadence_spm": 88, "intensity_g": 0.14} if days_ago <= 10 else {}
        walk(done.device, days_ago, **worse)
    run_now()
    assert done.patient.alerts.get().kind == "deterioration"
    return done


def test_pruning_keeps_results_and_the_baseline_and_a_new_algorithm_still_compares(monkeypatch):
    done = declining_patient(days=100)
    patient, baseline = done.patient, baselines(done.patient)[-1]
    results = list(patient.walks.order_by("start").values())
    before = summary(patient).changes["cadence_spm"].percent

    assert prune_patient(patient, keep_days=30) > 0
    kept = sample_days(patient)
    all_days = set(patient.days.values_list("date", flat=True))
    assert kept == {day for day in all_days if day <= baseline.last or day >= noon(30).date()}
    assert kept < all_days
    assert prune_patient(patient, keep_days=30) == 0

    enrolment.change_details(None, patient, timezone="Europe/Rome")  # reopens every day
    run_now()
    assert list(patient.walks.order_by("start").values()) == results

    monkeypatch.setattr(gait, "CODE_VERSION", gait.CODE_VERSION + 1)
    call_command("reanalyse")
    assert not versions.outdated_days().exists()
    assert baselines(patient)[-1].algorithm_version == gait.algorithm_version()
    assert baselines(patient)[-1].first == baseline.first
    assert summary(patient).changes["cadence_spm"].percent == pytest.approx(before)
    assert patient.alerts.get().state == "open"


def test_pruning_and_reanalysis_do_not_repeat_a_resolved_alert(monkeypatch):
    done = enrol(since=noon(131), wear_plan="walks-only")
    for days_ago in range(130, 0, -1):
        worse = {"cadence_spm": 88, "intensity_g": 0.14} if days_ago <= 100 else {}
        walk(done.device, days_ago, **worse)
        analyse_day(done.patient.pk, noon(days_ago).date())
        if days_ago == 90:
            judge_patient(done.patient.pk, noon(days_ago).date())
            actions.resolve(make_staff(), done.patient.alerts.get(), outcome="confirmed-decline")
    assert run_now().alerts == 0
    assert prune_patient(done.patient, keep_days=30) > 0
    monkeypatch.setattr(gait, "CODE_VERSION", gait.CODE_VERSION + 1)
    versions.reopen(None, done.patient)
    assert run_now().alerts == 0


@pytest.mark.skipif(not DATABASE_SERVER, reason="a plain table reuses its space by itself")
@pytest.mark.django_db(transaction=True)
def test_an_old_chunk_gives_its_space_back():
    done = enrol()
    xyz_g = np.random.default_rng(0).normal((0, 0, 1), 0.3, (600_000, 3))
    store_samples(done.device, Samples(to_us(noon(200)) + np.arange(600_000) * 40_000, xyz_g))
    remove_samples(done.patient, end=noon(200) + timedelta(hours=6))

    def ask(query):
        with connection.cursor() as cursor:
            cursor.execute(query)
            return cursor.fetchone()[0]

    # Deleted rows stay while an older transaction runs, even in another test's database.
    # The service leaves six hours between removing samples and giving back their space.
    removed_by = ask("SELECT pg_current_xact_id()")
    all_ended = f"SELECT pg_snapshot_xmin(pg_current_snapshot()) > '{removed_by}'"
    wait_until(lambda: ask(all_ended), "older transactions to end", timeout_s=600)
    size = "SELECT hypertable_size('recordings_block')"
    before_bytes = ask(size)
    give_back_space(keep_days=30)
    assert before_bytes - ask(size) > 1_500_000
    assert len(Samples.join(list(patient_samples(done.patient)))) == 60_000


def test_reanalysis_brings_no_new_alert_for_an_episode_that_was_answered(monkeypatch):
    done = declining_patient(days=40)
    actions.resolve(make_staff(), done.patient.alerts.get(), outcome="confirmed-decline")
    monkeypatch.setattr(gait, "CODE_VERSION", gait.CODE_VERSION + 1)
    assert "upgraded" in service_warnings(Patient.objects.all())[-1]
    assert versions.reopen(None, done.patient) == 40
    assert run_now().alerts == 0
    assert "upgraded" not in str(service_warnings(Patient.objects.all()))
    assert set(Day.objects.values_list("algorithm_version", flat=True)) == {
        gait.algorithm_version()
    }


def test_erasure_leaves_nothing_of_the_patient_and_all_of_the_next_wearer():
    done = declining_patient(days=40, name="Simulated Ζωή")
    actions.note(make_staff(), done.patient.alerts.get(), text="Ζωή was telephoned")
    handed_on = noon(1) + timedelta(seconds=100)  # in the middle of a block
    following = enrolment.enrol(None, "next", done.device.serial, since=handed_on).patient
    key, identifier = done.patient.pk, done.patient.identifier

    assert erase(None, done.patient) == 39 * 7500 + 2500
    assert len(Samples.join(list(patient_samples(following)))) == 5000
    assert sum(done.device.blocks.values_list("count", flat=True)) == 5000
    assert tokens.device_for(done.token) == done.device
    assert list(Patient.objects.all()) == [following]
    assert not Alert.objects.exists()
    everything = repr([list(model.objects.values()) for model in apps.get_models()])
    assert "Ζωή" not in everything
    assert f"'{identifier}'" not in everything
    assert AuditEvent.objects.get(action="patient.erased").patient_id == key


def test_erasure_stops_the_watch_that_the_patient_still_has():
    done = enrol()
    erase(None, done.patient)
    assert tokens.device_for(done.token) is None


def test_erasing_a_watchs_next_wearer_leaves_it_working_for_its_present_one():
    done = enrol()
    following = enrolment.enrol(None, "next", done.device.serial, since=noon(-7))
    erase(None, following.patient)
    assert tokens.device_for(done.token) == done.device


def test_erasure_takes_only_the_patients_own_samples_from_uploads_that_wait(tmp_path):
    done = enrol()
    enrolment.enrol(None, "next", done.device.serial, since=noon(5))
    own, others = still(start=noon(6)), still(start=noon(4))
    for name, samples in {"own.csv": own, "others.csv": others}.items():
        content = write_csv(tmp_path / name, samples).read_bytes()
        store_upload(None, done.device, SimpleUploadedFile(name, content))

    assert erase(None, done.patient) == len(own)
    assert_same(held_by(done.device), others)
    files = set(Import.objects.values_list("file_name", "state"))
    assert files == {("(erased)", "done"), ("others.csv", "done")}
    assert not UploadPiece.objects.exists()


def test_erasure_waits_for_an_import_that_may_yet_bring_the_patients_samples(tmp_path):
    done = enrol(since=noon(5))
    import_file(None, done.device, write_csv(tmp_path / "long.csv", still(start=noon(6))))
    Import.objects.update(state="running")
    with pytest.raises(InputError, match="has not finished"):
        erase(None, done.patient)
    assert tokens.device_for(done.token) == done.device


def test_withdrawing_a_hand_over_gives_back_the_walks_and_the_alert():
    done = declining_patient(days=40)
    changes = summary(done.patient).changes
    mistake = enrolment.enrol(None, "wrong", done.device.serial, since=noon(20))
    run_now()
    standing = done.patient.alerts.exclude(outcome="withdrawn")
    assert (done.patient.walks.count(), mistake.patient.walks.count()) == (20, 20)
    assert not standing.filter(kind="deterioration").exists()

    assignments.withdraw(None, mistake.assignment)
    run_now()
    assert (done.patient.walks.count(), mistake.patient.walks.count()) == (40, 0)
    assert summary(done.patient).changes == changes
    assert [(each.kind, each.state) for each in standing.filter(state="open")] == [
        ("deterioration", "open")
    ]


def test_a_withdrawn_import_takes_its_pruned_days_but_no_day_that_came_another_way(tmp_path):
    done = enrol()
    walk(done.device, days_ago=50)
    xyz_g = simulation.walking(np.random.default_rng(1), 120)
    lines = [
        f"{(noon(days_ago) + timedelta(milliseconds=40 * row)).isoformat()},{x},{y},{z}"
        for days_ago in (51, 50, 49)
        for row, (x, y, z) in enumerate(xyz_g)
    ]
    (tmp_path / "wrong.csv").write_text("\n".join(["timestamp,x,y,z", *lines]))
    record = import_file(None, done.device, tmp_path / "wrong.csv")
    run_now()
    start_baseline(None, done.patient, noon(1).date(), "After surgery")
    prune_patient(done.patient, keep_days=30)
    assert done.patient.days.filter(samples_removed=True).count() == 3

    withdraw_import(None, record)
    run_now()
    assert done.patient.days.get().date == noon(50).date()


@pytest.mark.django_db(transaction=True)
def test_a_backup_of_no_patients_never_replaces_one_of_some(tmp_path):
    path = tmp_path / "only.backup"
    back_up(path)
    back_up(path)
    patient = enrol().patient
    back_up(path)
    content = path.read_bytes()
    erase(None, patient)
    with pytest.raises(InputError, match="restore"):
        back_up(path)
    assert path.read_bytes() == content


@pytest.mark.parametrize(("configured", "sent"), [("", ""), ("secret", ""), ("secret", "other")])
def test_metrics_need_the_token(client, settings, configured, sent):
    settings.METRICS_TOKEN = configured
    assert client.get("/metrics", headers={"Authorization": f"Bearer {sent}"}).status_code == 401


def test_metrics_show_the_work_that_waits(client, settings):
    settings.METRICS_TOKEN = "secret"
    walk(enrol(enrolled_at=noon(9)).device, days_ago=3)
    text = client.get("/metrics", headers={"Authorization": "Bearer secret"}).text
    values = {s.name: s.value for f in text_string_to_metric_families(text) for s in f.samples}
    assert values["gaitmonitor_days_waiting"] == 1
    assert values["gaitmonitor_patients_late"] == 1


def test_a_log_line_is_json_and_leaves_out_what_an_exception_quotes():
    name = "".join(["Simulated ", "name"])
    with pytest.raises(ValueError, match=name) as raised:
        int(name)
    exc_info = (raised.type, raised.value, raised.tb)
    record = logging.LogRecord("job", logging.ERROR, "", 0, "day %s", (7,), exc_info)
    entry = json.loads(JsonFormatter().format(record))
    assert (entry["level"], entry["message"]) == ("error", "day 7")
    assert entry["exception"].endswith("ValueError")
    assert name not in entry["exception"]


def test_a_failed_task_is_logged_without_what_its_exception_quotes(monkeypatch, caplog):
    name = "".join(["Simulated ", "name"])
    monkeypatch.setattr(tasks, "analyse_day", lambda *keys: int(name))
    tasks.analyse.apply([1, "2025-03-04"], throw=False)
    (record,) = (each for each in caplog.records if each.levelno == logging.ERROR)
    for formatter in (JsonFormatter(), PlainFormatter()):
        line = formatter.format(record)
        assert "gaitmonitor.tasks.analyse" in line
        assert "ValueError" in line
        assert name not in line

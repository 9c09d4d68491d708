from datetime import timedelta

import numpy as np
import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.urls import reverse
from pytest_django.asserts import assertContains

from analytics.models import WalkTest, WalkTestRecording
from analytics.models.walk_tests import Protocol
from analytics.walktests import results, takes
from common.times import from_us
from gaitmonitor.demo.walk_tests import STORY, add_walk_tests
from patients.models import AuditEvent, Patient
from recordings import codec
from recordings.samples import Samples
from recordings.store import store_samples
from reports.walktests.summaries import summaries
from tests.factories import enrol
from tests.gaitmonitor.records import make_day
from tests.web.walktests.walks import (
    PACES,
    days_ago,
    pace_test,
    smoothness_test,
    trunk,
    upload,
    wrist,
)

SMOOTHNESS = {"site": "lower-back", "protocol": "out-and-back"}
STILL = Samples(
    np.arange(1000) * 20_000, np.random.default_rng(0).normal((0, 0, 1), 0.003, (1000, 3))
)
AN_HOUR_ON = from_us(3_700_000_000)


def post(client, patient, query, **data):
    return client.post(f"{reverse('new_walk_test', args=[patient.pk])}?{query}", data, follow=True)


def pace_files():
    return {f"{pace}_file": upload(wrist(pace)) for pace in PACES}


def test_an_upload_is_measured_kept_and_audited(nurse, patient):
    details = {"walked_at": "2026-03-01T00:30", "note": "<b>stick</b>"}
    page = post(nurse, patient, "kind=smoothness", file=upload(trunk()), **SMOOTHNESS, **details)
    assertContains(page, "Smoothness test, 1 March 2026 at 00:30")
    assertContains(page, "&lt;b&gt;stick")
    test = patient.walk_tests.get()
    assert test.walked_at.isoformat() == "2026-02-28T23:30:00+00:00"
    assert test.results == results.of_smoothness(codec.decode(bytes(test.recordings.get().data)))
    trail = AuditEvent.objects.filter(patient=patient, detail__test=test.pk, actor=test.made_by)
    assert {event.action for event in trail} == {"walk_test.made", "walk_tests.read"}


def test_a_stretch_of_stored_samples_is_picked_by_the_patients_clock(nurse, enrolment):
    patient, start = enrolment.patient, days_ago(1)
    for offset_s in (-100, 20, 200):
        store_samples(enrolment.device, wrist("normal", start + timedelta(seconds=offset_s), 40))
    local = f"{start.astimezone(patient.zone):%Y-%m-%dT%H:%M:%S}"
    page = post(nurse, patient, "kind=bouts&source=stored", site="wrist", start=local, seconds=120)
    assertContains(page, "in 1 bout.")
    test = patient.walk_tests.get()
    assert test.walked_at == start + timedelta(seconds=20)
    assert test.results["walking_s"] == pytest.approx(40, abs=2)


@pytest.mark.parametrize("kind", ["smoothness", "bouts"])
def test_a_wrist_s_stored_samples_are_not_a_lower_back_test(nurse, enrolment, kind):
    patient, start = enrolment.patient, days_ago(1)
    store_samples(enrolment.device, trunk(start))
    local = f"{start.astimezone(patient.zone):%Y-%m-%dT%H:%M:%S}"
    walk = {"site": "lower-back", "protocol": Protocol.values[0], "start": local, "seconds": 120}
    page = post(nurse, patient, f"kind={kind}&source=stored", **walk)
    assertContains(page, "worn on the wrist at that time, not the lower back", status_code=400)
    assert not patient.walk_tests.exists()

    patient.assignments.update(site="lower-back")
    post(nurse, patient, f"kind={kind}&source=stored", **walk)
    assert patient.walk_tests.get().site == "lower-back"


def test_another_wearers_samples_cannot_be_picked(nurse, patient):
    store_samples(enrol().device, wrist("normal", days_ago(1)))
    local = f"{days_ago(1).astimezone(patient.zone):%Y-%m-%dT%H:%M}"
    page = post(nurse, patient, "kind=bouts&source=stored", site="wrist", start=local, seconds=300)
    assertContains(page, "No samples are stored for that time", status_code=400)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda: {"file": upload(STILL)}, "No walk was found"),
        (lambda: {"file": SimpleUploadedFile("a.csv", b"")}, "is empty"),
        (lambda: {"file": SimpleUploadedFile("a.csv", b"\x89PNG\r\n\x1a\n\0\0")}, "id_file_error"),
        (
            lambda: {"file": upload(Samples.join([trunk(), trunk(AN_HOUR_ON)]))},
            "more than 60 minutes",
        ),
        (lambda: {"site": "wrist"}, "valid choice"),
        (lambda: {"walked_at": "2150-01-01T10:00"}, "in the future"),
        (lambda: {"walked_at": "noon"}, "not a date"),
    ],
)
def test_a_refusal_names_its_cause_and_keeps_nothing(nurse, patient, change, cause):
    data = SMOOTHNESS | {"file": upload(trunk())} | change()
    assertContains(post(nurse, patient, "kind=smoothness", **data), cause, status_code=400)
    assert not WalkTest.objects.exists()


def test_a_file_over_the_limit_is_not_read(nurse, patient, monkeypatch):
    monkeypatch.setattr(takes, "LARGEST_FILE_MB", 0.01)
    page = post(nurse, patient, "kind=smoothness", file=upload(trunk()), **SMOOTHNESS)
    assertContains(page, "Cut it down", status_code=400)


def test_a_withdrawn_test_leaves_the_record_and_frees_its_recording(nurse, patient):
    samples = trunk()
    post(nurse, patient, "kind=smoothness", file=upload(samples), **SMOOTHNESS)
    again = post(nurse, patient, "kind=smoothness", file=upload(samples), **SMOOTHNESS)
    assertContains(again, "already in the test", status_code=400)

    test = patient.walk_tests.get()
    url = reverse("withdraw_walk_test", args=[patient.pk, test.pk])
    assert nurse.post(url, {"reason": " "}).status_code == 400
    assertContains(nurse.post(url, {"reason": "Wrong site"}, follow=True), "No walk tests yet")
    assertContains(nurse.post(url, {"reason": "Twice"}), "has been withdrawn", status_code=400)
    assertContains(nurse.get(reverse("walk_test", args=[patient.pk, test.pk])), "Wrong site")
    assert not summaries(patient, test.date, test.date)
    assert AuditEvent.objects.filter(action="walk_test.withdrawn").count() == 1
    again = post(nurse, patient, "kind=smoothness", file=upload(samples), **SMOOTHNESS)
    assert again.status_code == 200


def test_a_better_site_is_ranked_first(nurse, patient):
    test = pace_test(patient, paces=["normal"] * 3)
    assert "could not all be told apart" in summaries(patient, test.date, test.date)[0].sentence
    url = reverse("add_walk_test_site", args=[patient.pk, test.pk])
    assert nurse.post(url, {"site": "wrist", **pace_files()}).status_code == 400
    assertContains(nurse.post(url, {"site": "thigh", **pace_files()}, follow=True), "1. Thigh")
    [found] = summaries(patient, test.date, test.date)
    assert found.site == "Thigh" and found.sentence.startswith("Can change pace")
    assert test.recordings.count() == 6


def test_one_file_cannot_be_two_paces(nurse, patient):
    samples = wrist("slow")
    files = pace_files() | {"slow_file": upload(samples), "fast_file": upload(samples)}
    page = post(nurse, patient, "kind=pace", site="thigh", **files)
    assertContains(page, "same recording", status_code=400)


def test_a_test_opens_only_under_its_own_patient_and_goes_with_them(nurse, patient):
    other = enrol().patient
    test = smoothness_test(other, 1)
    assert nurse.get(reverse("walk_test", args=[patient.pk, test.pk])).status_code == 404
    other.delete()
    assert not WalkTestRecording.objects.exists()


def test_the_demo_has_each_kind_and_a_decline_once(nurse, patient):
    Patient.objects.update(identifier=STORY.identifier, enrolled_at=days_ago(70))
    add_walk_tests()
    add_walk_tests()
    found = summaries(patient, days_ago(70).date(), patient.today())
    assert [each.kind for each in found] == ["Smoothness", "Pace", "Smoothness", "Gait bouts"]
    assert "worse in smoothness" in found[2].sentence and "in 4 bouts" in found[3].sentence
    make_day(patient, days_ago(3).date())
    assertContains(nurse.get(reverse("patient", args=[patient.pk])), found[2].sentence)


def test_advice_about_a_file_names_no_command_line_flag(nurse, patient):
    file = SimpleUploadedFile("walk.csv", b"x,y,z\n0,0,1\n")
    [advice] = (
        post(nurse, patient, "kind=bouts", site="wrist", file=file).context["form"]["file"].errors
    )
    assert "the sample rate" in advice and "--" not in advice

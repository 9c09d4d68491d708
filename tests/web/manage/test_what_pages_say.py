"""The admin's pages tell what is so now."""

import shutil
from datetime import timedelta

import pytest
from django.test import Client
from django.urls import reverse
from django.utils import timezone

from patients import assignments, enrolment, staffing, tokens
from patients.models import Team
from recordings.imports import import_file, withdraw_import
from tests.alerts.clinic import words
from tests.factories import enrol, make_staff, sign_in
from tests.recordings.intake.simulated import NOON, post, still, write_csv

MINUTE = timedelta(minutes=1)


@pytest.fixture
def file(tmp_path):
    return write_csv(tmp_path / "first.csv", still())


def test_samples_are_arriving_only_once_the_new_token_has_stored_some(desk):
    done, recent = enrol(), still(start=timezone.now() - MINUTE)
    post(Client(), done.token, recent)
    token, page = tokens.replace(None, done.device), reverse("pairing", args=[done.device.pk])
    post(Client(), token, recent)
    assert "no new samples" in desk.get(page).text
    post(Client(), token, still())  # a backlog counts
    assert "Samples are arriving" in desk.get(page).text


def test_a_planned_hand_over_says_who_has_the_device_until_then(desk):
    today, following = enrol(), enrol().patient
    form = {"patient": following.identifier, "site": "wrist", "take_over": "on"}
    form["since"] = f"{timezone.now() + timedelta(days=7):%Y-%m-%dT%H:%M}"
    page = desk.post(reverse("reassign", args=[today.device.pk]), form, follow=True)
    assert f"Until then {today.patient.label} wears the device" in words(page)
    assert post(Client(), today.token, still()).status_code == 200


def test_a_logger_was_last_heard_at_its_last_sample(db, client, file):
    done = enrol()
    record = import_file(None, done.device, file)
    page = reverse("patient_care", args=[done.patient.pk])
    assert "Last heardNever" not in words(sign_in(client, make_staff()).get(page))
    withdraw_import(None, record)
    assert "Last heardNever" in words(client.get(page))


def test_withdrawing_one_of_two_copies_says_that_the_samples_stay(desk, file):
    device, copy = enrol().device, shutil.copy(file, file.with_name("copy.csv"))
    first, second = import_file(None, device, file), import_file(None, device, copy, {"unit": "g"})
    done = desk.post(reverse("withdraw_import", args=[first.pk]), follow=True)
    for page in done, desk.get(reverse("import", args=[first.pk])):
        assert "still stored and analysed, from copy.csv" in page.text
        assert "have been removed" not in page.text
    withdraw_import(None, second)
    assert "have been removed" in desk.get(reverse("import", args=[first.pk])).text


def test_an_imports_warning_follows_the_assignment(desk, file):
    done = enrol(since=NOON + timedelta(seconds=2))
    page = reverse("import", args=[import_file(None, done.device, file).pk])
    assert desk.get(page).text.count("belong to nobody") == 1
    assignments.correct(None, done.assignment, starts_at=NOON, ends_at=None)
    assert "belong to nobody" not in desk.get(page).text
    assignments.withdraw(None, done.assignment)
    assert "belong to nobody" in desk.get(page).text


def test_no_team_is_ticked_where_there_is_a_choice(desk, admin):
    Team.objects.create(name="Ward B")
    assert " checked" not in str(desk.get(reverse("add_staff")).context["form"]["teams"])
    assert not admin.teams.exists()  # or it would be, if they were made a nurse


def trail(desk, **filters):
    return desk.get(reverse("audit_trail"), filters).context["entries"][::-1]


def test_the_trail_keeps_a_move_and_the_name_of_a_removed_team(desk):
    staffing.save_team(None, ward := Team(name="Ward B"))
    patient = enrol(team=ward).patient
    enrolment.change_details(None, patient, team=Team.default())
    ward.name = "Ward C"
    staffing.save_team(None, ward)
    staffing.remove_team(None, ward)
    assert [entry.detail for entry in trail(desk, action="team.")] == [
        "name: Ward B",
        "old name: Ward B; name: Ward C",
        "name: Ward C",
    ]
    [move] = trail(desk, action="patient.changed")
    assert move.detail == "fields: team; from team: Ward C; to team: Default team"


def test_token_and_file_lines_name_their_patient(desk, file):
    first, second = enrol(), enrol().patient
    enrolment.pair(None, second, first.device.serial, site="wrist", since=NOON + MINUTE)
    withdraw_import(None, import_file(None, first.device, file))
    lines = [e for e in trail(desk) if e.action.startswith(("token", "import"))]
    assert [(e.action, e.patient) for e in lines if first.device.serial in e.detail] == [
        ("token.issued", first.patient.identifier),
        ("token.revoked", first.patient.identifier),
        ("token.issued", second.identifier),
        ("import.made", first.patient.identifier),
        ("import.withdrawn", first.patient.identifier),
    ]

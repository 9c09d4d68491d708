import json

import pytest
from django.core.management import CommandError, call_command

from patients.models import AuditEvent, Team
from recordings.store import store_samples
from tests.factories import make_staff, sign_in
from tests.recordings.intake.simulated import still
from tests.reports.exports.records import rows_of, unzipped, with_days


@pytest.fixture
def patient(db):
    patient = with_days(3, timezone="Europe/Rome")
    store_samples(patient.assignments.get().device, still(3000))  # 6 May, 14:00 to 14:02
    return patient


@pytest.fixture
def physician(client, patient):
    sign_in(client, staff := make_staff("physician", patient.team))
    return staff


def ask(client, patient, **choices):
    return client.post(f"/patients/{patient.pk}/exports/", choices)


def exports_by(staff):
    found = AuditEvent.objects.filter(actor=staff, action__startswith="export.")
    return list(found.values_list("action", "patient"))


@pytest.mark.parametrize(
    ("choices", "rows"),
    [
        ({"kind": "days"}, 3),
        ({"kind": "days", "first": "2024-03-02", "last": "2024-03-02"}, 1),
        ({"kind": "walks", "last": "2024-03-02"}, 2),
        ({"kind": "walks", "last": "2024-03-02", "end_time": "00:00"}, 1),
        ({"kind": "samples", "first": "2024-05-06", "start_time": "14:01"}, 1500),
    ],
)
def test_a_download_is_streamed_and_audited(client, patient, physician, choices, rows):
    response = ask(client, patient, **choices)
    assert response.streaming and patient.identifier not in response["Content-Disposition"]
    assert exports_by(physician) == [(f"export.{choices['kind']}", patient.pk)]
    assert len(rows_of(response.getvalue().decode())) == rows


def test_a_bundle_and_an_access_request(client, patient, physician):
    assert json.loads(ask(client, patient, kind="fhir").getvalue())["type"] == "collection"
    response = client.post(f"/patients/{patient.pk}/exports/everything/")
    assert len(rows_of(unzipped(response.getvalue())["samples.csv"].decode())) == 3000
    assert len(exports_by(physician)) == 2


@pytest.mark.parametrize(
    ("choices", "cause"),
    [
        ({"kind": "everything"}, "Select a valid choice"),
        ({"kind": "samples", "last": "2024-03-02"}, "no samples to export"),
        ({"kind": "days", "first": "2024-03-02", "last": "2024-03-01"}, "must end after"),
        ({"kind": "days", "start_time": "10:00"}, "Give the day"),
        ({"kind": "days", "last": "9999-12-31", "end_time": "10:00"}, "Check the year"),
    ],
)
def test_a_bad_choice_is_explained(client, patient, physician, choices, cause):
    assert cause in ask(client, patient, **choices).text
    assert not exports_by(physician)


def test_research_covers_only_the_physicians_teams(client, patient, physician):
    elsewhere = with_days(1, team=Team.objects.create(name="Ward B"))
    assert "Confirm that the study" in client.post("/research/").text
    refused = client.post("/research/", {"permitted": "on", "team": elsewhere.team_id})
    assert "Select a valid choice" in refused.text

    files = unzipped(client.post("/research/", {"permitted": "on"}).getvalue())

    assert {row["patient"] for row in rows_of(files["days.csv"].decode())} == {
        str(patient.pseudonym)
    }
    assert exports_by(physician) == [("export.research", patient.pk)]
    named = {"permitted": "on", "identifiers": f"{elsewhere.identifier}\r\n"}
    assert "Not among your patients" in client.post("/research/", named).text
    named["identifiers"] = f" {with_days(2).identifier}\r\n"
    files = unzipped(client.post("/research/", named).getvalue())
    assert len(rows_of(files["days.csv"].decode())) == 2
    physician.teams.clear()
    assert "no patient to export" in client.post("/research/", {"permitted": "on"}).text


def test_a_listed_patient_is_never_left_out_of_a_study_unsaid(db, client, tmp_path):
    ward = Team.objects.create(name="Ward B")
    ours, other = with_days(1, diagnosis="Stroke"), with_days(1, team=ward)
    sign_in(client, make_staff("physician", ours.team, ward))
    listed = {"permitted": "on", "identifiers": f"{ours.identifier}\n{other.identifier}"}
    for narrower in {"team": ours.team_id}, {"diagnosis": "Stroke"}:
        page = client.post("/research/", listed | narrower).text
        assert f"not of the chosen team or diagnosis: {other.identifier}." in page
    arguments = [f"--patient={each.identifier}" for each in (ours, other)]
    with pytest.raises(CommandError, match=f"not of the chosen team: {ours.identifier}"):
        call_command("export", "research", *arguments, "--team=Ward B", f"--out={tmp_path}/a.zip")

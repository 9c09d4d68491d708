from datetime import date

import pytest
from django.test import Client
from django.utils import timezone
from drf_spectacular.validation import validate_schema

from patients import assignments, staff_tokens, staffing
from patients.models import AuditEvent, StaffToken, Team
from tests.factories import PASSWORD, enrol, make_staff, sign_in
from tests.gaitmonitor.records import make_alert, make_day

pytestmark = pytest.mark.django_db


def script(staff):
    return Client(headers={"Authorization": f"Bearer {staff_tokens.issue(staff, 'test')}"})


def listed(client, path, field="id"):
    return [record[field] for record in client.get(f"/api/v1/{path}").json()["results"]]


def with_results(**options):
    patient = enrol(**options).patient
    for day in (1, 2, 3):
        make_day(patient, date(2026, 3, day))
    make_alert(patient)
    return patient


def test_each_list_holds_only_the_teams_records_and_is_audited():
    ours, theirs = with_results(), with_results(team=Team.objects.create(name="Other"))
    nurse = make_staff()
    client = script(nurse)
    assert listed(client, "patients") == [ours.pk]
    for kind in ("devices", "walks", "days", "alerts"):
        assert set(listed(client, kind, "patient")) == {ours.pk}
    assert AuditEvent.objects.filter(actor=nurse, action="api.read", patient=ours).count() == 5
    assert listed(client, f"walks?patient={theirs.pk}") == []
    assert listed(script(make_staff("admin")), "patients") == [ours.pk, theirs.pk]


def test_a_device_that_is_handed_on_leaves_the_team():
    ours, theirs = enrol(), enrol(team=Team.objects.create(name="Other"))
    assignments.assign(None, ours.device, theirs.patient, "wrist", timezone.now())
    assert listed(script(make_staff()), "devices") == []


def test_pages_cover_everything_once():
    with_results(), with_results()
    client, url, seen = script(make_staff()), "/api/v1/walks?page_size=4", []
    while url:
        page = client.get(url).json()
        seen.append([walk["id"] for walk in page["results"]])
        url = page["next"]
    assert [len(page) for page in seen] == [4, 2] and len({*seen[0], *seen[1]}) == 6


def test_filters():
    patient, other = with_results(), with_results()
    other.alerts.update(state="resolved")
    client = script(make_staff())
    for kind in ("walks", "days"):
        query = f"{kind}?patient={patient.pk}&since=2026-03-02&until=2026-03-02"
        assert listed(client, query, "date") == ["2026-03-02"]
    assert listed(client, "alerts?state=open&state=snoozed", "patient") == [patient.pk]
    assert listed(client, f"patients?identifier={other.identifier}") == [other.pk]
    assert listed(client, "devices?retired=false", "patient") == [patient.pk, other.pk]
    assert listed(client, f"days?patient={10**30}") == []


@pytest.mark.parametrize(
    "query", ["walks?patient_id=1", "walks?patient=P1", "days?since=May", "patients?identifier=%00"]
)
def test_a_wrong_filter_is_refused_by_name(query):
    response = script(make_staff()).get(f"/api/v1/{query}")
    assert response.status_code == 400
    assert list(response.json()) == [query.split("?")[1].split("=")[0]]


def test_a_token_is_shown_once_stored_hashed_and_can_be_revoked(client):
    nurse = make_staff()
    form = {"name": "Ward dashboard", "days": 30, "password": PASSWORD}
    token = (
        sign_in(client, nurse).post("/accounts/tokens/new/", form, follow=True).context["secret"]
    )
    assert token not in client.get("/accounts/me/").text + str(StaffToken.objects.values().get())
    program = Client(headers={"Authorization": f"Bearer {token}"})
    assert program.get("/api/v1/alerts").status_code == 200
    client.post(f"/accounts/tokens/{nurse.tokens.get().pk}/revoke/")
    assert program.get("/api/v1/alerts").status_code == 401


def test_a_token_ends_with_its_time_or_its_owner():
    late, leaver = make_staff(), make_staff()
    clients = [script(late), script(leaver)]
    late.tokens.update(expires_at=timezone.now())
    staffing.deactivate(None, leaver)
    staffing.reactivate(None, leaver)
    assert [client.get("/api/v1/alerts").status_code for client in clients] == [401, 401]


def test_the_openapi_document_is_valid_and_names_both_kinds_of_token(client):
    document = client.get("/api/v1/schema").json()
    validate_schema(document)
    assert {"staffToken": []} in document["paths"]["/api/v1/walks"]["get"]["security"]
    assert {"deviceToken": []} in document["paths"]["/api/v1/samples"]["post"]["security"]

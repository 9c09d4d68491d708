import io
import re
import time
from datetime import timedelta

import pytest
from axes.models import AccessAttempt
from django.contrib.sessions.models import Session
from django.core.management import call_command
from django.db import connection
from django.db.models import F
from django.test import Client
from django.test.utils import CaptureQueriesContext
from django.utils import timezone
from django.views.defaults import server_error

from patients import staff_tokens, staffing
from patients.models import AuditEvent, Staff
from tests.factories import PASSWORD, enrol, make_staff, sign_in
from tests.web.visits import NEW_PASSWORD, choose_password, give_password, is_signed_in
from web.accounts import lockout, sessions
from web.accounts.setup import setup_code
from web.accounts.tasks import mail_password_link

pytestmark = pytest.mark.django_db
POLL = {"X-Poll": "1"}


def guess(client, staff, times=5, **options):
    return [give_password(client, staff, "a guess", **options).status_code for _ in range(times)]


def test_signing_in_ignores_case_and_leads_only_to_this_site(client):
    nurse = make_staff()
    nurse.email = nurse.email.upper()
    response = give_password(client, nurse, next="https://elsewhere.example/")
    assert response.url == "/"
    assert is_signed_in(client)
    assert AuditEvent.objects.filter(actor=nurse, action="staff.signed-in").exists()
    client.post("/accounts/logout/")
    assert not is_signed_in(client)


def test_five_wrong_passwords_lock_that_account_for_a_while(client):
    nurse, colleague = make_staff(), make_staff()
    assert guess(client, nurse) == [200, 200, 200, 200, 429]
    nurse.email = nurse.email.upper()
    assert give_password(client, nurse).status_code == 429
    assert lockout.is_locked(nurse)
    assert give_password(Client(), colleague).status_code == 302
    assert "guess" not in str(list(AccessAttempt.objects.values()))
    AccessAttempt.objects.update(attempt_time=timezone.now() - timedelta(minutes=16))
    assert give_password(client, nurse).status_code == 302


def test_a_stranger_at_the_same_address_cannot_lock_out_a_known_browser(client):
    nurse = make_staff()
    give_password(client, nurse)
    client.post("/accounts/logout/")
    assert guess(Client(), nurse)[-1] == 429
    assert give_password(client, nurse).status_code == 302


def test_behind_a_proxy_only_the_address_that_it_adds_is_believed(settings):
    settings.PROXY_COUNT = 1
    nurse = make_staff()
    for number in range(5):
        stranger = Client(headers={"X-Forwarded-For": f"198.51.100.{number}, 2001:db8::{number}"})
        status = guess(stranger, nurse, times=1)
    assert status == [429]
    assert give_password(Client(headers={"X-Forwarded-For": "192.0.2.7"}), nurse).status_code == 302


def test_guesses_at_the_account_page_count_too(client):
    give_password(client, make_staff())
    form = {"name": "x", "days": 30, "password": "a guess"}
    assert [client.post("/accounts/tokens/new/", form).status_code for _ in range(5)][-1] == 429


def test_polling_does_not_put_off_the_idle_time_out_but_use_does(client):
    def wait(minutes):
        Session.objects.update(expire_date=F("expire_date") - timedelta(minutes=minutes))

    give_password(client, make_staff())
    wait(20)
    assert is_signed_in(client)
    wait(20)
    assert client.get("/accounts/me/", headers=POLL).status_code == 200
    wait(20)
    assert client.get("/accounts/me/", headers=POLL).status_code == 401
    assert client.get("/api/v1/patients").status_code == 401


def test_even_a_busy_session_ends(client):
    give_password(client, make_staff())
    session = client.session
    session["began_at"] = time.time() - sessions.LONGEST_S - 1
    session.save()
    assert not is_signed_in(client)


def test_a_devices_request_touches_neither_sessions_nor_staff(client):
    batch = {"unit": "g", "t_us": [1_700_000_000_000_000], "x": [0], "y": [0], "z": [1]}
    headers = {"Authorization": f"Bearer {enrol().token}"}
    with CaptureQueriesContext(connection) as queries:
        response = client.post("/api/v1/samples", batch, "application/json", headers=headers)
    assert response.status_code == 200 and not response.cookies
    assert not [query for query in queries if re.search("django_session|staff", query["sql"])]


def test_a_forgotten_password(client, settings, mailoutbox, monkeypatch):
    settings.EMAIL_CONFIGURED = True
    monkeypatch.setattr(mail_password_link, "delay", mail_password_link)
    nurse, thief = make_staff(), Client()
    give_password(thief, nurse)
    token = staff_tokens.issue(nurse, "stolen")
    guess(client, nurse)

    answers = [
        client.post("/accounts/reset/", {"email": email}, follow=True).context["messages"]
        for email in (nurse.email, nurse.email, "nobody@example.org")
    ]
    assert len({str(list(messages)) for messages in answers}) == 1
    assert len(mailoutbox) == 1
    link = re.search(r"http\S+", mailoutbox[0].body)[0]
    assert link.startswith(settings.SITE_URL)

    assert "too short" in choose_password(client, link, "short").text
    choose_password(client, link)
    assert not is_signed_in(client) and not is_signed_in(thief)
    assert staff_tokens.staff_for(token) is None
    assert "no longer works" in Client().get(link, follow=True).text
    assert give_password(client, nurse, NEW_PASSWORD).status_code == 302


def works(link):
    return 'type="password"' in Client().get(link, follow=True).text


def test_only_the_newest_password_link_works(client, settings, mailoutbox, monkeypatch):
    settings.EMAIL_CONFIGURED = True
    monkeypatch.setattr(mail_password_link, "delay", mail_password_link)
    nurse = make_staff()
    first = staffing.password_link(nurse)
    sign_in(client, make_staff("admin"))
    shown = client.post(f"/manage/staff/{nurse.pk}/password-link/", follow=True).context["secret"]
    mailed = re.search(r"http\S+", mailoutbox[-1].body)[0]
    assert [works(link) for link in (first, shown, mailed)] == [False, True, True]

    Client().post("/accounts/reset/", {"email": nurse.email})
    asked_for = re.search(r"http\S+", mailoutbox[-1].body)[0]
    assert [works(link) for link in (shown, mailed, asked_for)] == [False, False, True]


def test_a_password_cannot_be_changed_to_itself(client):
    nurse, refusal = make_staff(), "That is your present password"
    assert refusal in choose_password(client, staffing.password_link(nurse), PASSWORD).text
    give_password(client, nurse)
    same = {"new_password1": PASSWORD, "new_password2": PASSWORD}
    assert refusal in client.post("/accounts/password/", {"password": PASSWORD, **same}).text
    assert refusal not in client.post("/accounts/password/", {"password": "a guess", **same}).text


def test_without_mail_the_page_says_whom_to_ask(client):
    assert "Ask an admin" in client.get("/accounts/reset/").text


def test_changing_a_password_signs_out_other_browsers(client):
    nurse, other = make_staff(), Client()
    give_password(client, nurse)
    give_password(other, nurse)
    new = {"new_password1": NEW_PASSWORD, "new_password2": NEW_PASSWORD}
    assert "not your password" in client.post("/accounts/password/", {"password": "x", **new}).text
    client.post("/accounts/password/", {"password": PASSWORD, **new})
    assert is_signed_in(client) and not is_signed_in(other)


def test_the_command_line_lets_a_lone_admin_back_in(client, capsys):
    admin = make_staff("admin")
    guess(client, admin)
    call_command("recover_account", email=admin.email, lost_phone=True)
    assert not lockout.is_locked(admin)
    choose_password(client, capsys.readouterr().out.split()[-1])
    assert give_password(client, admin, NEW_PASSWORD).status_code == 302


def test_the_first_admin_needs_the_code_and_is_the_only_one(client):
    staffing.add_staff(None, "nurse@example.org", "nurse")
    form = {"email": "first@example.org", "password": PASSWORD, "again": PASSWORD}
    assert "not the code" in client.post("/setup/", {**form, "code": "1234-é"}).text
    code = setup_code()
    assert code not in client.get("/setup/").text
    assert "differ" in client.post("/setup/", {**form, "code": code, "again": "other"}).text
    client.post("/setup/", {**form, "code": code})
    assert is_signed_in(client) and setup_code() is None
    Client().post("/setup/", {**form, "code": code, "email": "second@example.org"})
    assert Staff.objects.filter(role="admin").count() == 1


def test_a_stranger_cannot_fill_the_disk_with_an_upload(client):
    assert (
        client.post("/accounts/login/", {"file": io.BytesIO(bytes(3_000_000))}).status_code == 413
    )


def test_a_form_from_another_site_changes_nothing(caplog):
    nurse = make_staff()
    client = sign_in(Client(enforce_csrf_checks=True), nurse)
    assert "The form has expired" in client.post("/accounts/logout/").text
    assert is_signed_in(client)
    link = staffing.password_link(nurse)
    assert client.post(link).status_code == 403
    assert "/accounts/reset/" in caplog.text and link.split("/")[-2] not in caplog.text


def test_the_fault_page_needs_no_database(rf, django_assert_num_queries):
    with django_assert_num_queries(0):
        assert "Something went wrong" in server_error(rf.get("/")).text


def test_a_tab_left_by_someone_else_gets_nothing(client):
    gone, nurse = make_staff(), make_staff()
    sign_in(client, nurse)
    for staff, status in ((gone, 401), (nurse, 200)):
        headers = {"X-Poll": "1", "X-Staff": str(staff.pk)}
        assert client.get("/alerts/", headers=headers).status_code == status


@pytest.mark.parametrize(
    ("posted_to", "lands_on"),
    [("/accounts/logout/", "/alerts/"), ("/accounts/tokens/1/revoke/", "/accounts/me/?a=b")],
)
def test_a_post_from_a_timed_out_page_leads_back_to_a_page(client, posted_to, lands_on):
    referer = {"Referer": "http://testserver/accounts/me/?a=b"}
    form = client.post(posted_to, headers=referer, follow=True)
    assert ("that was not saved" in form.text) == ("logout" not in posted_to)
    answer = give_password(client, make_staff(), next=form.context["next"])
    page = client.get(answer.url, follow=True)
    assert (page.status_code, page.wsgi_request.get_full_path()) == (200, lands_on)

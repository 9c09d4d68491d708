from types import SimpleNamespace

import pytest
from django.test import Client
from django_otp.plugins.otp_static.models import StaticToken

from patients import staff_tokens, staffing
from tests.factories import PASSWORD, make_staff, sign_in
from tests.web.visits import NEW_PASSWORD, app_code, choose_password, give_password, is_signed_in
from web.accounts import second_factor

pytestmark = pytest.mark.django_db


def add_app(client, path="/accounts/app/add/"):
    key = client.get(path).context["app_key"]
    response = client.post(path, {"code": app_code(key), "password": PASSWORD}, follow=True)
    return SimpleNamespace(key=key, recovery=response.context["secret"].split(), client=client)


def give_code(client, code):
    return client.post("/accounts/login/code/", {"code": code})


@pytest.fixture
def nurse():
    return make_staff()


@pytest.fixture
def app(nurse):
    return add_app(sign_in(Client(), nurse))


def test_the_password_alone_opens_neither_pages_nor_the_api(client, nurse, app):
    assert give_password(client, nurse, next="/accounts/me/").url == "/accounts/login/code/"
    assert not is_signed_in(client)
    assert client.get("/api/v1/patients").status_code == 401
    assert client.get("/accounts/login/app/").url == "/accounts/login/"  # no second app
    assert give_code(client, app_code(app.key, 1)).url == "/accounts/me/"
    assert is_signed_in(client)


def test_a_code_alone_is_no_use(client, app):
    give_code(client, app_code(app.key, 1))
    assert not is_signed_in(client)


def test_each_code_works_once(nurse, app):
    for code in (app_code(app.key, 1), app.recovery[0].upper()):
        for expected in (True, False):
            give_password(client := Client(), nurse)
            give_code(client, code)
            assert is_signed_in(client) == expected
    assert second_factor.recovery_codes_left(nurse) == 9


def test_wrong_codes_impose_a_wait(client, nurse, app, settings):
    settings.OTP_TOTP_THROTTLE_FACTOR = 1000
    give_password(client, nurse)
    assert "not right" in give_code(client, app_code(app.key, 9)).text
    assert "Wait a little" in give_code(client, app_code(app.key, 1)).text


def test_recovery_codes_are_shown_once_and_stored_hashed(app):
    assert len(set(app.recovery)) == 10
    assert app.recovery[0] not in app.client.get("/accounts/app/recovery-codes/").text
    assert not StaticToken.objects.filter(token__contains=app.recovery[0][:6]).exists()


def test_a_password_reset_does_not_skip_it(client, nurse, app):
    give_password(halfway := Client(), nurse)
    nurse.refresh_from_db()
    choose_password(client, staffing.password_link(nurse))
    give_password(client, nurse, NEW_PASSWORD)
    give_code(halfway, app.recovery[0])  # it had only the old password
    assert not is_signed_in(client) and not is_signed_in(halfway)


def test_turning_it_on_ends_what_the_password_alone_had_opened(client, nurse):
    other, token = sign_in(Client(), nurse), staff_tokens.issue(nurse, "old")
    add_app(sign_in(client, nurse))
    assert is_signed_in(client) and not is_signed_in(other)
    assert staff_tokens.staff_for(token) is None


def test_a_wrong_first_code_or_password_turns_nothing_on(client, nurse):
    key = sign_in(client, nurse).get("/accounts/app/add/").context["app_key"]
    client.post("/accounts/app/add/", {"code": app_code(key, 9), "password": PASSWORD})
    client.post("/accounts/app/add/", {"code": app_code(key), "password": "a guess"})
    assert not second_factor.is_on(nurse)


def test_removing_it_takes_the_password_and_a_code(nurse, app):
    app.client.post("/accounts/app/remove/", {"password": PASSWORD, "code": app_code(app.key, 9)})
    assert second_factor.is_on(nurse)
    app.client.post("/accounts/app/remove/", {"password": PASSWORD, "code": app.recovery[0]})
    assert not second_factor.is_on(nurse)


def test_when_compulsory_nothing_works_without_it(client, nurse, settings):
    earlier = sign_in(Client(), nurse)
    script = Client(headers={"Authorization": f"Bearer {staff_tokens.issue(nurse, 'old')}"})
    settings.SECOND_FACTOR_REQUIRED = True
    assert earlier.get("/api/v1/patients").status_code == 401
    assert script.get("/api/v1/patients").status_code == 401
    assert give_password(client, nurse).url == "/accounts/login/app/"
    assert not is_signed_in(client)
    assert len(add_app(client, "/accounts/login/app/").recovery) == 10
    assert is_signed_in(client)


def test_an_admin_helps_with_a_lost_phone(client, nurse, app):
    sign_in(client, make_staff("admin")).post(f"/manage/staff/{nurse.pk}/remove-app/")
    assert not second_factor.is_on(nurse) and not is_signed_in(app.client)

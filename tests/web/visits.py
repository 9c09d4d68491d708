"""Steps that tests of the account and admin pages share."""

import base64
import time

from django_otp.oath import TOTP

from tests.factories import PASSWORD

NEW_PASSWORD = "quite another pass phrase"


def give_password(client, staff, password=PASSWORD, **more):
    return client.post("/accounts/login/", {"username": staff.email, "password": password, **more})


def is_signed_in(client):
    return client.get("/accounts/me/").status_code == 200


def choose_password(client, link, password=NEW_PASSWORD):
    return client.post(client.get(link).url, {"new_password1": password, "new_password2": password})


def app_code(typed_key, steps_ahead=0):
    """What an authenticator app that was given this key shows."""
    app = TOTP(base64.b32decode(typed_key.replace(" ", "")))
    app.time = time.time() + 30 * steps_ahead
    return f"{app.token():06d}"

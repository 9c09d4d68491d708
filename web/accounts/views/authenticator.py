"""Adding an authenticator app, by choice or at a sign-in that insists on one."""

import base64
import secrets
from textwrap import wrap

from django.http import HttpRequest, HttpResponse

from patients.models import Staff
from web.accounts import second_factor, sessions
from web.one_time_secrets import redirect_with_secret

_OFFERED_KEY = "offered_app_key"


def app_details(request: HttpRequest, staff: Staff) -> dict[str, str]:
    app = second_factor.draft(staff, _offered_key(request))
    typed_key = " ".join(wrap(base64.b32encode(app.bin_key).decode(), 4))
    return {"app_url": app.config_url, "app_key": typed_key}


def turn_on(request: HttpRequest, staff: Staff, code: str) -> HttpResponse:
    recovery_codes = second_factor.turn_on(staff, _offered_key(request), code)
    del request.session[_OFFERED_KEY]
    request.session[sessions.PASSED_SECOND_FACTOR] = True
    sessions.end_all(staff, but=request.session.session_key)
    return redirect_with_secret(staff, " ".join(recovery_codes), "recovery_codes")


def _offered_key(request: HttpRequest) -> str:
    """Kept in the session, so that someone else with the password is never shown the same one."""
    return str(request.session.setdefault(_OFFERED_KEY, secrets.token_hex(20)))

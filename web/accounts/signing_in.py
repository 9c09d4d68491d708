"""From a right password to a session.

Nobody is signed in until they have passed their second factor, so no page or API can forget to ask.
"""

import time

from django.conf import settings
from django.contrib import auth
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.utils.crypto import constant_time_compare

from patients import audit
from patients.models import Staff
from web.accounts import lockout, second_factor, sessions

_HALFWAY = "halfway"
_HALFWAY_S = 15 * 60  # time enough to install an app


def after_password(request: HttpRequest, staff: Staff, next_url: str) -> HttpResponse:
    has_app = second_factor.is_on(staff)
    if not (has_app or settings.SECOND_FACTOR_REQUIRED):
        return _admit(request, staff, redirect(next_url))
    request.session.flush()
    request.session[_HALFWAY] = {
        "staff": staff.pk,
        "password": staff.get_session_auth_hash(),
        "until": time.time() + _HALFWAY_S,
        "next": next_url,
    }
    return redirect("login_code" if has_app else "login_add_app")


def halfway_staff(request: HttpRequest) -> Staff | None:
    """The person who has given their password in this session, but not yet their code."""
    halfway = request.session.get(_HALFWAY)
    if not halfway or halfway["until"] < time.time():
        return None
    staff = Staff.objects.filter(pk=halfway["staff"], is_active=True).first()
    if staff and constant_time_compare(halfway["password"], staff.get_session_auth_hash()):
        return staff
    return None


def after_second_factor(
    request: HttpRequest, staff: Staff, response: HttpResponse | None = None
) -> HttpResponse:
    next_url = request.session.pop(_HALFWAY)["next"]
    response = _admit(request, staff, response or redirect(next_url))
    request.session[sessions.PASSED_SECOND_FACTOR] = True
    return response


def _admit(request: HttpRequest, staff: Staff, response: HttpResponse) -> HttpResponse:
    request.session.clear_expired()
    auth.login(request, staff, backend="django.contrib.auth.backends.ModelBackend")
    sessions.note_activity(request.session)
    audit.record(staff, "staff.signed-in", address=lockout.client_address(request))
    lockout.remember_browser(response, staff)
    return response

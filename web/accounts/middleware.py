"""What holds for every request. One without a session cookie costs no query here."""

import re
from collections.abc import Callable
from typing import Any

from django.conf import settings
from django.contrib import auth
from django.contrib.auth.middleware import LoginRequiredMiddleware
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import redirect
from django.urls import reverse

from web.access import View, is_poll
from web.accounts import sessions

Handler = Callable[[HttpRequest], HttpResponseBase]

_PAGES_STAFF = "X-Staff"  # our scripts say whom their page was made for

CONTENT_SECURITY_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self' data:; "
    "connect-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
)


def protective_headers(get_response: Handler) -> Handler:
    def middleware(request: HttpRequest) -> HttpResponseBase:
        response = get_response(request)
        response.setdefault("Content-Security-Policy", CONTENT_SECURITY_POLICY)
        # Ward computers are shared: Back must not show the last person's patients.
        response.setdefault("Cache-Control", "no-store")
        return response

    return middleware


def session_limits(get_response: Handler) -> Handler:
    def middleware(request: HttpRequest) -> HttpResponseBase:
        if settings.SESSION_COOKIE_NAME in request.COOKIES and auth.SESSION_KEY in request.session:
            if sessions.must_end(request.session):
                auth.logout(request)
            elif _is_from_anothers_page(request):
                return HttpResponse(status=401)
            elif not is_poll(request):
                sessions.note_activity(request.session)
        return get_response(request)

    return middleware


class SignInRequired(LoginRequiredMiddleware):
    def process_view(self, request: HttpRequest, *view: Any) -> HttpResponseBase | None:
        if refusal := super().process_view(request, *view):
            return refusal
        if _is_large_upload(request) and not request.user.is_authenticated:
            return HttpResponse(status=413)  # even the sign-in page would spool it to disk
        return None

    def handle_no_permission(self, request: HttpRequest, view_func: View) -> HttpResponse:  # type: ignore[override]
        if is_poll(request) or _PAGES_STAFF in request.headers:
            return HttpResponse(status=401)  # a script would take the sign-in form for an answer
        if request.path == reverse("logout"):
            return redirect("login")
        if request.method == "POST":
            # Signing in ends with a GET, which many of these addresses refuse: go back to the form.
            return redirect(
                reverse("login", query={"next": _referring_page(request), "unsaved": 1})
            )
        return super().handle_no_permission(request, view_func)


def _is_from_anothers_page(request: HttpRequest) -> bool:
    """True for a tab that was opened by someone who has since signed out of this browser."""
    signed_in = request.session[auth.SESSION_KEY]
    return bool(request.headers.get(_PAGES_STAFF, signed_in) != signed_in)


def _referring_page(request: HttpRequest) -> str:
    """The sign-in page refuses one that leads to another site."""
    return re.sub(r"^\w+://[^/]*", "", request.headers.get("Referer", ""))


def _is_large_upload(request: HttpRequest) -> bool:
    if request.content_type != "multipart/form-data":
        return False
    length = request.META.get("CONTENT_LENGTH") or ""
    return str(length).isdecimal() and int(length) > settings.FILE_UPLOAD_MAX_MEMORY_SIZE

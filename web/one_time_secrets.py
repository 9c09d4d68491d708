"""Secrets that are shown once.

They cross the redirect in a short-lived cookie, so the server never stores them, and reloading
the page neither shows them again nor makes new ones.
"""

from typing import Any

from django.conf import settings
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render

from patients.models import Staff

_COOKIE = "shown-once"
_LIFE_S = 60


def redirect_with_secret(reader: Staff, secret: str, to: str, *args: Any) -> HttpResponse:
    response = redirect(to, *args)
    response.set_signed_cookie(
        _COOKIE,
        secret,
        salt=f"{reader.pk} {response.url}",
        max_age=_LIFE_S,
        path=response.url,
        secure=settings.SESSION_COOKIE_SECURE,
        httponly=True,
        samesite="Strict",
    )
    return response


def render_with_secret(
    request: HttpRequest, template: str, context: dict[str, Any]
) -> HttpResponse:
    """The template gets `secret`, which is empty from the second time on."""
    salt = f"{request.user.pk} {request.path}"
    secret = request.get_signed_cookie(_COOKIE, default="", salt=salt, max_age=_LIFE_S)
    response = render(request, template, context | {"secret": secret})
    if secret:
        response.delete_cookie(_COOKIE, path=request.path)
    return response

"""Whose wrong passwords are counted together.

The count is kept for each account, address and known browser. So a stranger who guesses, even
from behind the clinic's own proxy, cannot shut staff out of the browsers that they have used.
"""

import ipaddress
import secrets
from typing import Any

from axes.attempts import get_cool_off_threshold
from axes.models import AccessAttempt
from django.conf import settings
from django.db.models import QuerySet, Sum
from django.http import HttpRequest, HttpResponse
from django.utils.crypto import salted_hmac

from patients.models import Staff

_BROWSER_MEMORY_S = 365 * 24 * 3600


def counter_name(request: HttpRequest, credentials: dict[str, Any] | None) -> str:
    account = _account_key((credentials or {}).get("username") or "")
    browser = request.get_signed_cookie(_cookie_name(account), default="", salt=account)
    return f"{account}:{browser}"


def client_address(request: HttpRequest) -> str | None:
    """Only what our own proxies appended to X-Forwarded-For is believed."""
    forwarded = request.headers.get("X-Forwarded-For", "").split(",")
    hops = [*forwarded, request.META.get("REMOTE_ADDR", "")]
    try:
        address = ipaddress.ip_address(hops[-1 - settings.PROXY_COUNT].strip())
    except (IndexError, ValueError):
        return None
    if isinstance(address, ipaddress.IPv6Address):
        # One IPv6 subscriber has a whole /64 to choose from.
        return str(address.ipv4_mapped or ipaddress.IPv6Address(int(address) >> 64 << 64))
    return str(address)


def remember_browser(response: HttpResponse, staff: Staff) -> None:
    account = _account_key(staff.email)
    response.set_signed_cookie(
        _cookie_name(account),
        secrets.token_hex(8),
        salt=account,
        max_age=_BROWSER_MEMORY_S,
        path="/accounts/",
        secure=settings.SESSION_COOKIE_SECURE,
        httponly=True,
        samesite="Lax",
    )


def is_locked(staff: Staff) -> bool:
    """Whether any address or browser is now shut out of this account."""
    recent = _attempts(staff).filter(attempt_time__gte=get_cool_off_threshold())
    counts = recent.values("username", "ip_address").annotate(count=Sum("failures_since_start"))
    return counts.filter(count__gte=settings.AXES_FAILURE_LIMIT).exists()


def unlock(staff: Staff) -> None:
    _attempts(staff).delete()


def _attempts(staff: Staff) -> QuerySet[Any]:
    return AccessAttempt.objects.filter(username__startswith=_account_key(staff.email))


def _account_key(email: str) -> str:
    # Hashed, since people type passwords into the wrong box. Upper case, as the database compares.
    return salted_hmac("gaitmonitor.lockout", email.upper(), algorithm="sha256").hexdigest()[:32]


def _cookie_name(account: str) -> str:
    return f"known-{account[:8]}"

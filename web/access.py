"""Who may open which page. Sign-in itself is enforced for every route by middleware."""

from collections.abc import Callable
from functools import wraps
from typing import Any

from django.core.exceptions import PermissionDenied
from django.http import HttpRequest, HttpResponseBase
from django.shortcuts import get_object_or_404

from patients.models import CLINICIANS, Patient, Role, Staff

View = Callable[..., HttpResponseBase]


class StaffRequest(HttpRequest):
    user: Staff


def for_roles(*roles: Role) -> Callable[[View], View]:
    def guard(view: View) -> View:
        @wraps(view)
        def guarded(request: StaffRequest, *args: Any, **kwargs: Any) -> HttpResponseBase:
            if getattr(request.user, "role", None) not in roles:
                raise PermissionDenied
            return view(request, *args, **kwargs)

        guarded.roles = roles  # type: ignore[attr-defined]
        return guarded

    return guard


for_clinicians = for_roles(*CLINICIANS)
for_physicians = for_roles(Role.PHYSICIAN)
for_admins = for_roles(Role.ADMIN)
for_staff = for_roles(*Role)


def visible_patient(request: StaffRequest, patient_id: int) -> Patient:
    """Another team's patient is "not found", so that their existence stays private too."""
    patients = Patient.objects.visible_to(request.user).select_related("team")
    return get_object_or_404(patients, pk=patient_id)


def is_poll(request: HttpRequest) -> bool:
    """True for a page's automatic refresh, which is neither audited nor counted as use."""
    return request.method == "GET" and "X-Poll" in request.headers

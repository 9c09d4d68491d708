"""Who may post samples, and how often."""

from typing import Any

from django.conf import settings
from django.contrib.auth.models import AnonymousUser
from django.utils import timezone
from drf_spectacular.extensions import OpenApiAuthenticationExtension
from rest_framework.authentication import BaseAuthentication
from rest_framework.exceptions import AuthenticationFailed, Throttled
from rest_framework.request import Request

from patients.models import Device
from patients.tokens import digest
from recordings import sql

# A token bucket for each device, in the database so that it holds across processes.
_REFILLED = """
    least(%(burst)s, allowance.requests
        + %(per_s)s * greatest(0, date_part('epoch', clock_timestamp() - allowance.counted_at)))
"""
# Finding the device through the ORM, in a query of its own, would cost a fifth of a request.
_ADMIT = f"""
    WITH device AS (
        SELECT device_id AS id, serial
        FROM patients_devicetoken JOIN patients_device ON patients_device.id = device_id
        WHERE digest = %(digest)s AND revoked_at IS NULL AND retired_at IS NULL
            AND (expires_at IS NULL OR expires_at > %(now)s)
    ), taken AS (
        INSERT INTO recordings_allowance AS allowance (device_id, requests, counted_at)
        SELECT id, %(burst)s - 1, clock_timestamp() FROM device
        ON CONFLICT (device_id) DO UPDATE
            SET requests = {_REFILLED} - 1, counted_at = excluded.counted_at
            WHERE {_REFILLED} >= 1
        RETURNING true
    )
    SELECT id, serial, EXISTS (SELECT FROM taken) FROM device
"""


class DeviceTokenAuthentication(BaseAuthentication):
    """Admits only a device that is within its allowance, and makes `request.auth` that device."""

    def authenticate(self, request: Request) -> tuple[AnonymousUser, Device]:
        burst, per_s = settings.INTAKE_REQUEST_BURST, settings.INTAKE_REQUESTS_PER_S
        asked = {"digest": digest(self.token(request)), "burst": burst, "per_s": per_s}
        if not (found := sql.run(_ADMIT, asked | {"now": timezone.now()})):
            raise AuthenticationFailed("The token is unknown or has been revoked.")
        device_id, serial, within_allowance = found[0]
        if not within_allowance:
            raise Throttled(wait=1 / per_s)
        return AnonymousUser(), Device.from_db("default", ["id", "serial"], [device_id, serial])

    def token(self, request: Request) -> str:
        scheme, _, token = request.META.get("HTTP_AUTHORIZATION", "").partition(" ")
        if scheme.lower() != "bearer":
            raise AuthenticationFailed("Send the device's token as Authorization: Bearer TOKEN.")
        return str(token.strip())

    def authenticate_header(self, request: Request) -> str:
        return "Bearer"


class UrlTokenAuthentication(DeviceTokenAuthentication):
    def token(self, request: Request) -> str:
        return str((request.parser_context or {})["kwargs"]["token"])


class DeviceTokenScheme(OpenApiAuthenticationExtension):
    target_class = DeviceTokenAuthentication
    name = "deviceToken"

    def get_security_definition(self, auto_schema: Any) -> dict[str, str]:
        return {"type": "http", "scheme": "bearer", "description": "The token from enrolment."}

"""The bodies, for the OpenAPI document only: a serializer is too slow for 30,000 numbers."""

from typing import Any

from drf_spectacular.utils import OpenApiExample, OpenApiResponse
from rest_framework import serializers

from recordings.units import UNITS


def _column(meaning: str, **options: Any) -> serializers.ListField:
    value = serializers.FloatField(allow_null=True)
    return serializers.ListField(child=value, help_text=meaning, **options)


class BatchSerializer(serializers.Serializer):
    unit = serializers.ChoiceField(UNITS)
    t_us = serializers.ListField(
        child=serializers.IntegerField(min_value=0, max_value=2**63 - 1),
        help_text="UTC microseconds since 1970, in any order.",
    )
    x = _column("Acceleration, gravity included.")
    y = _column("As x.")
    z = _column("As x.")
    gx = _column("Angular rate in degrees a second.", required=False)
    gy = _column("As gx.", required=False)
    gz = _column("As gx.", required=False)


class SensorLoggerRowSerializer(serializers.Serializer):
    name = serializers.CharField()
    time = serializers.IntegerField(max_value=2**63 - 1, help_text="UTC nanoseconds since 1970.")
    values = serializers.DictField()


class SensorLoggerMessageSerializer(serializers.Serializer):
    payload = SensorLoggerRowSerializer(many=True)


class StoredSerializer(serializers.Serializer):
    accepted = serializers.IntegerField(help_text="New samples, now committed.")
    duplicates = serializers.IntegerField(help_text="Samples whose time was already stored.")
    rejected = serializers.IntegerField(help_text="Samples with an impossible time or value.")
    warnings = serializers.ListField(
        child=serializers.CharField(), required=False, help_text="Only if the clock seems wrong."
    )


class RefusalSerializer(serializers.Serializer):
    detail = serializers.CharField()


RESPONSES: dict[Any, OpenApiResponse] = {
    200: OpenApiResponse(StoredSerializer, "The samples are committed."),
    400: OpenApiResponse(RefusalSerializer, "The body is wrong, and nothing was stored."),
    401: OpenApiResponse(RefusalSerializer, "The token is unknown or revoked."),
    408: OpenApiResponse(RefusalSerializer, "The body stalled on its way: send it again."),
    413: OpenApiResponse(RefusalSerializer, "The body is over a limit: send smaller batches."),
    429: OpenApiResponse(RefusalSerializer, "Too many requests: send again after Retry-After."),
    503: OpenApiResponse(RefusalSerializer, "The database is away: send again after Retry-After."),
}

SENSOR_LOGGER_RESPONSES = {
    **RESPONSES,
    (499, "text/plain"): OpenApiResponse(str, "Advice, which the app shows to its user."),
}

BATCH_EXAMPLE = OpenApiExample(
    "Two samples",
    {
        "unit": "g",
        "t_us": [1767261600000000, 1767261600040000],
        "x": [0.012, 0.02],
        "y": [-0.981, -1.004],
        "z": [0.11, 0.094],
    },
    request_only=True,
)

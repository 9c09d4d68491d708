import logging
from contextlib import nullcontext
from functools import partial
from typing import Any

import orjson
from django.conf import settings
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from drf_spectacular.utils import extend_schema
from rest_framework.exceptions import APIException, Throttled
from rest_framework.renderers import JSONRenderer
from rest_framework.views import APIView

from common.errors import InputError
from patients.models import Device
from recordings.intake import bodies, guards, posts, receiving, schema
from recordings.intake.refusals import OUTAGES, record_refusal
from recordings.intake.sensor_logger import WrongSettings
from recordings.store import Stored

logger = logging.getLogger(__name__)

RETRY_AFTER_S = 5
SHOWN_TO_THE_USER = 499  # Sensor Logger displays the text of an answer with this status
_STATUS_OF_REFUSAL: dict[type, int] = {bodies.TooLarge: 413, bodies.CutOff: 408}


class IntakeView(APIView):
    """REST framework writes the OpenAPI document. A post goes round it, since it is slow."""

    authentication_classes = [guards.DeviceTokenAuthentication]
    permission_classes = []  # the authentication refuses all but devices,
    throttle_classes = []  # and counts their requests
    parser_classes = []  # the body is read under this package's own limits
    renderer_classes = [JSONRenderer]
    http_method_names = ["post"]
    route: str

    def dispatch(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponseBase:
        if request.method != "POST":
            return super().dispatch(request, *args, **kwargs)
        try:
            response = self.post(request, **kwargs)  # type: ignore[attr-defined]
        except (InputError, APIException, *OUTAGES) as error:
            response = _refusal(error)
            # The server runs these once it has sent the answer.
            response._resource_closers.append(partial(bodies.discard_rest, request.META))
        response["Content-Length"] = len(response.content)
        return response

    def receive(self, request: HttpRequest, token: str) -> HttpResponse:
        outcome = self._store(request, token)
        if not isinstance(outcome, Stored):
            raise outcome
        return _json(
            outcome.counts() | ({"warnings": [outcome.warning]} if outcome.warning else {})
        )

    def _store(self, request: HttpRequest, token: str) -> Stored | Exception:
        size_bytes = bodies.stated_size(request.META)
        if 0 < size_bytes <= min(posts.SMALL_BYTES, settings.INTAKE_MAX_BODY_BYTES):
            idling = request.META.get("gaitmonitor.idling", nullcontext)
            return posts.store_post(token, self.route, bodies.read(request.META, request), idling)
        device_id = guards.admit_one(token)  # first, so that a stranger's long body is never read
        try:
            body = bodies.read(request.META, request if size_bytes else None)
        except InputError as error:
            record_refusal(Device(pk=device_id), self.route, str(error), size_bytes)
            raise
        return receiving.store_alone(receiving.Sent(device_id, self.route, body))


def _refusal(error: Exception) -> Any:
    if isinstance(error, WrongSettings):
        return HttpResponse(str(error), "text/plain; charset=utf-8", SHOWN_TO_THE_USER)
    if isinstance(error, InputError):
        return _json({"detail": str(error)}, _STATUS_OF_REFUSAL.get(type(error), 400))
    if isinstance(error, Throttled):
        return _json({"detail": str(error)}, 429, {"Retry-After": str(error.wait)})  # type: ignore[attr-defined]
    if isinstance(error, APIException):
        return _json({"detail": str(error)}, 401, {"WWW-Authenticate": "Bearer"})
    logger.error("Samples could not be stored: %s", str(error).partition("\n")[0])
    detail = "The database cannot take samples now. Keep the batch and send it again."
    return _json({"detail": detail}, 503, {"Retry-After": str(RETRY_AFTER_S)})


def _json(
    content: object, status: int = 200, headers: dict[str, str] | None = None
) -> HttpResponse:
    return HttpResponse(orjson.dumps(content), "application/json", status, headers=headers)


class SamplesView(IntakeView):
    route = receiving.HTTP

    @extend_schema(
        operation_id="send_samples",
        summary="Send a batch of samples",
        tags=["devices"],
        request={"application/json": schema.BatchSerializer},
        responses=schema.RESPONSES,
        examples=[schema.BATCH_EXAMPLE],
    )
    def post(self, request: HttpRequest) -> HttpResponse:
        """The body may be gzipped. Sending it again is safe: each sample counts once."""
        return self.receive(request, guards.bearer_token(request.META))


class SensorLoggerView(IntakeView):
    route = receiving.SENSOR_LOGGER
    authentication_classes = [guards.UrlTokenAuthentication]

    @extend_schema(
        operation_id="push_from_sensor_logger",
        summary="Take a push from the Sensor Logger app",
        tags=["devices"],
        auth=[],
        request={"application/json": schema.SensorLoggerMessageSerializer},
        responses=schema.SENSOR_LOGGER_RESPONSES,
    )
    def post(self, request: HttpRequest, token: str) -> HttpResponse:
        """The device's token is in the path, since the app is given nothing but a URL."""
        return self.receive(request, token)

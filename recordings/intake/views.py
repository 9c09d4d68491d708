import logging
from functools import partial
from typing import Any

from django.http import HttpResponse, HttpResponseBase
from drf_spectacular.utils import extend_schema
from rest_framework.negotiation import BaseContentNegotiation
from rest_framework.renderers import JSONRenderer
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from common.errors import InputError
from patients.models import Device
from recordings.intake import bodies, guards, schema
from recordings.intake.batches import store_batch
from recordings.intake.refusals import OUTAGES, record_refusal
from recordings.intake.sensor_logger import WrongSettings, store_message
from recordings.store import Stored

logger = logging.getLogger(__name__)

RETRY_AFTER_S = 5
SHOWN_TO_THE_USER = 499  # Sensor Logger displays the text of an answer with this status
_STATUS_OF_REFUSAL: dict[type, int] = {bodies.TooLarge: 413, bodies.CutOff: 408}


class AlwaysJson(BaseContentNegotiation):
    """Small HTTP libraries send odd Accept headers, and no batch should be lost to one."""

    def select_renderer(self, request: Request, renderers: Any, format_suffix: Any = None) -> Any:
        return renderers[0], renderers[0].media_type


class IntakeView(APIView):
    authentication_classes = [guards.DeviceTokenAuthentication]
    permission_classes = []  # the authentication refuses all but devices,
    throttle_classes = []  # and counts their requests
    parser_classes = []  # the body is read under this package's own limits
    renderer_classes = [JSONRenderer]
    content_negotiation_class = AlwaysJson
    http_method_names = ["post"]
    route: str

    def store(self, device: Device, document: dict[str, Any]) -> Stored:
        raise NotImplementedError

    def receive(self, request: Request) -> HttpResponseBase:
        device = request.auth
        assert isinstance(device, Device)
        body = b""
        try:
            body = bodies.read(request.META, request.stream)
            stored = self.store(device, bodies.parse(body))
            warnings = {"warnings": [stored.warning]} if stored.warning else {}
            return Response(stored.counts() | warnings)
        except InputError as error:
            record_refusal(
                device, self.route, str(error), len(body) or bodies.stated_size(request.META)
            )
            if isinstance(error, WrongSettings):
                return HttpResponse(str(error), "text/plain; charset=utf-8", SHOWN_TO_THE_USER)
            return Response({"detail": str(error)}, _STATUS_OF_REFUSAL.get(type(error), 400))

    def finalize_response(self, request: Request, response: Any, *args: Any, **kwargs: Any) -> Any:
        if response.status_code >= 400:  # the server runs these once it has sent the answer
            response._resource_closers.append(partial(bodies.discard_rest, request.META))
        response = super().finalize_response(request, response, *args, **kwargs)
        if isinstance(response, Response):
            response.render()  # here, since `devices_first` goes round Django's own rendering
        response["Content-Length"] = len(response.content)
        return response

    def handle_exception(self, exc: Exception) -> Response:
        if not isinstance(exc, OUTAGES):
            return super().handle_exception(exc)
        logger.error("Samples could not be stored: %s", str(exc).partition("\n")[0])
        detail = "The database cannot take samples now. Keep the batch and send it again."
        return Response({"detail": detail}, 503, headers={"Retry-After": str(RETRY_AFTER_S)})


class SamplesView(IntakeView):
    route = "http"

    @extend_schema(
        operation_id="send_samples",
        summary="Send a batch of samples",
        tags=["devices"],
        request={"application/json": schema.BatchSerializer},
        responses=schema.RESPONSES,
        examples=[schema.BATCH_EXAMPLE],
    )
    def post(self, request: Request) -> HttpResponseBase:
        """The body may be gzipped. Sending it again is safe: each sample counts once."""
        return self.receive(request)

    def store(self, device: Device, document: dict[str, Any]) -> Stored:
        return store_batch(device, document)


class SensorLoggerView(IntakeView):
    route = "sensor-logger"
    authentication_classes = [guards.UrlTokenAuthentication]

    @extend_schema(
        operation_id="push_from_sensor_logger",
        summary="Take a push from the Sensor Logger app",
        tags=["devices"],
        auth=[],
        request={"application/json": schema.SensorLoggerMessageSerializer},
        responses=schema.SENSOR_LOGGER_RESPONSES,
    )
    def post(self, request: Request, token: str) -> HttpResponseBase:
        """The device's token is in the path, since the app is given nothing but a URL."""
        return self.receive(request)

    def store(self, device: Device, document: dict[str, Any]) -> Stored:
        return store_message(device, document)

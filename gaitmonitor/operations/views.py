from django.conf import settings
from django.contrib.auth.decorators import login_not_required
from django.db import Error
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.utils.crypto import constant_time_compare
from django.views.decorators.cache import never_cache
from prometheus_client import CONTENT_TYPE_LATEST

from alerts.service_health import SCHEDULER_SILENCE
from common.models import Heartbeat
from gaitmonitor.operations.metrics import exposition


@login_not_required
@never_cache
def health(request: HttpRequest) -> JsonResponse:
    """200 while this server can take samples. Stalled background work must not take it offline."""
    try:
        scheduled = Heartbeat.seen_within("sweep", SCHEDULER_SILENCE)
    except Error:
        return JsonResponse({"database": "unavailable"}, status=503)
    return JsonResponse({"database": "ok", "scheduler": "ok" if scheduled else "silent"})


@login_not_required
@never_cache
def metrics(request: HttpRequest) -> HttpResponse:
    given = request.headers.get("Authorization", "")
    if settings.METRICS_TOKEN and constant_time_compare(given, f"Bearer {settings.METRICS_TOKEN}"):
        return HttpResponse(exposition(), content_type=CONTENT_TYPE_LATEST)
    return HttpResponse(
        "Send GAITMONITOR_METRICS_TOKEN as a bearer token.\n",
        status=401,
        content_type="text/plain",
        headers={"WWW-Authenticate": "Bearer"},
    )

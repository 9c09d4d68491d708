from collections.abc import Callable

from django.http import HttpRequest, HttpResponseBase
from django.urls import Resolver404, resolve

Handler = Callable[[HttpRequest], HttpResponseBase]

_PATHS = ("/api/v1/samples", "/api/v1/sensor-logger/")


def devices_first(get_response: Handler) -> Handler:
    """Takes samples straight to their view: a device has no use for the middleware below."""

    def middleware(request: HttpRequest) -> HttpResponseBase:
        if request.method != "POST" or not request.path_info.startswith(_PATHS):
            return get_response(request)
        try:
            match = resolve(request.path_info, "recordings.urls")
        except Resolver404:
            return get_response(request)
        request.get_host()  # refuses a host that is not allowed
        return match.func(request, **match.kwargs)

    return middleware

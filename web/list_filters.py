"""Going back to a list as it was left, with its search, filters and page."""

from django.http import HttpRequest, QueryDict
from django.urls import reverse

from web.access import is_poll


def remember_filters(request: HttpRequest) -> None:
    if not is_poll(request):  # saving the session would put off the idle time-out
        request.session[_key(request.path)] = request.GET.urlencode()


def list_url(request: HttpRequest, name: str) -> str:
    path = reverse(name)
    came_from, _, query = request.headers.get("Referer", "").partition("?")
    # Another tab may have filtered the list differently since this one showed it.
    if came_from.partition("//")[2] == request.get_host() + path and not is_poll(request):
        request.session[_key(path)] = query
    return reverse(name, query=QueryDict(request.session.get(_key(path), "")))


def _key(path: str) -> str:
    return f"filters of {path}"

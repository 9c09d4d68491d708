"""Small HTTP posts that arrive together share their trips to the database, and their commit.

There is no timer. One thread stores whatever is waiting, and the posts that come meanwhile make
the next group.
"""

from collections import deque
from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass
from threading import Condition

from rest_framework.exceptions import APIException

from recordings.intake.guards import admit
from recordings.intake.receiving import Outcome, Sent, store_alone, store_together

SMALL_BYTES = 256 * 1024
_MOST_POSTS = 50


@dataclass
class _Post:
    token: str
    route: str
    body: bytes
    # A `Sent` has been admitted, but must still be stored alone.
    result: Outcome | Sent | Exception | None = None


_changed = Condition()
_waiting: deque[_Post] = deque()


def store_post(
    token: str, route: str, body: bytes, idling: Callable[[], AbstractContextManager]
) -> Outcome | Exception:
    """Returns only after the commit. `idling` tells the web server that this thread only waits."""
    post = _Post(token, route, body)
    with _changed:
        _waiting.append(post)
        is_first = _waiting[0] is post
    if not is_first:
        with idling(), _changed:
            _changed.wait_for(lambda: post.result is not None or _waiting[0] is post)
    if post.result is None:
        _store_those_waiting()
    assert post.result is not None
    return store_alone(post.result) if isinstance(post.result, Sent) else post.result


def _store_those_waiting() -> None:
    """They stay in the queue meanwhile, so that no other thread finds itself first."""
    with _changed:
        group = list(_waiting)[:_MOST_POSTS]
    results: list[Outcome | Sent | Exception]
    try:
        results = _results(group)
    except Exception as error:  # an outage, which each must answer
        results = [error] * len(group)
    with _changed:
        for post, result in zip(group, results, strict=True):
            post.result = result
            _waiting.popleft()
        _changed.notify_all()


def _results(group: list[_Post]) -> list[Outcome | Sent | Exception]:
    admitted = [
        found if isinstance(found, APIException) else Sent(found, post.route, post.body)
        for post, found in zip(group, admit([post.token for post in group]), strict=True)
    ]
    outcomes = iter(store_together([each for each in admitted if isinstance(each, Sent)]))
    return [(next(outcomes) or each) if isinstance(each, Sent) else each for each in admitted]

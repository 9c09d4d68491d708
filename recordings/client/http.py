from urllib.parse import urlsplit

import requests

from common.errors import InputError
from recordings.client.sending import TryAgain, TrySmaller

PATH = "/api/v1/samples"
_TIMEOUTS_S = (10, 120)  # to connect, and to answer
_COUNTS = ("accepted", "duplicates", "rejected")


class HttpTransport:
    def __init__(self, url: str, token: str, ca_file: str | None = None) -> None:
        self._url = url.rstrip("/").removesuffix(PATH) + PATH
        self._verify = ca_file or True
        self._session = requests.Session()
        self._session.headers.update(
            {"Content-Type": "application/json", "Content-Encoding": "gzip"}
        )
        self._token = token
        self._session.auth = self._authorise  # as a header, it would lose to a .netrc file

    def deliver(self, body: bytes) -> dict[str, int]:
        answer = self._post(body)
        status = answer.status_code
        if status == 413:
            raise TrySmaller
        if status in (408, 429) or status >= 500:
            after = answer.headers.get("Retry-After", "")
            raise TryAgain(f"The server answered {status}.", int(after) if after.isdecimal() else 0)
        try:
            document = answer.json()
            if status == 200:
                return {name: int(document[name]) for name in _COUNTS}
            cause = document["detail"]
        except (ValueError, KeyError, TypeError):
            moved = answer.headers.get("Location")
            cause = f"It points to {moved}." if moved else "Is --url the service's address?"
        raise InputError(f"The server answered {status}: {cause}")

    def close(self) -> None:
        self._session.close()

    def _authorise(self, request: requests.PreparedRequest) -> requests.PreparedRequest:
        request.headers["Authorization"] = f"Bearer {self._token}"
        return request

    def _post(self, body: bytes) -> requests.Response:
        try:
            return self._session.post(
                self._url, body, timeout=_TIMEOUTS_S, verify=self._verify, allow_redirects=False
            )
        except ValueError:
            raise InputError("--url is not a valid address.") from None
        except requests.RequestException as error:
            host = urlsplit(self._url).netloc.rpartition("@")[2]
            if "CERTIFICATE_VERIFY_FAILED" in str(error):
                raise InputError(
                    f"The certificate of {host} is not trusted. If the clinic has its own "
                    "authority, give it with --ca-file."
                ) from None
            raise TryAgain(f"No answer from {host}.") from None

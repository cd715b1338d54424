"""Work out why a request failed, whether to retry it, and what to tell the user."""

import re
from collections.abc import Iterator, Mapping
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from typing import NamedTuple

import requests
from urllib3.exceptions import ReadTimeoutError

from ...errors import RegionalError
from .cache import without_secrets

_TEMPORARY = (408, 425, 429)  # every other status from 400 to 499 is a refusal
_TRY_AGAIN = "Check your network connection and try again. The data downloaded so far are kept"
_CHECK_URL = "Check that the URL is correct and does not require a login"
_SET_CA_BUNDLE = (
    "If your network has its own certificate authority, set the environment variable "
    "REQUESTS_CA_BUNDLE to the path of that authority's PEM file"
)


class Failure(NamedTuple):
    cause: str
    advice: str = _TRY_AGAIN
    definite: bool = False
    """This is true if another try would get the same answer."""
    wait: float = 0
    """The server asks us to wait this many seconds."""


class BadReply(Exception):
    """The server answered, but not with what we asked for."""

    def __init__(self, failure: Failure) -> None:
        self.failure = failure


class Unavailable(RegionalError):
    """None of a file's URLs gave the file."""

    def __init__(self, failures: Mapping[str, Failure]) -> None:
        (url, first), *others = ((without_secrets(u), each) for u, each in failures.items())
        also = "".join(
            f". The alternative URL {url} also failed ({each.cause})" for url, each in others
        )
        super().__init__(f"{url} could not be downloaded ({first.cause}){also}. {first.advice}")
        self.definite = all(each.definite for each in failures.values())


def failure_of(error: Exception) -> Failure:
    """Convert an error from requests or GDAL to a `Failure`."""
    if isinstance(error, BadReply):
        return error.failure
    if isinstance(error, requests.HTTPError) and error.response is not None:
        wait = retry_after(error.response.headers)
        return _of_status(error.response.status_code)._replace(wait=wait)
    chain = list(_chain(error))
    text = " ".join(map(str, chain))
    if status := re.search(r"(?:response.code|HTTP error code)\W+([45]\d\d)", text):
        return _of_status(int(status[1]))
    if found := re.search(r"certificate (?:verify failed|problem): ([^(]+)", str(chain[-1]) + " ("):
        return Failure(f"TLS certificate refused: {found[1].strip()}", _SET_CA_BUNDLE, True)
    if any(isinstance(each, requests.Timeout | ReadTimeoutError) for each in chain):
        return Failure("the server did not answer in time")
    if isinstance(error, requests.exceptions.ChunkedEncodingError):
        return Failure("the server's response was incomplete")
    cause = getattr(chain[-1], "strerror", None) or str(chain[-1]) or type(error).__name__
    cause = re.sub(r"\S*https?://\S*|\?\S+", "", cause).strip(" :.")[:200]  # these may hold secrets
    if isinstance(error, requests.exceptions.SSLError):
        return Failure(f"TLS error: {cause}")
    if isinstance(error, requests.exceptions.ProxyError):
        return Failure(f"the proxy failed: {cause}")
    if isinstance(error, requests.exceptions.InvalidURL | requests.TooManyRedirects):
        return Failure(cause, _CHECK_URL, True)
    return Failure(cause)


def _chain(error: BaseException | None) -> Iterator[BaseException]:
    while error is not None:
        yield error
        error = error.__cause__ or error.__context__


def _of_status(status: int) -> Failure:
    if status < 500 and status not in _TEMPORARY:
        return Failure(f"HTTP {status}", _CHECK_URL, True)
    return Failure(f"HTTP {status}", "Try again later. The data downloaded so far are kept")


def retry_after(headers: Mapping[str, str]) -> float:
    """Return the seconds to wait that a Retry-After header asks for.

    A date is compared with the server's own clock, because ours may be wrong.
    """
    asked = headers.get("Retry-After", "").strip()
    if asked.isdecimal():
        return float(asked)
    then, now = _date(asked), _date(headers.get("Date", "")) or datetime.now(UTC)
    return max((then - now).total_seconds(), 0) if then else 0


def _date(text: str) -> datetime | None:
    try:
        date = parsedate_to_datetime(text)
    except (ValueError, OverflowError):
        return None
    return date if date.tzinfo else date.replace(tzinfo=UTC)

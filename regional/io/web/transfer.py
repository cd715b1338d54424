"""Make requests: at each of a file's URLs in turn, and again after a temporary failure."""

import re
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import NamedTuple, TypeVar

import requests
from rasterio.errors import RasterioIOError
from urllib3.exceptions import HTTPError

from .certificates import ca_bundle
from .failures import BadReply, Failure, Unavailable, failure_of

PAUSES = (1.0, 3.0, 10.0, 30.0)  # seconds before each further try
PATIENCE = 60  # read timeout in seconds
CONNECT_TIMEOUT = 15  # seconds to wait for a connection
LONGEST_WAIT = 120  # seconds; if a server asks for more, the user should decide
# Otherwise lengths and ranges would refer to the compressed bytes.
_AS_STORED = {"Accept-Encoding": "identity"}
_WEB_PAGE = Failure(
    "the URL returns a web page, perhaps a login page",
    "Give the direct URL of the file, or download the file yourself",
    True,
)
T = TypeVar("T")


def with_retries(urls: Sequence[str], attempt: Callable[[str], T], retry: bool = True) -> T:
    """Try `attempt` on each URL, and return the first success.

    Every URL is tried before any pause. Unless `retry`, each is tried only once.
    """
    failures: dict[str, Failure] = {}
    left = list(urls)
    for pause in (*(PAUSES if retry else ()), None):
        for url in left:
            try:
                return attempt(url)
            except (requests.RequestException, HTTPError, RasterioIOError, BadReply) as error:
                failures[url] = failure = failure_of(error)
            if failure.wait > LONGEST_WAIT:
                advice = f"The server asks you to wait. Try again in {failure.wait / 60:,.0f} min"
                failures[url] = failure._replace(advice=advice)
        left = [u for u in left if not failures[u].definite and failures[u].wait <= LONGEST_WAIT]
        if pause is None or not left:
            break
        time.sleep(max(pause, *(failures[url].wait for url in left)))
    raise Unavailable(failures)


@contextmanager
def get(
    url: str, headers: Mapping[str, str], session: requests.Session | None = None
) -> Iterator[requests.Response]:
    """Yield a reply whose body is not yet read.

    A range past the file's end is not an error here.
    """
    with (session or requests).get(
        url,
        headers={**_AS_STORED, **headers},
        stream=True,
        timeout=(CONNECT_TIMEOUT, PATIENCE),
        verify=ca_bundle() or True,
    ) as reply:
        if reply.status_code != requests.codes.range_not_satisfiable:
            reply.raise_for_status()
            if "text/html" in reply.headers.get("Content-Type", ""):
                raise BadReply(_WEB_PAGE)
        yield reply


def range_of(reply: requests.Response) -> tuple[int, int] | None:
    """Return the start of a partial reply and the size of the whole file, or else None."""
    found = re.fullmatch(r"bytes (\d+)-\d+/(\d+)", reply.headers.get("Content-Range", ""))
    partial = reply.status_code == requests.codes.partial_content
    return (int(found[1]), int(found[2])) if found and partial else None


def version_of(reply: requests.Response) -> str:
    """Return text that changes when the file does. It is empty if the server gives no validator."""
    return " ".join(reply.headers.get(name, "") for name in ("ETag", "Last-Modified")).strip()


class Remote(NamedTuple):
    """This holds what a request for the first bytes of a file reveals."""

    url: str
    size: int | None
    has_ranges: bool
    version: str
    signature: bytes


def probe(url: str) -> Remote:
    """Request a file's first bytes.

    Use GET, because some servers and all signed URLs refuse HEAD.
    """
    with get(url, {"Range": "bytes=0-7"}) as reply:
        span, length = range_of(reply), reply.headers.get("Content-Length", "")
        whole = reply.status_code == requests.codes.ok and length.isdecimal()
        size = span[1] if span else int(length) if whole else None
        signature = next(reply.iter_content(8), b"")
        if span and len(signature) < min(8, span[1]):
            raise BadReply(Failure("the server's response was incomplete"))
        return Remote(url, size, span is not None, version_of(reply), signature)

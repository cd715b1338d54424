"""Fetch one whole file, with retries, going on from where an earlier try ended."""

import time
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

import requests
from rasterio.errors import RasterioIOError
from urllib3.exceptions import HTTPError

from ...errors import RegionalError
from .cache import without_secrets
from .catalogue import reached_at

PAUSES = (1.0, 3.0, 10.0, 30.0)  # seconds before each further try
PATIENCE = 60  # seconds without a byte
_AS_STORED = {"Accept-Encoding": "identity"}  # else lengths and ranges are of other bytes
T = TypeVar("T")


def persisting(url: str, attempt: Callable[[], T]) -> T:
    for pause in (*PAUSES, None):
        try:
            return attempt()
        except (requests.RequestException, HTTPError, RasterioIOError) as error:
            reply = getattr(error, "response", None)
            cause = type(error).__name__ if reply is None else f"HTTP {reply.status_code}"
            hopeless = reply is not None and reply.status_code in (400, 401, 403, 404, 410)
            if pause is None or hopeless:
                break
            time.sleep(pause)
    raise RegionalError(
        f"{without_secrets(reached_at(url))} could not be fetched ({cause}). Check the address and "
        "the network, and try again: what has come so far is kept"
    )


def size_of(url: str) -> int | None:
    """In bytes, if the server tells."""
    try:
        reply = requests.head(reached_at(url), headers=_AS_STORED, timeout=10, allow_redirects=True)
        return int(reply.headers["Content-Length"]) if reply.ok else None
    except (requests.RequestException, KeyError, ValueError):
        return None


def fetch_file(url: str, path: Path, tell: Callable[[str], None]) -> None:
    part, version = (path.with_name(f".{path.name}.{end}") for end in ("part", "version"))
    persisting(url, lambda: _continue(url, part, version, tell))
    part.replace(path)
    version.unlink()


def _continue(url: str, part: Path, version: Path, tell: Callable[[str], None]) -> None:
    """The server sends only the rest if the file is still the same version, and otherwise all."""
    held = part.stat().st_size if part.exists() else 0
    same = version.read_text() if held and version.exists() else ""
    headers = _AS_STORED | ({"Range": f"bytes={held}-", "If-Range": same} if same else {})
    with requests.get(reached_at(url), headers=headers, stream=True, timeout=PATIENCE) as reply:
        resumed = reply.status_code == requests.codes.partial_content
        fits = reply.headers.get("Content-Range", "").startswith(f"bytes {held}-")
        if reply.status_code == requests.codes.range_not_satisfiable or (resumed and not fits):
            part.unlink(missing_ok=True)
            raise requests.RequestException
        reply.raise_for_status()
        if "text/html" in reply.headers.get("Content-Type", ""):
            raise RegionalError(
                f"{without_secrets(url)} gives a web page, perhaps to log in. Name the file "
                "itself, or download it by hand"
            )
        with part.open("ab" if resumed else "wb", buffering=0) as file:
            version.write_text(reply.headers.get("ETag") or reply.headers.get("Last-Modified", ""))
            for block in reply.iter_content(2**16):  # raises if short of the stated length
                file.write(block)
                tell(f"{file.tell() / 1e6:,.0f} MB")

"""Fetch one whole file, resuming where an earlier try ended."""

import json
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import requests

from . import transfer
from .cache import Download, without_secrets
from .catalogue import candidates
from .failures import BadReply, Failure


def fetch_file(download: Download, progress: Callable[[str], None]) -> str:
    """Fetch a whole file into the cache, and return the URL that answered."""
    path = download.path
    part, note = (path.with_name(f".{path.name}.{end}") for end in ("part", "version"))
    url = transfer.with_retries(
        candidates(download.url), lambda at: _continue(at, part, note, progress)
    )
    part.replace(path)
    note.unlink()
    return url


def _validator(reply: requests.Response) -> str:
    """Return a validator for If-Range, which must not be a weak ETag (RFC 9110, section 13.1.5)."""
    tag = reply.headers.get("ETag", "")
    return tag if tag and not tag.startswith("W/") else reply.headers.get("Last-Modified", "")


def _continue(url: str, part: Path, note: Path, progress: Callable[[str], None]) -> str:
    """Resume a download. The server sends the rest if the file is unchanged, or else all of it."""
    downloaded, headers, version = part.stat().st_size if part.exists() else 0, {}, None
    with suppress(OSError, ValueError, TypeError):
        source, validator, version = json.loads(note.read_text())
        if downloaded and validator and source == without_secrets(url):
            headers = {"Range": f"bytes={downloaded}-", "If-Range": validator}
    with transfer.get(url, headers) as reply:
        span, resumed = transfer.range_of(reply), reply.status_code != requests.codes.ok
        same = headers and transfer.version_of(reply) == version  # some servers ignore If-Range
        if resumed and not (same and span and span[0] == downloaded):
            part.unlink(missing_ok=True)
            raise BadReply(Failure("the server sent the wrong part of the file"))
        with part.open("ab" if resumed else "wb", buffering=0) as file:
            seen = without_secrets(url), _validator(reply), transfer.version_of(reply)
            note.write_text(json.dumps(seen))
            for block in reply.iter_content(2**16):  # raises if short of the stated length
                file.write(block)
                progress(f"{file.tell() / 1e6:,.0f} MB")
            if span and file.tell() < span[1]:
                raise BadReply(Failure("the server's response was incomplete"))
    return url

"""Read a file on the web like a local one, using HTTP range requests."""

import hashlib
import io
from collections.abc import Callable
from pathlib import Path
from typing import Any

import requests

from ..storage import atomically
from . import transfer
from .cache import without_secrets
from .failures import BadReply, Failure

BLOCK = 2**13  # bytes; smaller reads are rounded out to whole blocks, to save requests


class Inconsistent(Exception):
    """The file changed after its first bytes were read, or the server stopped giving ranges."""


class RemoteFile(io.RawIOBase):
    """This remote file caches each range in `folder`, so a resumed download does not refetch it."""

    def __init__(
        self, remote: transfer.Remote, folder: Path, progress: Callable[[str], None], retry: bool
    ) -> None:
        self._remote, self._progress, self._retry = remote, progress, retry
        identity = repr((without_secrets(remote.url), remote.size, remote.version))
        self._folder = folder / hashlib.sha256(identity.encode()).hexdigest()[:20]
        self._size, self._position, self._received = remote.size or 0, 0, 0
        self._session = requests.Session()
        self.failure: Exception | None = None
        """This is the first error. A library that reads this file may hide it or report another."""

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        self._position = offset + (0, self._position, self._size)[whence]
        return self._position

    def close(self) -> None:
        self._session.close()
        super().close()

    def readinto(self, buffer: Any) -> int:
        if self.failure:
            raise self.failure
        start, stop = self._position, min(self._position + len(buffer), self._size)
        if stop <= start:
            return 0
        try:
            if stop - start >= BLOCK:
                data = self._range(start, stop)
            else:
                firsts = range(start - start % BLOCK, stop, BLOCK)
                blocks = b"".join(self._range(at, min(at + BLOCK, self._size)) for at in firsts)
                data = blocks[start % BLOCK :][: stop - start]
        except Exception as error:
            self.failure = error
            raise
        memoryview(buffer).cast("B")[: len(data)] = data
        self._position = stop
        return len(data)

    def _range(self, start: int, stop: int) -> bytes:
        path = self._folder / f"{start}-{stop}"
        if path.exists():
            return path.read_bytes()
        data = transfer.with_retries(
            [self._remote.url], lambda url: self._request(url, start, stop), self._retry
        )
        with atomically(path) as file:
            file.write(data)
        self._received += len(data)
        self._progress(f"{self._received / 1e6:,.0f} MB")
        return data

    def _request(self, url: str, start: int, stop: int) -> bytes:
        with transfer.get(url, {"Range": f"bytes={start}-{stop - 1}"}, self._session) as reply:
            same = transfer.version_of(reply) == self._remote.version
            if not same or transfer.range_of(reply) != (start, self._size):
                raise Inconsistent
            if len(data := reply.content) != stop - start:
                raise BadReply(Failure("the server's response was incomplete"))
            return data

"""Locate downloads in the cache that all recipes share. Nothing here uses the network."""

import hashlib
import os
import re
from pathlib import Path
from typing import NamedTuple
from urllib.parse import unquote, urlsplit

import platformdirs

Bounds = tuple[float, float, float, float]


def is_url(text: str) -> bool:
    return text.lower().startswith(("http://", "https://"))


def is_netcdf(url: str) -> bool:
    return bool(re.search(r"\.nc4?($|\?)", url, re.I))


def without_secrets(text: str) -> str:
    """Remove the password and the query from a URL, for use in messages and records."""
    return re.sub(r"//[^/]*@", "//", text).split("?")[0] if is_url(text) else text


class Download(NamedTuple):
    """A download is a file or, with `bounds` in degrees, a window of a file or a set of tiles."""

    url: str
    bounds: Bounds | None = None
    coarsen: int = 1

    @property
    def path(self) -> Path:
        """Return the file's path in the cache. The file exists only once it is complete.

        The file keeps its original name, which may hold a date or a depth.
        """
        root = os.environ.get("REGIONAL_CACHE") or platformdirs.user_cache_dir("regional")
        name = re.sub(r"[^\w.-]|^\.", "_", unquote(urlsplit(self.url).path).split("/")[-1])
        key = repr(tuple(self))
        if self.tiled:  # Older caches use the plain key, and may hold repeated columns and no sea.
            key += "own columns"
        digest = hashlib.sha256(key.encode()).hexdigest()[:20]
        return Path(root).absolute() / "downloads" / digest / (name or "download")

    @property
    def tiled(self) -> bool:
        return "{tile}" in self.url

    @property
    def whole(self) -> "Download":
        return Download(self.url)

    @property
    def origin(self) -> Path:
        """Return the path of the note, beside the file, that records which URL answered."""
        return self.path.with_name(".origin")

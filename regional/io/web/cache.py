"""Where a download is kept, for all recipes. Nothing here uses the network."""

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
    """For messages and records: a URL loses its password and its query."""
    return re.sub(r"//[^/]*@", "//", text).split("?")[0] if is_url(text) else text


class Download(NamedTuple):
    """A file; or, with `bounds` in degrees, that window of the file or of a set of tiles."""

    url: str
    bounds: Bounds | None = None
    coarsen: int = 1

    @property
    def path(self) -> Path:
        """It keeps its name, which may hold a date or a depth. It exists only when whole."""
        root = os.environ.get("REGIONAL_CACHE") or platformdirs.user_cache_dir("regional")
        name = re.sub(r"[^\w.-]|^\.", "_", unquote(urlsplit(self.url).path).split("/")[-1])
        key = repr(tuple(self))
        if self.tiled:  # under the plain key, a cache may hold repeated columns, and no sea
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
        """A note beside the file, with the URL that answered."""
        return self.path.with_name(".origin")

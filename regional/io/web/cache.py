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


def without_secrets(text: str) -> str:
    """For messages and records: an address loses its password and its query."""
    return re.sub(r"//[^/]*@", "//", text).split("?")[0] if is_url(text) else text


class Download(NamedTuple):
    """A file; or, with `bounds` in degrees, that window of a GeoTIFF or of a set of tiles."""

    url: str
    bounds: Bounds | None = None
    coarsen: int = 1

    @property
    def path(self) -> Path:
        """It keeps its name, which may hold a date or a depth. It exists only when whole."""
        root = os.environ.get("REGIONAL_CACHE") or platformdirs.user_cache_dir("regional")
        name = re.sub(r"[^\w.-]|^\.", "_", unquote(urlsplit(self.url).path).split("/")[-1])
        digest = hashlib.sha256(repr(tuple(self)).encode()).hexdigest()[:20]
        return Path(root).absolute() / "downloads" / digest / (name or "download")

    @property
    def tiled(self) -> bool:
        return "{tile}" in self.url

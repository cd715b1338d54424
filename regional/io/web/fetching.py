"""Bring a download into the cache, or say how large it is."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from filelock import FileLock
from rasterio.errors import RasterioIOError

from ...core.simd.threads import on_threads
from ...errors import RegionalError
from . import tiles, transfer, windows
from .cache import Download

CONNECTIONS = 4


def bytes_needed(download: Download) -> int | None:
    """At most; None if the server does not tell."""
    if download.tiled:
        pieces = tiles.tiles_of(download).values()
        return tiles.tile_bytes(download) * sum(not piece.path.exists() for piece in pieces)
    try:
        return windows.window_bytes(download) if download.bounds else transfer.size_of(download.url)
    except RasterioIOError:
        return None


def fetch(download: Download, tell: Callable[[str], None]) -> None:
    """`tell` hears how far it has come."""
    with _claim(download) as wanted:
        if wanted and download.tiled:
            fetch(tiles.listing(download), tell)
            pieces = list(tiles.tiles_of(download).values())
            for done, _ in enumerate(on_threads(_fetch_tile, CONNECTIONS, pieces), 1):
                tell(f"{done} of {len(pieces)} tiles")
            tiles.join_tiles(download)
        elif wanted and download.bounds:
            windows.fetch_window(download, download.bounds)
        elif wanted:
            transfer.fetch_file(download.url, download.path, tell)


def _fetch_tile(piece: Download) -> None:
    with _claim(piece) as wanted:
        if wanted:
            tiles.fetch_tile(piece)


@contextmanager
def _claim(download: Download) -> Iterator[bool]:
    """Whether it is still to be fetched, once any other process has done with it."""
    folder = download.path.parent
    if download.path.exists():
        yield False
        return
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with FileLock(folder / ".lock"):
            yield not download.path.exists()
    except OSError as error:
        raise RegionalError(
            f"it cannot be kept in {folder.parent} ({error}). Free some space, or set "
            "REGIONAL_CACHE to another folder"
        ) from None

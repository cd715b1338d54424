"""Download a file into the cache, or estimate its size."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial

from filelock import FileLock

from ...core.simd.threads import on_threads
from ...errors import RegionalError
from . import chunks, tiles, transfer, windows
from .cache import Download, is_netcdf, without_secrets
from .catalogue import candidates
from .files import fetch_file

CONNECTIONS = 4
MOST_PROBED = 40  # `bytes_needed` probes at most this many tiles, spread over the region.

Progress = Callable[[str], None]


def bytes_needed(download: Download) -> int | None:
    """Return an upper bound on the bytes to download, or None if the server does not say.

    No request is retried, and nothing is cached.
    """
    if download.tiled:
        listed = tiles.tiles_of(download, _tile_names(download)).values()
        pieces = [piece for piece in listed if not piece.path.exists()]
        list(on_threads(_probe, CONNECTIONS, pieces[:: len(pieces) // MOST_PROBED + 1]))
        return tiles.tile_bytes(download) * len(pieces)
    if download.bounds is None:
        return _probe(download).size
    if download.whole.path.exists():
        return 0
    if is_netcdf(download.url):
        return chunks.crop_bytes(download, download.bounds)
    return windows.window_bytes(download, download.bounds)


def _probe(download: Download) -> transfer.Remote:
    return transfer.with_retries(candidates(download.url), transfer.probe, retry=False)


def _tile_names(download: Download) -> str:
    def read(url: str) -> str:
        with transfer.get(url, {}) as reply:
            return reply.content.decode("utf-8", "replace")

    if (listing := tiles.listing(download)).path.exists():
        return listing.path.read_text("utf-8", "replace")
    return transfer.with_retries(candidates(listing.url), read, retry=False)


def fetch(download: Download, progress: Progress) -> None:
    """Fetch a download into the cache, calling `progress` with messages about its progress."""
    with _claim(download) as wanted:
        if not wanted:
            return
        if download.tiled:
            _fetch_tiles(download, progress)
        elif url := _fetch_one(download, progress):
            download.origin.write_text(without_secrets(url), "utf-8")


def _fetch_one(download: Download, progress: Progress) -> str | None:
    """Fetch one file or a window of it, and return the URL that answered, if that is known."""
    bounds, whole = download.bounds, download.whole
    if bounds is None:
        return fetch_file(download, progress)
    netcdf = is_netcdf(download.url)
    by_ranges = partial(chunks.fetch_crop, progress=progress) if netcdf else windows.fetch_window
    if not whole.path.exists() and (url := by_ranges(download, bounds)):
        return url
    fetch(whole, progress)
    (chunks.crop_whole if netcdf else windows.crop_whole)(download, bounds)
    return whole.origin.read_text("utf-8") if whole.origin.exists() else None


def _fetch_tiles(download: Download, progress: Progress) -> None:
    fetch(tiles.listing(download), progress)
    pieces = tiles.tiles_of(download, _tile_names(download))
    for done, _ in enumerate(on_threads(_fetch_tile, CONNECTIONS, list(pieces.values())), 1):
        progress(f"{done} of {len(pieces)} tiles")
    tiles.join_tiles(download, pieces)


def _fetch_tile(piece: Download) -> None:
    with _claim(piece) as wanted:
        if wanted:
            tiles.fetch_tile(piece)


@contextmanager
def _claim(download: Download) -> Iterator[bool]:
    """Lock a download against other processes, and yield whether it still has to be fetched."""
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
            f"the download cannot be saved in the cache folder {folder.parent} ({error}). Free "
            "some disk space, or set the environment variable REGIONAL_CACHE to another folder"
        ) from None

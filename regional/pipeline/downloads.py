"""The addresses that a recipe names: fetch them, size them up, and record them."""

import time
from collections.abc import Iterator
from datetime import UTC, datetime
from typing import Any

from pydantic import BaseModel

from ..errors import naming
from ..io.spec import FileSpec
from ..io.web.cache import Download, without_secrets
from ..io.web.catalogue import producer_of
from .progress import LOG_EVERY, Progress
from .recipe import Recipe


def _specs(part: Any) -> Iterator[FileSpec]:
    if isinstance(part, FileSpec):
        yield part
    elif isinstance(part, BaseModel | dict | list):
        for each in part if isinstance(part, list) else dict(part).values():
            yield from _specs(each)


def downloads_of(recipe: Recipe) -> list[Download]:
    return list(dict.fromkeys(each for spec in _specs(recipe) for each in spec.downloads))


def lacking(recipe: Recipe) -> list[Download]:
    return [download for download in downloads_of(recipe) if not download.path.exists()]


def fetch_all(recipe: Recipe, shown: Progress) -> None:
    left, told = lacking(recipe), time.monotonic()

    def tell(amount: str) -> None:
        nonlocal told
        if time.monotonic() - told > LOG_EVERY / 2:
            told = time.monotonic()
            shown.say(f"    {amount}")

    for number, download in enumerate(left, 1):
        from ..io.web.fetching import fetch  # late, as most runs need no network

        shown.say(f"Fetching {number} of {len(left)}: {download.path.name}")
        with naming(download.path.name):
            fetch(download, tell)


def amounts(downloads: list[Download]) -> list[str]:
    """Lines for `regional check`. It asks the servers for sizes, and keeps nothing."""
    from ..io.web.fetching import bytes_needed

    sizes = {download: bytes_needed(download) for download in downloads}
    lines = [
        f"{without_secrets(download.url)}: "
        + ("no answer about its size" if size is None else f"{size / 1e6:,.1f} MB")
        for download, size in sizes.items()
    ]
    total, unknown = sum(filter(None, sizes.values())), list(sizes.values()).count(None)
    rest = f", and {unknown} files of unknown size" if unknown else ""
    return [*lines, f"To download: up to {total / 1e6:,.1f} MB{rest}."]


def describe_downloads(recipe: Recipe) -> dict[str, list[Any]]:
    """For `run.json`."""
    downloads = downloads_of(recipe)
    fetched = [
        {
            "url": without_secrets(each.url),
            "bounds": each.bounds,
            "bytes": (stat := each.path.stat()).st_size,
            "time": datetime.fromtimestamp(stat.st_mtime, UTC).isoformat(timespec="seconds"),
        }
        for each in downloads
    ]
    rows = (row for each in downloads if (row := producer_of(each.url)))
    credits = dict.fromkeys(f"{row.title}: {row.credit}. Licence: {row.licence}." for row in rows)
    return {"fetched": fetched, "credits": list(credits)}


def discreet(part: Any) -> Any:
    """A recipe for others' eyes, without the passwords and tokens of its addresses."""
    if isinstance(part, dict):
        return {key: discreet(each) for key, each in part.items()}
    if isinstance(part, list):
        return [discreet(each) for each in part]
    return without_secrets(part) if isinstance(part, str) else part

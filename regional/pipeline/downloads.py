"""Fetch the URLs that a recipe names, estimate their sizes, and record them."""

import time
from collections.abc import Iterator
from datetime import UTC, datetime
from typing import Any
from urllib.parse import urlsplit

from pydantic import BaseModel

from ..errors import RegionalError
from ..io.spec import FileSpec
from ..io.web.cache import Download, without_secrets
from ..io.web.catalogue import CHIRPS, CLIMATES, producer_of
from .progress import LOG_EVERY, Progress
from .recipe import Recipe
from .regions import map_bounds, outline_of, with_windows


def _specs(part: Any) -> Iterator[FileSpec]:
    if isinstance(part, FileSpec):
        yield part
    elif isinstance(part, BaseModel | dict | list):
        for each in part if isinstance(part, list) else dict(part).values():
            yield from _specs(each)


def downloads_of(recipe: Recipe) -> list[Download]:
    specs = _specs(with_windows(recipe))
    return list(dict.fromkeys(each for spec in specs for each in spec.downloads))


def lacking(recipe: Recipe) -> list[Download]:
    return [download for download in downloads_of(recipe) if not download.path.exists()]


def fetch_all(recipe: Recipe, shown: Progress) -> None:
    left, last_shown = lacking(recipe), time.monotonic()

    def tell(amount: str) -> None:
        nonlocal last_shown
        if time.monotonic() - last_shown > LOG_EVERY / 2:
            last_shown = time.monotonic()
            shown.say(f"    {amount}")

    for number, download in enumerate(left, 1):
        # The import is late because most runs need no network.
        from ..io.web.failures import Unavailable
        from ..io.web.fetching import fetch

        shown.say(f"Fetching {number} of {len(left)}: {download.path.name}")
        try:
            fetch(download, tell)
        except RegionalError as error:
            advice = _other_climate(recipe, download) if isinstance(error, Unavailable) else []
            raise RegionalError("\n".join([f"{download.path.name}: {error}", *advice])) from None


def _other_climate(recipe: Recipe, failed: Download) -> list[str]:
    """If a climate source failed, suggest a command that drafts the region with another source."""
    source, downloads = producer_of(failed.url), downloads_of(recipe)
    if source not in (*CLIMATES.values(), CHIRPS):
        return []
    used = [producer_of(each.url) for each in downloads]
    others = [name for name, row in CLIMATES.items() if row != source]
    name = max(others, key=lambda other: CLIMATES[other] in used)
    drafted = next((each.bounds for each in downloads if each.tiled), map_bounds(recipe.grid))
    drafted = drafted or failed.bounds
    bounds = " ".join(f"{v:g}" for v in outline_of(drafted)) if drafted else "W S E N"
    daily = " --daily" * (CHIRPS in used and source != CHIRPS)
    return [
        (
            "If that server stays unavailable, draft a recipe with another source of climate "
            f"data: regional init --bounds {bounds}{daily} --climate {name} --output {name}.toml"
        )
    ]


def survey(recipe: Recipe) -> tuple[list[str], list[str]]:
    """Return the lines that `regional check` prints about pending downloads, and the problems.

    A refused request is a problem. A busy or unreachable server is not, because it may answer
    later.
    """
    from ..io.web.failures import Unavailable
    from ..io.web.fetching import bytes_needed

    lines, problems, advice = list[str](), list[str](), list[str]()
    sizes, silent = list[int | None](), set[str | None]()
    refused: dict[str | None, list[str]] = {}
    for download in lacking(recipe):
        size, host = None, urlsplit(download.url).hostname
        try:
            size = None if host in silent else bytes_needed(download)
        except RegionalError as error:
            unavailable = isinstance(error, Unavailable)
            advice = advice or (_other_climate(recipe, download) if unavailable else [])
            if not isinstance(error, Unavailable) or error.definite:
                refused.setdefault(host, []).append(f"{download.path.name}: {error}")
                continue
            lines.append(f"Warning: {error}")
            silent.add(host)
        sizes.append(size)
        amount = "size unknown" if size is None else f"{size / 1e6:,.1f} MB"
        lines.append(f"{without_secrets(download.url)}: {amount}")
    for host, (first, *others) in refused.items():
        problems += [
            first,
            *[f"{len(others)} more files on {host} cannot be downloaded either"] * bool(others),
        ]
    total, unknown = sum(filter(None, sizes)), sizes.count(None)
    rest = f", and {unknown} files of unknown size" if unknown else ""
    lines.append(f"To download: up to {total / 1e6:,.1f} MB{rest}.")
    return (lines, problems + advice) if problems else (lines + advice, [])


def describe_downloads(recipe: Recipe) -> dict[str, list[Any]]:
    """Describe the downloaded files and their credits for `run.json`."""
    downloads = downloads_of(recipe)
    fetched = [
        {
            "url": without_secrets(each.url),
            "served_from": each.origin.read_text("utf-8") if each.origin.exists() else None,
            "bounds": each.bounds,
            "bytes": (stat := each.path.stat()).st_size,
            "time": datetime.fromtimestamp(stat.st_mtime, UTC).isoformat(timespec="seconds"),
        }
        for each in downloads
    ]
    rows = (row for each in downloads if (row := producer_of(each.url)))
    credits = dict.fromkeys(f"{row.title}: {row.credit}. Licence: {row.licence}." for row in rows)
    return {"fetched": fetched, "credits": list(credits)}


def redact(part: Any) -> Any:
    """Return a copy of a recipe without the passwords and tokens in its URLs."""
    if isinstance(part, dict):
        return {key: redact(each) for key, each in part.items()}
    if isinstance(part, list):
        return [redact(each) for each in part]
    return without_secrets(part) if isinstance(part, str) else part

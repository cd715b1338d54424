"""Open a GeoTIFF on the web with GDAL, and write the copy that the cache keeps."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import rasterio
from affine import Affine

from ..storage import aside
from ..workspace import GDAL_CACHE
from . import transfer
from .certificates import gdal_options
from .failures import BadReply, Failure

_SIGNATURES = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")


def probe(url: str) -> transfer.Remote:
    """Check that a URL gives a GeoTIFF before GDAL opens it.

    GDAL hides a reply's headers, and often its status.
    """
    remote = transfer.probe(url)
    if not remote.signature.startswith(_SIGNATURES):
        raise BadReply(Failure("the file is not a GeoTIFF", "Check the URL", True))
    return remote


@contextmanager
def opened(url: str) -> Iterator[Any]:
    name = f"/vsicurl/{url}"
    options = {
        "GDAL_DISABLE_READDIR_ON_OPEN": "EMPTY_DIR",
        "CPL_VSIL_CURL_NON_CACHED": name,  # otherwise GDAL caches a failed request
        "GDAL_HTTP_CONNECTTIMEOUT": transfer.CONNECT_TIMEOUT,
        "GDAL_HTTP_LOW_SPEED_TIME": transfer.PATIENCE,
        "GDAL_HTTP_LOW_SPEED_LIMIT": 1,
        **gdal_options(),
    }
    with rasterio.Env(**options), rasterio.open(name, driver="GTiff") as raster:
        yield raster


def stretched(affine: Affine, whole: Any, shape: Sequence[int]) -> Affine:
    """Return the affine transform of a raster or window that was read into another shape."""
    (a, b, c, d, e, f), across, down = affine[:6], whole.width / shape[1], whole.height / shape[0]
    return Affine(a * across, b * down, c, d * across, e * down, f)


@contextmanager
def written(
    path: Path, shape: Sequence[int], dtype: Any, affine: Affine, crs: Any, nodata: Any
) -> Iterator[Any]:
    layout: dict[str, Any] = dict(zip(("count", "height", "width"), shape, strict=True))
    layout |= {"dtype": dtype, "transform": affine, "crs": crs, "nodata": nodata, "tiled": True}
    with (
        rasterio.Env(GDAL_CACHEMAX=GDAL_CACHE),
        aside(path) as partial,
        rasterio.open(
            partial, "w", "GTiff", compress="zstd", bigtiff="if_safer", **layout
        ) as raster,
    ):
        yield raster

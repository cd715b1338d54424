"""Read only a window of a GeoTIFF on the web, and keep it as a small one."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
import rasterio.windows
from affine import Affine
from rasterio.enums import Resampling

from ...errors import RegionalError
from ...geometry.grids import DEGREES, parse_crs, transform
from ..workspace import GDAL_CACHE, aside
from . import transfer
from .cache import Bounds, Download, without_secrets
from .catalogue import reached_at


@contextmanager
def opened(url: str) -> Iterator[Any]:
    address = f"/vsicurl/{reached_at(url)}"
    options = {
        "GDAL_DISABLE_READDIR_ON_OPEN": "EMPTY_DIR",
        "CPL_VSIL_CURL_NON_CACHED": address,  # or GDAL would remember a failure
        "GDAL_HTTP_CONNECTTIMEOUT": transfer.PATIENCE,
        "GDAL_HTTP_LOW_SPEED_TIME": transfer.PATIENCE,
        "GDAL_HTTP_LOW_SPEED_LIMIT": 1,
    }
    with rasterio.Env(**options), rasterio.open(address, driver="GTiff") as raster:
        yield raster


def _window_in(raster: Any, bounds: Bounds, url: str) -> Any:
    """From a lattice of points, since an interrupted projection may tear the outline."""
    west, south, east, north = bounds
    lon = np.linspace(west, east + 360 * (east < west), 200)
    points = np.meshgrid(np.where(lon > 180, lon - 360, lon), np.linspace(south, north, 200))
    if raster.crs is None:
        raise RegionalError(f"{without_secrets(url)} has no CRS; remove bounds to fetch it whole")
    x, y = transform(*points, DEGREES, parse_crs(raster.crs.to_wkt()))
    if raster.crs.is_geographic and raster.bounds.right > 181:
        x = x % 360
    known = np.isfinite(x + y)
    a, b, c, d, e, f = (~raster.transform)[:6]
    columns, rows = a * x[known] + b * y[known] + c, d * x[known] + e * y[known] + f
    spans = [
        (max(math.floor(at.min()) - 2, 0), min(math.ceil(at.max()) + 2, count))
        for at, count in ((rows, raster.height), (columns, raster.width))
    ]
    if any(start >= stop for start, stop in spans):
        raise RegionalError(f"{without_secrets(url)} lies outside its bounds; correct them")
    return rasterio.windows.Window.from_slices(*spans)


def stretched(affine: Affine, whole: Any, shape: Sequence[int]) -> Affine:
    """For a raster or window that was read into another shape."""
    (a, b, c, d, e, f), across, down = affine[:6], whole.width / shape[1], whole.height / shape[0]
    return Affine(a * across, b * down, c, d * across, e * down, f)


def window_bytes(download: Download) -> int:
    """Before compression."""
    with opened(download.url) as raster:
        window = _window_in(raster, download.bounds or (-180, -90, 180, 90), download.url)
        size = np.dtype(raster.dtypes[0]).itemsize
        return int(window.width * window.height * raster.count * size)


def fetch_window(download: Download, bounds: Bounds) -> None:
    def attempt() -> None:
        with opened(download.url) as raster:
            window = _window_in(raster, bounds, download.url)
            shape = [math.ceil(n / download.coarsen) for n in (window.height, window.width)]
            values = raster.read(
                window=window, out_shape=(raster.count, *shape), resampling=Resampling.average
            )
            affine = stretched(raster.window_transform(window), window, shape)
            with written(
                download.path, values.shape, values.dtype, affine, raster.crs, raster.nodata
            ) as copy:
                copy.write(values)
                copy.descriptions, copy.units = raster.descriptions, raster.units
                copy.scales, copy.offsets = raster.scales, raster.offsets
                for band in (0, *raster.indexes):
                    copy.update_tags(band, **raster.tags(band))

    transfer.persisting(download.url, attempt)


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

"""Read only a window of a GeoTIFF on the web, and cache it as a small GeoTIFF."""

import math
from typing import Any

import numpy as np
import rasterio
from affine import Affine
from rasterio.enums import Resampling
from rasterio.errors import RasterioIOError
from rasterio.windows import Window

from ...errors import RegionalError
from ...geometry.grids import DEGREES, parse_crs, transform
from . import transfer
from .cache import Bounds, Download, without_secrets
from .catalogue import candidates, is_optional
from .geotiffs import opened, probe, stretched, written

MARGIN = 2  # cells


def _windows_in(raster: Any, download: Download, bounds: Bounds) -> list[Any]:
    """Return the raster's window for these bounds, or two that meet at a global raster's edge.

    An optional source may have none. The windows come from a lattice of points, because an
    interrupted projection would break an outline apart.
    """
    (west, south, east, north), name = bounds, without_secrets(download.url)
    lon = np.linspace(west, east + 360 * (east < west), 200)
    points = np.meshgrid(np.where(lon > 180, lon - 360, lon), np.linspace(south, north, 200))
    if raster.crs is None:
        raise RegionalError(
            f"{name} has no CRS, so it cannot be cropped. Remove bounds to download the whole file"
        )
    x, y = transform(*points, DEGREES, parse_crs(raster.crs.to_wkt()))
    if raster.crs.is_geographic and raster.bounds.right > 181:
        x = x % 360
    a, b, c, d, e, f = (~raster.transform)[:6]
    known = np.isfinite(x + y)
    x, y = np.where(known, x, np.nan), np.where(known, y, np.nan)
    columns, rows = a * x + b * y + c, d * x + e * y + f
    down, across = _span(rows[known], raster.height), _span(columns[known], raster.width)
    if down[0] >= down[1] or across[0] >= across[1]:
        if is_optional(download.url):
            return []
        raise RegionalError(
            f"{name} covers no part of the area given by bounds. Correct bounds in the recipe"
        )
    is_global = raster.crs.is_geographic and not b and abs(raster.width - 360 * a) < 0.5
    if is_global and columns[0, -1] < columns[0, 0]:
        step = download.coarsen
        tail = step * math.ceil((raster.width - columns[0, 0] + MARGIN) / step)
        head = step * math.ceil((columns[0, -1] + MARGIN) / step)
        if tail + head < raster.width:
            parts = (raster.width - tail, raster.width), (0, head)
            return [Window.from_slices(down, part) for part in parts]
    return [Window.from_slices(down, across)]


def _span(places: Any, count: int) -> tuple[int, int]:
    if not places.size:
        return 0, 0
    return max(math.floor(places.min()) - MARGIN, 0), min(math.ceil(places.max()) + MARGIN, count)


def window_bytes(download: Download, bounds: Bounds) -> int | None:
    """Estimate the uncompressed bytes of the blocks that hold the window."""

    def attempt(url: str) -> int | None:
        if not (remote := probe(url)).has_ranges:
            return remote.size
        with opened(url) as raster:
            level = max(k for k in (1, *raster.overviews(1)) if k <= download.coarsen)
            block, cells = raster.block_shapes[0], 0
            for window in _windows_in(raster, download, bounds):
                cells += math.prod(
                    side * (math.ceil(stop / level / side) - start // level // side)
                    for (start, stop), side in zip(window.toranges(), block, strict=True)
                )
            size = int(cells * raster.count * np.dtype(raster.dtypes[0]).itemsize)
            return min(size, remote.size or size)

    return transfer.with_retries(candidates(download.url), attempt, retry=False)


def fetch_window(download: Download, bounds: Bounds) -> str | None:
    """Fetch a window of a GeoTIFF by range requests.

    Return the URL that answered, or None if the whole file must be fetched instead.
    """

    def attempt(url: str) -> str | None:
        if not probe(url).has_ranges:
            return None
        with opened(url) as raster:
            _copy(raster, download, bounds)
        return url

    return transfer.with_retries(candidates(download.url), attempt)


def crop_whole(download: Download, bounds: Bounds) -> None:
    """Copy the window from the whole file in the cache."""
    try:
        with rasterio.open(download.whole.path) as raster:
            _copy(raster, download, bounds)
    except RasterioIOError as error:
        raise RegionalError(
            f"the region cannot be copied from the downloaded file {download.whole.path} "
            f"({error}). Check that the disk has free space. Then delete the downloaded file and "
            "try again"
        ) from None


def _copy(raster: Any, download: Download, bounds: Bounds) -> None:
    if not (windows := _windows_in(raster, download, bounds)):
        return _write_empty(download, bounds)
    parts = []
    for window in windows:
        shape = [math.ceil(n / download.coarsen) for n in (window.height, window.width)]
        parts.append(
            raster.read(
                window=window, out_shape=(raster.count, *shape), resampling=Resampling.average
            )
        )
    values = np.concatenate(parts, axis=2)
    affine = stretched(raster.window_transform(windows[0]), windows[0], parts[0].shape[1:])
    with written(
        download.path, values.shape, values.dtype, affine, raster.crs, raster.nodata
    ) as copy:
        copy.write(values)
        copy.descriptions, copy.units = raster.descriptions, raster.units
        copy.scales, copy.offsets = raster.scales, raster.offsets
        for band in (0, *raster.indexes):
            copy.update_tags(band, **raster.tags(band))


def _write_empty(download: Download, bounds: Bounds) -> None:
    west, south, east, north = bounds
    affine = Affine((east - west + 360 * (east < west)) / 2, 0, west, 0, (south - north) / 2, north)
    with written(download.path, (1, 2, 2), "float32", affine, "EPSG:4326", np.nan) as copy:
        copy.write(np.full((1, 2, 2), np.nan, "f4"))

"""Build one terrain from the one-degree tiles of the Copernicus elevation model."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import rasterio
from affine import Affine
from rasterio.enums import Resampling
from rasterio.windows import Window

from ...errors import RegionalError
from . import transfer
from .cache import Bounds, Download
from .catalogue import candidates
from .columns import Columns, columns_of, elevation_on
from .geotiffs import opened, probe, stretched, written

SIDE = 1200  # rows of a tile, whose first cell is centred on its north-west corner
COARSENINGS = [k for k in range(1, 121) if SIDE % k == 0]
MOST_CELLS = 4_000_000_000
_ONLY_SEA = (
    "the area given by bounds contains only sea. Check that bounds are in the order west, south, "
    "east, north"
)


class Tile(NamedTuple):
    west: int
    south: int

    @property
    def name(self) -> str:
        lon, lat = (self.west + 180) % 360 - 180, self.south
        return f"{'NS'[lat < 0]}{abs(lat):02}_00_{'EW'[lon < 0]}{abs(lon):03}_00"


def listing(download: Download) -> Download:
    """Return the download that lists all tiles.

    An unlisted tile is sea; a listed one is required.
    """
    return Download(download.url.split("{tile}")[0].rpartition("/")[0] + "/tileList.txt")


def _box(download: Download) -> Bounds:
    assert download.bounds
    west, south, east, north = download.bounds
    return west, south, east + 360 * (east < west), north


def tiles_of(download: Download, listed: str) -> dict[Tile, Download]:
    """Return the download of each tile in the region that has land. `listed` is the tile list."""
    west, south, east, north = _box(download)
    cells = (east - west) * (north - south) * (SIDE / download.coarsen) ** 2
    if download.coarsen not in COARSENINGS or cells > MOST_CELLS:
        raise RegionalError(
            f"coarsen must be a divisor of {SIDE:,}, and the elevation map must have at most "
            f"{MOST_CELLS:,} cells. Set coarsen to a larger divisor"
        )
    tiles = (
        Tile(lon, lat)
        for lat in range(math.floor(south), math.ceil(north))
        for lon in range(math.floor(west), math.ceil(east))
    )
    pieces = {
        tile: Download(download.url.replace("{tile}", tile.name), None, download.coarsen)
        for tile in tiles
        if tile.name in listed
    }
    if not pieces:
        raise RegionalError(_ONLY_SEA)
    return pieces


def tile_bytes(download: Download) -> int:
    """Return a tile's uncompressed size in bytes, using its overviews at a half and a quarter."""
    overview = max(k for k in (1, 2, 4) if k <= download.coarsen)
    return 4 * (SIDE // overview) ** 2


def fetch_tile(piece: Download) -> None:
    """Fetch one tile into the cache.

    It keeps its own columns, which are fewer towards the poles.
    """

    def read(raster: Any) -> tuple[Any, Affine]:
        shape = SIDE // piece.coarsen, math.ceil(raster.width / piece.coarsen)
        elevation = raster.read(out_shape=(1, *shape), resampling=Resampling.average, masked=True)
        return elevation, stretched(raster.transform, raster, shape)

    def attempt(url: str) -> tuple[Any, Affine]:
        if probe(url).has_ranges:
            with opened(url) as raster:
                return read(raster)
        with (
            transfer.get(url, {}) as reply,
            rasterio.MemoryFile(reply.content) as file,
            file.open() as raster,
        ):
            return read(raster)

    elevation, affine = transfer.with_retries(candidates(piece.url), attempt)
    with written(piece.path, elevation.shape, "float32", affine, "EPSG:4326", np.nan) as copy:
        copy.write(elevation.astype("f4").filled(np.nan))


def _commonest_columns(download: Download, pieces: Mapping[Tile, Download]) -> Columns:
    """Choose the columns that cover most of the region.

    In a tie, choose fewer columns, which make squarer cells.
    """
    (west, south, east, north), areas = _box(download), dict[Columns, float]()
    for tile, piece in pieces.items():
        width = min(tile.west + 1, east) - max(tile.west, west)
        height = min(tile.south + 1, north) - max(tile.south, south)
        columns = columns_of(piece.path, download.coarsen)
        areas[columns] = areas.get(columns, 0) + width * height
    return max(areas, key=lambda columns: (round(areas[columns], 6), -columns.number))


def join_tiles(download: Download, pieces: Mapping[Tile, Download]) -> None:
    """Join the tiles into one GeoTIFF. The sea stays at 0 m, but an all-sea tile becomes a gap."""
    (west, south, east, north), side = _box(download), SIDE // download.coarsen
    across, edge = columns = _commonest_columns(download, pieces)
    left, top = math.floor(west * across), math.ceil(north * side)
    shape = top - math.floor(south * side), math.ceil(east * across) - left
    affine = Affine(1 / across, 0, left / across + edge, 0, -1 / side, top / side + 0.5 / SIDE)
    paths = {tile: piece.path for tile, piece in pieces.items()}
    with written(download.path, (1, *shape), "float32", affine, "EPSG:4326", np.nan) as joined:
        joined.units, land = ["m"], False
        for tile, path in paths.items():
            row, column = top - (tile.south + 1) * side, tile.west * across - left
            neighbours = (paths.get(Tile(tile.west + step, tile.south)) for step in (-1, 1))
            part = elevation_on(columns, path, *neighbours)[
                max(-row, 0) : shape[0] - row, max(-column, 0) : shape[1] - column
            ]
            if np.nan_to_num(part).any():
                joined.write(part, 1, window=Window(max(column, 0), max(row, 0), *part.shape[::-1]))
                land = True
        if not land:
            raise RegionalError(_ONLY_SEA)

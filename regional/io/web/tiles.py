"""One terrain from the Copernicus elevation model's tiles of one degree."""

import math
from typing import NamedTuple

import numpy as np
import rasterio
from affine import Affine
from rasterio.enums import Resampling
from rasterio.windows import Window

from ...errors import RegionalError
from . import transfer
from .cache import Bounds, Download
from .windows import opened, stretched, written

SIDE = 1200  # cells of a tile, the first of which is centred on its north-west corner
COARSENINGS = [k for k in range(1, 121) if SIDE % k == 0]
MOST_CELLS = 4_000_000_000


class Tile(NamedTuple):
    west: int
    south: int

    @property
    def name(self) -> str:
        lon, lat = (self.west + 180) % 360 - 180, self.south
        return f"{'NS'[lat < 0]}{abs(lat):02}_00_{'EW'[lon < 0]}{abs(lon):03}_00"


def listing(download: Download) -> Download:
    """The names of all tiles. One that is not listed is sea; one that is listed must come."""
    return Download(download.url.split("{tile}")[0].rpartition("/")[0] + "/tileList.txt")


def _box(download: Download) -> Bounds:
    assert download.bounds
    west, south, east, north = download.bounds
    return west, south, east + 360 * (east < west), north


def tiles_of(download: Download) -> dict[Tile, Download]:
    """Those with land, or all until the listing is here."""
    west, south, east, north = _box(download)
    cells = (east - west) * (north - south) * (SIDE / download.coarsen) ** 2
    if download.coarsen not in COARSENINGS or cells > MOST_CELLS:
        raise RegionalError(
            f"coarsen must divide {SIDE:,}, and leave no more than {MOST_CELLS:,} cells; raise it"
        )
    names = listing(download).path
    listed = names.read_text("utf-8", "replace") if names.exists() else None
    tiles = (
        Tile(lon, lat)
        for lat in range(math.floor(south), math.ceil(north))
        for lon in range(math.floor(west), math.ceil(east))
    )
    return {
        tile: Download(download.url.replace("{tile}", tile.name), None, download.coarsen)
        for tile in tiles
        if listed is None or tile.name in listed
    }


def tile_bytes(download: Download) -> int:
    """Before compression. The tiles hold overviews at a half and a quarter."""
    overview = max(k for k in (1, 2, 4) if k <= download.coarsen)
    return 4 * (SIDE // overview) ** 2


def fetch_tile(piece: Download) -> None:
    def attempt() -> None:
        side = SIDE // piece.coarsen
        with opened(piece.url) as raster:
            heights = raster.read(
                out_shape=(1, side, side), resampling=Resampling.average, masked=True
            )
            affine = stretched(raster.transform, raster, (side, side))
        with written(piece.path, heights.shape, "float32", affine, "EPSG:4326", np.nan) as copy:
            copy.write(heights.astype("f4").filled(np.nan))

    transfer.persisting(piece.url, attempt)


def join_tiles(download: Download) -> None:
    """The sea, which the tiles hold as exactly zero, becomes a gap: rivers end there."""
    (west, south, east, north), side = _box(download), SIDE // download.coarsen
    left, top = math.floor(west * side), math.ceil(north * side)
    shape = top - math.floor(south * side), math.ceil(east * side) - left
    affine = Affine(1 / side, 0, left / side - 0.5 / SIDE, 0, -1 / side, top / side + 0.5 / SIDE)
    with written(download.path, (1, *shape), "float32", affine, "EPSG:4326", np.nan) as joined:
        joined.units, land = ["m"], False
        for tile, piece in tiles_of(download).items():
            row, column = top - (tile.south + 1) * side, tile.west * side - left
            with rasterio.open(piece.path) as raster:
                part = raster.read(1)[
                    max(-row, 0) : shape[0] - row, max(-column, 0) : shape[1] - column
                ]
            part[part == 0] = np.nan
            if np.isfinite(part).any():
                joined.write(part, 1, window=Window(max(column, 0), max(row, 0), *part.shape[::-1]))
                land = True
        if not land:
            raise RegionalError("its bounds hold only sea. They go west, south, east, north")

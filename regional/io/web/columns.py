"""Bring elevation tiles of different widths onto the same columns.

Copernicus's tiles have fewer columns towards the poles. A repeated column would make steps in
every slope, and rivers would zigzag along those steps. So heights are interpolated instead.
"""

import math
from pathlib import Path
from typing import NamedTuple

import numpy as np
import rasterio

from ...core.arrays import Array


class Columns(NamedTuple):
    """This describes the columns in one degree of longitude."""

    number: int
    edge: float
    """This is the offset in degrees from the whole meridian to the first column's western edge."""

    @property
    def centres(self) -> Array:
        return self.edge + (np.arange(self.number) + 0.5) / self.number


def columns_of(path: Path, coarsen: int = 1) -> Columns:
    """Return a cached tile's columns. With `coarsen`, return no more than it should hold."""
    with rasterio.open(path) as raster:
        edge, number = raster.transform.c - round(raster.transform.c), raster.width
    if edge > -1e-6:
        return Columns(number, round(edge, 9))
    original = round(-0.5 / edge)  # the producer centres the first column on the meridian
    return Columns(min(number, math.ceil(original / coarsen)), -0.5 / original)


def read_heights(path: Path) -> tuple[Array, Columns]:
    """Read a tile's heights and columns, dropping the repeated columns that older caches hold."""
    columns = columns_of(path)
    with rasterio.open(path) as raster:
        heights = raster.read(1)
    if heights.shape[1] > columns.number:
        middles = (np.arange(columns.number) + 0.5) * heights.shape[1] / columns.number
        heights = heights[:, middles.astype(int)]
    return heights, columns


def heights_on(wanted: Columns, path: Path, west: Path | None, east: Path | None) -> Array:
    """Interpolate a tile's heights onto the `wanted` columns, using its neighbours at the edges."""
    heights, columns = read_heights(path)
    if columns == wanted:
        return heights
    places = columns.centres
    if west and wanted.centres[0] < places[0] - 1e-9:
        beside, theirs = read_heights(west)
        heights, places = np.c_[beside[:, -1], heights], np.r_[theirs.centres[-1] - 1, places]
    if east and wanted.centres[-1] > places[-1] + 1e-9:
        beside, theirs = read_heights(east)
        heights, places = np.c_[heights, beside[:, 0]], np.r_[places, theirs.centres[0] + 1]
    at = np.interp(wanted.centres, places, np.arange(len(places))).round(6)
    left, right = heights[:, np.floor(at).astype(int)], heights[:, np.ceil(at).astype(int)]
    share = (at % 1).astype(heights.dtype)
    # The sea is exactly zero. Beside it, or beside a gap, the nearer height is taken as it is.
    shore = (left == 0) | (right == 0) | np.isnan(left + right)
    return np.where(shore, np.where(share <= 0.5, left, right), left + share * (right - left))

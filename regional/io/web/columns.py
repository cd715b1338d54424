"""Bring elevation tiles of different widths onto the same columns.

Copernicus's tiles have fewer columns towards the poles. A repeated column would make steps in
every slope, and rivers would zigzag along those steps. So elevation is interpolated instead.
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


def read_elevation(path: Path) -> tuple[Array, Columns]:
    """Read a tile's elevation and columns, dropping the repeated columns of older caches."""
    columns = columns_of(path)
    with rasterio.open(path) as raster:
        elevation = raster.read(1)
    if elevation.shape[1] > columns.number:
        middles = (np.arange(columns.number) + 0.5) * elevation.shape[1] / columns.number
        elevation = elevation[:, middles.astype(int)]
    return elevation, columns


def elevation_on(wanted: Columns, path: Path, west: Path | None, east: Path | None) -> Array:
    """Interpolate a tile's elevation onto the `wanted` columns, using neighbours at the edges."""
    elevation, columns = read_elevation(path)
    if columns == wanted:
        return elevation
    places = columns.centres
    if west and wanted.centres[0] < places[0] - 1e-9:
        neighbour, neighbour_columns = read_elevation(west)
        elevation, places = (
            np.c_[neighbour[:, -1], elevation],
            np.r_[neighbour_columns.centres[-1] - 1, places],
        )
    if east and wanted.centres[-1] > places[-1] + 1e-9:
        neighbour, neighbour_columns = read_elevation(east)
        elevation, places = (
            np.c_[elevation, neighbour[:, 0]],
            np.r_[places, neighbour_columns.centres[0] + 1],
        )
    at = np.interp(wanted.centres, places, np.arange(len(places))).round(6)
    left, right = elevation[:, np.floor(at).astype(int)], elevation[:, np.ceil(at).astype(int)]
    share = (at % 1).astype(elevation.dtype)
    # The sea is exactly zero. Next to sea or missing data, use the nearest value instead.
    shore = (left == 0) | (right == 0) | np.isnan(left + right)
    return np.where(shore, np.where(share <= 0.5, left, right), left + share * (right - left))

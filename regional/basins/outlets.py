"""Choose outlet cells without a user's point: the main rivers, pieces of land, or polygons."""

from typing import Any

import numpy as np
import shapely

from ..core.arrays import Array
from ..core.simd.compiler import kernel
from .channels import Channels
from .terrain import Terrain

MOST_MAIN_BASINS = 20
LEAST_PIECE = 0.1  # A piece at a river mouth must be at least this share of the requested size.
POLYGON_SLACK = 0.25


def _largest_first(channels: Channels, chosen: Array) -> Array:
    nodes = np.flatnonzero(chosen)
    return nodes[np.argsort(-channels.area[nodes], kind="stable")]


def main_outlets(channels: Channels, threshold: float) -> Array:
    """Return the mouths of the largest rivers, down to a fiftieth of the largest one's area."""
    mouths = _largest_first(channels, channels.below < 0)[:MOST_MAIN_BASINS]
    area = channels.area[mouths]
    return channels.cells[mouths[area >= min(max(area[0] / 50, threshold), area[0])]]


def split_outlets(channels: Channels, size: float) -> Array:
    """Return outlets that divide the land into pieces of about `size` km², largest river first."""
    below, area = channels.below, channels.area
    own, ends = area - np.bincount(below + 1, area, len(area) + 1)[1:], np.zeros(len(area), bool)
    _split(below, own, size, ends)
    return channels.cells[_largest_first(channels, ends if ends.any() else area == area.max())]


@kernel
def _split(below: Array, gathered: Array, size: float, ends: Array) -> None:
    for node in range(len(below) - 1, -1, -1):
        if below[node] < 0:
            ends[node] = gathered[node] >= LEAST_PIECE * size
        elif gathered[node] >= size or (
            gathered[node] >= 0.5 * size and gathered[node] + gathered[below[node]] > 1.5 * size
        ):
            ends[node] = True
        else:
            gathered[below[node]] += gathered[node]


def outlet_in(terrain: Terrain, shape: Any, area: float) -> int:
    """Return the cell in a polygon that drains about the polygon's area, or -1 if none does."""
    grid, (west, south, east, north) = terrain.grid, shape.bounds
    rows = np.flatnonzero((grid.y >= south) & (grid.y <= north))
    columns = np.flatnonzero((grid.x >= west) & (grid.x <= east))
    best = (np.inf, -1)
    for band in np.array_split(rows, rows.size * columns.size // 10**6 + 1):
        if band.size and columns.size:
            window = slice(band[0], band[-1] + 1), slice(columns[0], columns[-1] + 1)
            drained = terrain.cells.read(window)["area"] / area
            i, j = np.nonzero(np.abs(drained - 1) < POLYGON_SLACK)
            inside = shapely.contains_xy(shape, grid.x[columns[j]], grid.y[band[i]])
            misses, cells = np.abs(np.log(drained[i, j])), band[i] * grid.shape[1] + columns[j]
            best = min([best, *zip(misses[inside], cells[inside], strict=True)])
    return int(best[1])

"""Sort the cells that are not land into the sea, voids, and the outside of the data.

A patch is a connected group of cells that have no elevation or lie at sea level. It may span
tiles. Each tile counts the evidence about its own part, and the counts are added up.
"""

from typing import Any, Literal, NamedTuple

import numpy as np
from scipy import ndimage, sparse
from scipy.sparse import csgraph

from ..core.arrays import Array
from ..geometry.grids import Grid
from ..geometry.tiling import Frame
from .cells import SEA, VOID, areas, moved
from .trees import find

SeaLevel = float | Literal["auto", "zero", "none"]

LARGEST_POLDER = 2500.0  # km²: a larger flat at exactly 0 m is sea, even with no strait to it
LEAST_OPEN_WATER = 1 / 3  # At least this share of a sea's cells have no land beside them.
PLAINLY_OPEN = 0.9  # A flat with this share of open water is sea, whatever its shore.
MOST_LOW_SHORE = 1 / 4  # At most this share of a sea's shore borders on land below 0 m.


class Evidence(NamedTuple):
    """Each field is a sum over the cells of each patch that lie at sea level."""

    cells: Array
    area: Array
    shore: Array
    """This counts the cells beside land."""
    low_shore: Array
    """This counts the cells beside land that lies below 0 m."""

    def is_sea(self, reaches_edge: Array | bool, sea_level: SeaLevel) -> Array:
        """Tell which patches are sea.

        Low land stored in whole metres also has cells of 0 m. But those are scattered, or they lie
        in bands between higher and lower ground.
        """
        if sea_level != "auto":
            return self.cells > 0
        open_water = (self.cells - self.shore) / np.maximum(self.cells, 1)
        lowest = self.low_shore <= MOST_LOW_SHORE * self.shore
        return (open_water >= np.where(lowest, LEAST_OPEN_WATER, PLAINLY_OPEN)) & (
            reaches_edge | (self.area > LARGEST_POLDER)
        )


def at_sea_level(heights: Array, sea_level: SeaLevel) -> Array:
    if isinstance(sea_level, str):
        return (heights == 0) & (sea_level != "none")
    return heights <= np.float32(sea_level)


def _label(heights: Array, sea_level: SeaLevel) -> tuple[Array, int]:
    return ndimage.label(np.isnan(heights) | at_sea_level(heights, sea_level))


def survey(frame: Frame, framed: Array, sea_level: SeaLevel) -> tuple[Array, dict[str, Any]]:
    """Give the tile's heights, and what `join_patches` needs to know of its border.

    `framed` holds the heights of the whole frame. A sea that lies wholly inside the tile is
    marked here.
    """
    heights, border = frame.crop(framed), frame.border(0)
    labels, count = _label(heights, sea_level)
    evidence = _count_evidence(frame, framed, labels, count, sea_level)
    on_border = frame.pad(labels, 0)[border]
    cells = frame.cells(border[on_border > 0])
    patches, first, patch = np.unique(
        on_border[on_border > 0], return_index=True, return_inverse=True
    )
    inner_sea = evidence.is_sea(False, sea_level)
    inner_sea[patches] = False
    sums = np.zeros((len(cells), len(evidence)))
    sums[first] = np.transpose(evidence)[patches]
    marked = np.where(inner_sea[labels], SEA, heights) if inner_sea.any() else heights
    return marked, {"cells": cells, "firsts": cells[first][patch], "sums": sums, "patches": count}


def _count_evidence(
    frame: Frame, framed: Array, labels: Array, count: int, sea_level: SeaLevel
) -> Evidence:
    level = at_sea_level(framed, sea_level)
    rows, columns = np.nonzero(frame.crop(level))
    if not rows.size:
        return Evidence(*np.zeros((len(Evidence._fields), count + 1)))
    area = areas(frame.grid, rows + frame.window[0].start, columns + frame.window[1].start)
    shores = (
        frame.crop(frame.beside(land))[rows, columns]
        for land in (np.isfinite(framed) & ~level, framed < 0)
    )
    weights = np.broadcast_arrays(np.ones(len(rows)), area, *shores)
    return Evidence(*(np.bincount(labels[rows, columns], w, count + 1) for w in weights))


def join_patches(
    grid: Grid, cells: Array, firsts: Array, sums: Array, sea_level: SeaLevel
) -> tuple[Array, Array]:
    """Return the border cells whose patch reaches the grid's edge, and those whose patch is sea."""
    order = np.argsort(cells)
    cells, count = cells[order], len(cells)
    beside = [find(cells, moved(grid, cells, np.array(direction))) for direction in (0, 2)]
    rows, columns = np.divmod(cells, grid.shape[1])
    if not grid.wraps:
        beside[0][columns == grid.shape[1] - 1] = -1
    others = np.concatenate([find(cells, firsts[order]), *beside])
    pairs = np.tile(np.arange(count), 3)[others >= 0], others[others >= 0]
    graph = sparse.coo_array((np.ones(len(pairs[0])), pairs), shape=(count, count))
    patch = csgraph.connected_components(graph, directed=False)[1]
    on_edge = np.isin(rows, (0, grid.shape[0] - 1))
    on_edge |= np.isin(columns, () if grid.wraps else (0, grid.shape[1] - 1))
    reaches_edge = np.bincount(patch, on_edge) > 0
    evidence = Evidence(*(np.bincount(patch, column) for column in sums[order].T))
    return cells[reaches_edge[patch]], cells[evidence.is_sea(reaches_edge, sea_level)[patch]]


def mark(frame: Frame, heights: Array, outside: Array, sea: Array, sea_level: SeaLevel) -> Array:
    """Write `SEA` and `VOID` into a tile. The outside of the data stays NaN.

    `outside` and `sea` are the tile's share of the cells that `join_patches` gave.
    """
    labels, gaps = _label(heights, sea_level)[0], np.isnan(heights)
    framed = frame.pad(labels, 0)
    is_outside, is_sea = (np.isin(labels, framed[frame.places(c)]) for c in (outside, sea))
    is_sea |= heights == SEA
    marked = np.where(gaps, VOID, heights)
    return np.where(gaps & is_outside, heights, np.where(is_sea, SEA, marked))

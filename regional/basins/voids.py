"""Gaps in elevation: those that reach the grid's edge are outside, and the others are voids."""

import numpy as np
from scipy import ndimage, sparse
from scipy.sparse import csgraph

from ..core.simd.tables import Array
from ..geometry.grids import Grid
from ..geometry.tiling import Frame
from .cells import STEPS, moved, offsets
from .trees import find

REACH = 50  # cells from its rim, within which a void takes the rim's heights
VOID = -1e4  # m; deeper in, it is filled as a lake


def border_gaps(frame: Frame, heights: Array) -> tuple[Array, Array]:
    """The gap cells on a tile's border, each with the first cell there of the same gap."""
    border = frame.border(0)
    labels = frame.pad(ndimage.label(np.isnan(heights))[0], 0)[border]
    cells = frame.cells(border[labels > 0])
    _, first, gap = np.unique(labels[labels > 0], return_index=True, return_inverse=True)
    return cells, cells[first][gap]


def open_gaps(grid: Grid, cells: Array, firsts: Array) -> Array:
    """Those of all tiles' border gaps that lead out of the grid."""
    order = np.argsort(cells)
    cells, out = cells[order], len(cells)
    rows, columns = np.divmod(cells, grid.shape[1])
    outer = np.isin(rows, (0, grid.shape[0] - 1))
    outer |= np.isin(columns, () if grid.wraps else (0, grid.shape[1] - 1))
    beside = [find(cells, moved(grid, cells, np.array(way))) for way in (0, 2)]
    others = np.concatenate([find(cells, firsts[order]), *beside, np.where(outer, out, -1)])
    pairs = np.tile(np.arange(out), 4)[others >= 0], others[others >= 0]
    graph = sparse.coo_array((np.ones(len(pairs[0])), pairs), shape=(out + 1, out + 1))
    parts = csgraph.connected_components(graph, directed=False)[1]
    return cells[parts[:-1] == parts[-1]]


def with_voids(frame: Frame, heights: Array, opened: Array) -> Array:
    """With `VOID` in each gap that holds none of the cells `opened`."""
    labels = ndimage.label(np.isnan(heights))[0]
    stay = np.append(frame.pad(labels, 0)[frame.places(opened)], 0)
    return np.where(np.isin(labels, stay), heights, np.float32(VOID))


def patched(frame: Frame, heights: Array) -> Array:
    """From the rim inwards, a void takes its lowest neighbour's height, so as to dam no valley.
    The frame must be `REACH` wider than what is wanted of it."""
    heights = frame.pad(heights[1:-1, 1:-1], np.nan)
    left, around = np.flatnonzero(heights == VOID), offsets(frame)[: len(STEPS), None]
    for _ in range(REACH - 1 if left.size else 0):
        lowest = np.full(len(left), np.inf, np.float32)
        for values in (heights[left + offset] for offset in around):
            lowest = np.where(values > VOID, np.minimum(lowest, values), lowest)
        heights[left[lowest < np.inf]], left = lowest[lowest < np.inf], left[lowest == np.inf]
    return heights

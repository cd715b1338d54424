"""Fill depressions tile by tile, and join the tiles at their spill points (Barnes 2016).

A tile is flooded inwards from the ring of cells around it. Each cell records which ring cell it
drains to. The spill points between these catchments give the water level of each.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from ..core.arrays import Array
from ..core.simd.compiler import kernel
from ..geometry.tiling import Frame
from .cells import PIT, offsets
from .trees import find

OUT = -1  # stands for every cell that is beside the sea, or the edge of the data
FLOODED = np.dtype([("height", "f4"), ("source", "u2")])
"""In a flooded cell, `source` is 0 for `OUT`, or else its ring cell's number, counted from 1."""
_DRY, _GAP = -1, -2


class SpillPoints(NamedTuple):
    one: Array
    other: Array
    height: Array


def rim_of(frame: Frame, heights: Array) -> Array:
    """Return the frame indices of the window's cells that lie beside a gap or the sea."""
    gaps = ~np.isfinite(heights)
    return np.flatnonzero(frame.pad(frame.crop(frame.beside(gaps) & ~gaps), False))


def flood(frame: Frame, heights: Array) -> tuple[Array, SpillPoints]:
    """Fill the depressions of one tile, and return its `FLOODED` cells and its spill points.

    The frame must have a margin of two cells, and the outer one must be NaN.
    """
    ring, border, rim = frame.border(1), frame.border(0), rim_of(frame, heights)
    sources = np.full(len(heights), _DRY, np.int32)
    sources[ring], sources[rim] = np.arange(1, len(ring) + 1), 0
    sources[~np.isfinite(heights)] = _GAP
    ranks = _flip((heights + np.float32(0)).view(np.int32))
    rising = np.flatnonzero(sources != _GAP)
    for half in (ranks.astype(np.uint16), (ranks >> 16).astype(np.int16)):  # sorted by radix
        rising = rising.take(np.argsort(half.take(rising), kind="stable"))
    _flood(ranks, sources, rising, offsets(frame)[:PIT], np.empty(len(ranks), np.int64))
    filled, names = _flip(ranks).view(np.float32), np.append(OUT, frame.cells(ring))

    border = border[sources[border] >= 0]
    spill_points = [(frame.cells(border), names[sources[border]], filled[border])]
    one, other, height = _between(sources, ranks, offsets(frame)[:4])
    spill_points.append((names[one], names[other], height))
    flooded = np.empty(len(filled), FLOODED)
    flooded["height"], flooded["source"] = filled, np.maximum(sources, 0)
    return flooded, _lowest(SpillPoints(*map(np.concatenate, zip(*spill_points, strict=True))))


def _between(sources: Array, ranks: Array, around: Array) -> SpillPoints:
    """Find the lowest spill point between each pair of adjacent catchments.

    The two labels and the height are packed into one integer, so that one sort is enough.
    """
    packed = []
    for offset in around:
        here = np.flatnonzero(sources[:-offset] != sources[offset:])
        one, other = sources[here].astype(np.int64), sources[here + offset]
        pair = (np.minimum(one, other) << 16) + np.maximum(one, other)
        higher = np.maximum(ranks[here], ranks[here + offset]).astype(np.int64)
        packed.append(((pair << 32) + higher + 2**31)[pair >= 0])
    keys = np.sort(np.concatenate(packed))
    keys = keys[np.diff(keys >> 32, prepend=-1) > 0]
    height = _flip(((keys & 0xFFFFFFFF) - 2**31).astype(np.int32)).view(np.float32)
    return SpillPoints(keys >> 48, (keys >> 32) & 0xFFFF, height)


def _flip(bits: Array) -> Array:
    """Convert the bits of floats to integers that sort in the same order, or convert them back."""
    return bits ^ ((bits >> 31) & 0x7FFFFFFF)


@kernel
def _flood(heights: Array, sources: Array, rising: Array, around: Array, queue: Array) -> None:
    """Run a priority flood in place. Sorting the cells once is twice as fast as using a heap."""
    for first in rising:
        queue[0], level = first, heights[first]
        done, count = 0, int(sources[first] != _DRY)
        while done < count:
            cell, done = queue[done], done + 1
            for direction in range(PIT):
                other = cell + around[direction]
                if sources[other] == _DRY:
                    sources[other], queue[count] = sources[cell], other
                    count += heights[other] <= level
                    heights[other] = max(heights[other], level)


def _lowest(spill_points: SpillPoints) -> SpillPoints:
    """Keep the spill points of a minimum spanning tree, because all water spills through these."""
    order = np.argsort(spill_points.height, kind="stable")
    names, ends = np.unique(
        [spill_points.one[order], spill_points.other[order]], return_inverse=True
    )
    one, other = np.sort(ends.reshape(2, -1), axis=0)
    kept = np.unique(one * len(names) + other, return_index=True)[1]
    pairs = one[kept].astype(np.int32), other[kept].astype(np.int32)
    graph = sparse.coo_array((kept + 1.0, pairs), shape=(len(names), len(names)))
    chosen = order[csgraph.minimum_spanning_tree(graph).data.astype(int) - 1]
    return SpillPoints(*(each[chosen] for each in spill_points))


class Levels(NamedTuple):
    """This holds the level that water must reach to drain from each border cell of the tiles."""

    cells: Array
    heights: Array

    def around(self, frame: Frame) -> Array:
        """Return the water levels around a tile, indexed by the `source` of its flooded cells."""
        return np.append(
            self.heights[0], self.heights[find(self.cells, frame.cells(frame.border(1)))]
        )


def join_spill_points(spill_points: SpillPoints) -> Levels:
    tree = _lowest(spill_points)
    # There may be no spill points.
    cells = np.unique(np.concatenate([[OUT], tree.one, tree.other]))
    one, other = find(cells, tree.one), find(cells, tree.other)
    graph = sparse.coo_array((np.ones(len(one)), (one, other)), shape=(len(cells), len(cells)))
    below = np.maximum(csgraph.breadth_first_order(graph.tocsr(), 0, directed=False)[1], 0)
    heights = np.full(len(cells), -np.inf, np.float32)
    heights[np.where(below[one] == other, one, other)] = tree.height
    # Find the highest spill point on the path out. Each round looks twice as far.
    while below.any():
        heights, below = np.maximum(heights, heights[below]), below[below]
    return Levels(cells, heights)

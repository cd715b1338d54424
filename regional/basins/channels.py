"""Gather a terrain's channel cells into one tree.

This tree is the largest thing that a run holds in memory. So its arrays are narrow, and anything
that needs temporary arrays is done in slices.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from ..core.arrays import Array
from ..geometry.tiling import Frame
from . import trees
from .cells import PIT, moved, steps
from .terrain import SLACK, Terrain

AT_ONCE = 500_000


def slices(count: int) -> Iterator[slice]:
    return (slice(first, first + AT_ONCE) for first in range(0, count, AT_ONCE))


@dataclass(eq=False)
class Channels:
    """Channels are the cells that have a large upstream area or lie downstream of an outlet.

    The arrays have one entry per cell, with the mouths first.
    """

    terrain: Terrain
    cells: Array
    below: Array
    area: Array
    direction: Array
    _found: dict[int, int] = field(default_factory=dict)

    def nodes(self, cells: Array) -> Array:
        """Give the node of each of these cells. They are searched for once, and remembered."""
        if (new := np.setdiff1d(cells, list(self._found))).size:
            for some in slices(len(self.cells)):
                own = np.flatnonzero(trees.find(new, self.cells[some]) >= 0) + some.start
                self._found |= zip(self.cells[own].tolist(), own.tolist(), strict=True)
        return np.array([self._found[cell] for cell in cells.tolist()], int)

    def steps(self, nodes: Array) -> Array:
        """Give the distance in km from each of these nodes to the next one downstream."""
        grid = self.terrain.grid
        return steps(grid, *np.divmod(self.cells[nodes], grid.shape[1]), self.direction[nodes])


def find_channels(terrain: Terrain, least: float, outlets: Array) -> Channels:
    """Find the channels that drain at least `least` km² into the scope or to one of `outlets`."""
    grid = terrain.grid
    cells, direction, area = _sorted_cells(terrain, least, outlets)
    below = np.empty(len(cells), np.int32)
    for some in slices(len(cells)):
        onto = moved(grid, cells[some], direction[some]).astype(cells.dtype)
        below[some] = np.where(direction[some] < PIT, trees.find(cells, onto), -1)
    if terrain.scope is not None:
        wanted = terrain.wanted(*np.divmod(cells, grid.shape[1])) | np.isin(cells, outlets)
        kept = trees.first_mark(below, trees.upstream_first(below), wanted - 1) == 0
        cells, direction, area, onto = cells[kept], direction[kept], area[kept], below[kept]
        below = np.where((onto >= 0) & kept[onto], np.cumsum(kept)[onto] - 1, -1).astype(np.int32)
    nodes, below = trees.mouths_first(below)
    area = area[nodes]
    return Channels(terrain, cells[nodes], below, area, direction[nodes])


def _sorted_cells(terrain: Terrain, least: float, outlets: Array) -> list[Array]:
    """Give the channels' cells in ascending order, with their flow directions and areas."""
    index = np.int32 if np.prod(terrain.grid.shape) < 2**31 - 2**24 else np.int64

    def scan(_: int, frame: Frame, cells: Array) -> tuple[Array, Array, Array]:
        places = np.flatnonzero(frame.pad(large := cells["area"] >= least * SLACK, False))
        return frame.cells(places).astype(index), cells["direction"][large], cells["area"][large]

    small = _small_cells(terrain, least, outlets)
    found = terrain.cells.at(small)
    last = small.astype(index), found["direction"], found["area"]
    parts = [list(each) for each in zip(*terrain.each_tile(scan), last, strict=True)]
    fields = [np.concatenate(parts.pop(0)) for _ in range(3)]
    order = np.argsort(fields[0], kind="stable").astype(np.int32)
    return [fields.pop(0)[order] for _ in range(3)]


def _small_cells(terrain: Terrain, least: float, outlets: Array) -> Array:
    """Follow each outlet down to a channel of `least` km², and give the cells on the way."""
    path, met = np.unique(outlets).astype(int), [np.zeros(0, int)]
    while path.size:
        here = terrain.cells.at(path)
        small = (here["area"] > 0) & (here["area"] < least * SLACK)
        met.append(path[small])
        onward = small & (here["direction"] < PIT)
        path = np.unique(moved(terrain.grid, path[onward], here["direction"][onward]))
    return np.unique(np.concatenate(met))

"""Hold a traced terrain, which is read tile by tile, and its channel tree, kept in memory."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..core.arrays import Array
from ..core.simd.threads import on_threads
from ..geometry.grids import Grid
from ..geometry.tiling import Frame, Mosaic
from . import trees
from .cells import PIT, areas, moved, steps

ALL_LAND = 1.5e8  # km²
AT_ONCE = 100_000
SLACK = 1 - 1e-6  # This keeps rounding from putting a cell just below a threshold.


class Scope(NamedTuple):
    """A scope holds the rows and columns into which the wanted rivers drain.

    The rivers of the outlets are also wanted, even outside it.
    """

    rows: Array
    columns: Array


class Land(NamedTuple):
    area: float
    cells: int
    largest: int
    """This is the cell with the largest upstream area."""


@dataclass(eq=False)
class Terrain:
    cells: Mosaic
    """The mosaic holds `TRACED` cells."""
    has_elevation: bool
    threads: int
    scope: Scope | None = None

    @property
    def grid(self) -> Grid:
        return self.cells.tiling.grid

    def each_tile(self, work: Callable[[int, Frame, Array], Any]) -> list[Any]:
        """Call `work` with each tile's number, frame and cells.

        Return the results in tile order.
        """

        def on(tile: int) -> tuple[int, Any]:
            frame = Frame(self.grid, self.cells.tiling.window(tile))
            return tile, work(tile, frame, self.cells.load(self.cells.tiles[tile]))

        made = dict(on_threads(on, self.threads, list(self.cells.tiles)))
        return [made[tile] for tile in sorted(made)]

    def wanted(self, rows: Array, columns: Array) -> Array:
        if self.scope is None:
            return np.ones(1, bool)
        return np.isin(rows, self.scope.rows) & np.isin(columns, self.scope.columns)

    @cached_property
    def land(self) -> Land:
        """Measure the land that lies within the scope."""

        def measure(_: int, frame: Frame, cells: Array) -> tuple[float, int, float, int]:
            rows, columns = np.ogrid[frame.window]
            drained = frame.pad(cells["area"] * self.wanted(rows, columns), 0)
            land, top = frame.crop(drained > 0), drained.argmax()
            area = (areas(self.grid, rows, columns) * land).sum()
            return area, land.sum(), -drained[top], frame.cells(np.array([top]))[0]

        tiles = [(0.0, 0, 0.0, -1), *self.each_tile(measure)]
        area, count = (sum(tile[k] for tile in tiles) for k in (0, 1))
        return Land(float(area), int(count), int(min(tile[2:] for tile in tiles)[1]))


def default_threshold(area: float, cell: float) -> float:
    """Choose the upstream area in km² at which a stream begins.

    It is at least five cells, and large enough to give at most about 30,000 reaches.
    """
    area = min(area, ALL_LAND)
    return float(f"{max(5 * cell, area / 50_000, min(1.0, area / 200)):.1g}")


@dataclass(eq=False)
class Channels:
    """Channels are the cells that have a large upstream area or lie downstream of an outlet.

    The arrays have one entry per cell, with the mouths first.
    """

    terrain: Terrain
    cells: Array
    below: Array
    area: Array
    step: Array

    @cached_property
    def _rising(self) -> Array:
        return np.argsort(self.cells)

    def nodes(self, cells: Array) -> Array:
        return self._rising[np.searchsorted(self.cells, cells, sorter=self._rising)]


def find_channels(terrain: Terrain, least: float, outlets: Array) -> Channels:
    """Find the channels that drain at least `least` km² into the scope or to one of `outlets`."""

    def scan(_: int, frame: Frame, cells: Array) -> tuple[Array, Array, Array]:
        places = np.flatnonzero(frame.pad(large := cells["area"] >= least * SLACK, False))
        return frame.cells(places), cells["direction"][large], cells["area"][large]

    grid, parts, path = terrain.grid, terrain.each_tile(scan), np.unique(outlets)
    while path.size:
        here = terrain.cells.at(path)
        small = (here["area"] > 0) & (here["area"] < least * SLACK)
        parts.append((path[small], here["direction"][small], here["area"][small]))
        onward = small & (here["direction"] < PIT)
        path = np.unique(moved(grid, path[onward], here["direction"][onward]))
    cells, first = np.unique(np.concatenate([part[0] for part in parts]), return_index=True)
    directions, area = (np.concatenate([part[k] for part in parts])[first] for k in (1, 2))
    del parts
    below = np.where(directions < PIT, trees.find(cells, moved(grid, cells, directions)), -1)
    if terrain.scope is not None:
        wanted = terrain.wanted(*np.divmod(cells, grid.shape[1])) | np.isin(cells, outlets)
        kept = trees.first_mark(below, trees.upstream_first(below), wanted - 1) == 0
        cells, directions, area, onto = cells[kept], directions[kept], area[kept], below[kept]
        below = np.where((onto >= 0) & kept[onto], np.cumsum(kept)[onto] - 1, -1)
    nodes, below = trees.mouths_first(below)
    cells, directions, step = cells[nodes], directions[nodes], np.empty(len(nodes))
    for some in (slice(k, k + AT_ONCE) for k in range(0, len(nodes), AT_ONCE)):
        step[some] = steps(grid, *np.divmod(cells[some], grid.shape[1]), directions[some])
    return Channels(terrain, cells, below, area[nodes], step)

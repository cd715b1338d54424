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
from .cells import areas

ALL_LAND = 1.5e8  # km²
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

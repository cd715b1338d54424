"""Find the land that drains directly to each reach, tile by tile."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse

from ..core.arrays import Array
from ..geometry.grids import Grid, same_crs
from ..geometry.tiling import Frame
from . import trees
from .cells import NONE, areas, links
from .network import Network


class Hillslopes:
    def __init__(self, network: Network) -> None:
        self.network, self.terrain = network, network.channels.terrain
        self._reaches = dict(self.terrain.cells.tiling.grouped(network.last))
        borders = self.terrain.each_tile(self._border)
        cells, marks = (np.concatenate([border[k] for border in borders]) for k in (0, 1))
        cells, marks = cells[order := np.argsort(cells)], marks[order]
        onward = marks >= len(network)
        below = np.where(onward, trees.find(cells, marks - len(network)), -1)
        marks = trees.first_mark(below, trees.upstream_first(below), np.where(onward, -1, marks))
        self._borders, self._marks = cells, np.append(marks, -1)

    def _labels(self, tile: int, frame: Frame, cells: Array, beyond: Callable[..., Any]) -> Array:
        below, exits, entered = links(frame, frame.pad(cells["direction"], NONE))
        marks, own = np.full(len(below), -1), self._reaches.get(tile, np.zeros(0, int))
        marks[exits] = beyond(entered)
        marks[frame.places(self.network.last[own])] = own
        return trees.first_mark(below, trees.upstream_first(below), marks)

    def _border(self, tile: int, frame: Frame, cells: Array) -> tuple[Array, Array]:
        """Return the tile's border cells, and the reach that each drains to.

        If the water leaves the tile first, the label is the cell it enters plus the number of
        reaches.
        """
        border, count = frame.border(0), len(self.network)
        return frame.cells(border), self._labels(tile, frame, cells, lambda c: c + count)[border]

    def each_tile(self, work: Callable[[Frame, Array], Any]) -> list[Any]:
        """Call `work` with each tile's frame and each cell's reach (or -1). List the results."""

        def beyond(entered: Array) -> Array:
            return self._marks[trees.find(self._borders, entered)]

        return self.terrain.each_tile(
            lambda tile, frame, cells: work(
                frame, frame.crop(self._labels(tile, frame, cells, beyond))
            )
        )

    def cell_areas(self, grid: Grid) -> sparse.csc_array:
        """Return the km² of each map cell that drain directly to each reach: (reaches, cells)."""
        own, size = self.terrain.grid, (len(self.network), grid.shape[0] * grid.shape[1])

        def weigh(frame: Frame, labels: Array) -> tuple[Array, Array]:
            x, y = own.x[None, frame.window[1]], own.y[frame.window[0], None]
            x, y = (x, y) if same_crs(own.crs, grid.crs) else np.broadcast_arrays(x, y)
            with np.errstate(invalid="ignore"):
                rows, columns = (
                    np.where((at >= 0) & (at < count), at, -1).astype(int)
                    for at, count in zip(grid.locate(x, y, own.crs), grid.shape, strict=True)
                )
            inside = (labels >= 0) & (rows >= 0) & (columns >= 0)
            keys = ((rows * grid.shape[1] + columns) * size[0] + labels)[inside]
            area = np.broadcast_to(areas(own, *np.ogrid[frame.window]), labels.shape)[inside]
            runs = np.flatnonzero(np.diff(keys, prepend=-1))
            keys, which = np.unique(keys[runs], return_inverse=True)
            return keys, np.bincount(which, np.add.reduceat(area, runs)).astype(float)

        keys, area = map(np.concatenate, zip(*self.each_tile(weigh), strict=True))
        return sparse.csc_array((area, np.divmod(keys, size[0])[::-1]), shape=size)

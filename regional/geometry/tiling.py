"""Cut a grid into square tiles, and read across their edges and the date line.

Cells are numbered in row-major order, and so are tiles.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..core.arrays import Array
from .grids import Grid, Window, shape_of


@dataclass(frozen=True)
class Tiling:
    grid: Grid
    side: int

    @property
    def across(self) -> int:
        return -(-self.grid.shape[1] // self.side)

    def __len__(self) -> int:
        return self.across * -(-self.grid.shape[0] // self.side)

    def window(self, tile: int) -> Window:
        rows, columns = (
            slice(k * self.side, min((k + 1) * self.side, count))
            for k, count in zip(divmod(tile, self.across), self.grid.shape, strict=True)
        )
        return rows, columns

    def holding(self, cells: Array) -> Array:
        rows, columns = np.divmod(cells, self.grid.shape[1])
        return rows // self.side * self.across + columns // self.side

    def grouped(self, cells: Array) -> Iterator[tuple[int, Array]]:
        """Yield each tile that holds some of `cells`, with their indices in that array."""
        tiles = self.holding(cells)
        order = np.argsort(tiles, kind="stable")
        for places in np.split(order, np.flatnonzero(np.diff(tiles[order])) + 1):
            if places.size:
                yield int(tiles[places[0]]), places

    def covering(self, rows: Array, columns: Array) -> list[int]:
        down, across = (np.unique(each // self.side) for each in (rows, columns))
        return (down[:, None] * self.across + across).ravel().tolist()


@dataclass(frozen=True)
class Frame:
    """A frame is a window with a margin of neighbouring cells around it.

    Its arrays are flat, and a "place" is an index into them.
    """

    grid: Grid
    window: Window
    margin: int = 1

    @property
    def shape(self) -> tuple[int, int]:
        rows, columns = shape_of(self.window)
        return rows + 2 * self.margin, columns + 2 * self.margin

    def pad(self, values: Array, fill: Any) -> Array:
        """Pad the values of the window, or of a narrower frame, to a flat array of this frame."""
        inset = (self.shape[0] - len(values)) // 2
        return np.pad(values, inset, constant_values=fill).ravel()

    def crop(self, values: Array, margin: int = 0) -> Array:
        cut = self.margin - margin
        return values.reshape(self.shape)[cut : self.shape[0] - cut, cut : self.shape[1] - cut]

    def border(self, margin: int) -> Array:
        """Give the flat indices of one ring of cells.

        A `margin` of 0 gives the window's outermost cells, and 1 gives the ring just outside them.
        """
        inset, (height, width) = self.margin - margin, self.shape
        rows, columns = np.arange(inset, height - inset), np.arange(inset, width - inset)
        sides = rows[[0, -1], None] * width + columns, rows[:, None] * width + columns[[0, -1]]
        return np.unique(np.concatenate(sides, axis=None))

    def beside(self, marked: Array) -> Array:
        """Give a flat mask of the cells that are marked or have a marked neighbour."""
        marked = marked.reshape(self.shape)
        near = marked[:-2] | marked[1:-1] | marked[2:]
        return self.pad(near[:, :-2] | near[:, 1:-1] | near[:, 2:], False)

    def indices(self) -> tuple[Array, Array]:
        """Give the frame's rows and columns, clipped to the grid, as arrays that broadcast."""
        rows, columns = (
            np.arange(span.start - self.margin, span.stop + self.margin).clip(0, count - 1)
            for span, count in zip(self.window, self.grid.shape, strict=True)
        )
        return rows[:, None], columns[None]

    def cells(self, places: Array) -> Array:
        rows, columns = (
            at + span.start - self.margin
            for at, span in zip(np.divmod(places, self.shape[1]), self.window, strict=True)
        )
        return rows * self.grid.shape[1] + columns % self.grid.shape[1]

    def places(self, cells: Array) -> Array:
        """Convert the numbers of grid cells within the window to flat indices in the frame."""
        rows, columns = (
            at - span.start + self.margin
            for at, span in zip(np.divmod(cells, self.grid.shape[1]), self.window, strict=True)
        )
        return rows * self.shape[1] + columns

    def read(self, read: Callable[[Window], Array], blank: Array) -> Array:
        """Read the frame as a 2-D array, with `blank` beyond the edges of the grid."""
        values, (height, width) = np.full(self.shape, blank), self.grid.shape
        top, left = (span.start - self.margin for span in self.window)
        rows = slice(max(top, 0), min(top + self.shape[0], height))
        for turn in (-width, 0, width) if self.grid.wraps else (0,):
            columns = slice(max(left + turn, 0), min(left + turn + self.shape[1], width))
            if columns.start < columns.stop:
                values[_from(rows, top), _from(columns, left + turn)] = read((rows, columns))
        return values


def _from(span: slice, start: int) -> slice:
    return slice(span.start - start, span.stop - start)


def shared_part(first: Window, second: Window) -> tuple[Window, Window]:
    """Give the cells that two windows share, as counted from the corner of each."""
    starts = [max(a.start, b.start) for a, b in zip(first, second, strict=True)]
    stops = [min(a.stop, b.stop) for a, b in zip(first, second, strict=True)]
    rows, columns = (slice(a, max(a, b)) for a, b in zip(starts, stops, strict=True))
    one, other = ((_from(rows, w[0].start), _from(columns, w[1].start)) for w in (first, second))
    return one, other


@dataclass(frozen=True)
class Mosaic:
    """A mosaic keeps values tile by tile. A tile that is not among `tiles` is all `blank`."""

    tiling: Tiling
    tiles: dict[int, Any]
    load: Callable[[Any], Array]
    blank: Array

    def read(self, window: Window) -> Array:
        values = np.full(shape_of(window), self.blank)
        for tile in self.tiling.covering(*(np.arange(s.start, s.stop) for s in window)):
            if tile in self.tiles:
                of, into = shared_part(self.tiling.window(tile), window)
                values[into] = self.load(self.tiles[tile])[of]
        return values

    def at(self, cells: Array) -> Array:
        values = np.full(len(cells), self.blank)
        for tile, places in self.tiling.grouped(cells):
            if tile in self.tiles:
                rows, columns = np.divmod(cells[places], self.tiling.grid.shape[1])
                side = self.tiling.side
                values[places] = self.load(self.tiles[tile])[rows % side, columns % side]
        return values

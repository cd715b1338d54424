"""Compute terrain slope from an elevation model, scaled to what cells of 90 m would show."""

from functools import cached_property

import numpy as np

from ..core.arrays import Array
from .grids import Axes, Sizes
from .regrid import Reader

REFERENCE = 90.0  # m
COARSEST = 2500.0  # This is in metres. Larger cells show too little of the hills.
FLATTENING = 0.38
"""The gradient that an elevation model shows falls as this power of the size of its cells."""


class Slopes:
    """Read slopes in degrees, on the cells of an elevation model.

    Cells finer than 90 m are first averaged in blocks of about that size. The blocks are counted
    from the model's own corner, so that no slope depends on the window that is read.
    """

    def __init__(self, heights: Reader, layout: Axes, sea_level: float = -np.inf) -> None:
        self._sea_level = sea_level
        self._heights, self._layout, self._grid = heights, layout, layout.grid()

    @cached_property
    def _middle(self) -> Sizes:
        return self._grid.measure(*(np.array([n / 2]) for n in self._grid.shape))

    @property
    def are_meaningful(self) -> bool:
        return 1000 * self._middle.height[0] <= COARSEST and min(self._blocks_across) > 1

    @cached_property
    def _block(self) -> list[int]:
        sides = (self._middle.height[0], self._middle.width[0])
        return [max(round(REFERENCE / (1000 * km)), 1) for km in sides]

    @property
    def _blocks_across(self) -> list[int]:
        return [-(-n // k) for n, k in zip(self._layout.shape, self._block, strict=True)]

    def __call__(self, rows: slice, columns: slice) -> Array:
        down, across = (
            slice(max(part.start // k - 1, 0) * k, min((-(-part.stop // k) + 1) * k, size))
            for part, k, size in zip((rows, columns), self._block, self._layout.shape, strict=True)
        )
        heights = self._heights(down, across)[0]
        heights = _block_means(np.where(heights > self._sea_level, heights, np.nan), *self._block)
        height, width = self._block_sizes(down, across)
        gradient = np.hypot(_rise(heights) / height, _rise(heights.T).T / width)
        gradient[(heights == 0) & (gradient == 0)] = np.nan  # Flat ground at height 0 is the sea.
        gradient *= (np.sqrt(height * width) / REFERENCE) ** FLATTENING
        block_of = (
            (np.arange(part.start, part.stop) - wider.start) // k
            for part, wider, k in zip((rows, columns), (down, across), self._block, strict=True)
        )
        return np.degrees(np.arctan(gradient)).astype(np.float32)[np.ix_(*block_of)][None]

    def _block_sizes(self, down: slice, across: slice) -> tuple[Array, Array]:
        """Give the true height and width of each block, in metres."""
        (tall, wide), grid = self._block, self._grid
        x, y = self._layout.x[across][::wide].mean(1), self._layout.y[down][::tall].mean(1)
        rows = grid.locate(np.full(len(y), x[0]), y, grid.crs)[0].astype(int)
        columns = grid.locate(x, np.full(len(x), y[0]), grid.crs)[1].astype(int)
        sizes = grid.sizes(rows[:, None], columns[None])
        return 1000 * tall * sizes.height, 1000 * wide * sizes.width


def _block_means(values: Array, tall: int, wide: int) -> Array:
    if tall == wide == 1:
        return values
    starts = np.arange(0, len(values), tall), np.arange(0, values.shape[1], wide)
    total, count = (
        np.add.reduceat(np.add.reduceat(each, starts[0], dtype=float), starts[1], axis=1)
        for each in (np.nan_to_num(values), ~np.isnan(values))
    )
    return total / np.where(count > 0, count, np.nan)


def _rise(heights: Array) -> Array:
    """Give the rise from row to row: a central difference, or a one-sided one beside a gap."""
    steps = np.diff(heights, axis=0, prepend=np.nan, append=np.nan)
    before, after = steps[:-1], steps[1:]
    return (np.fmin(before, after) + np.fmax(before, after)) / 2

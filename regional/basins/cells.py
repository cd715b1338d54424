"""What is kept of a terrain cell, and the way and the distance to its neighbour.

Areas and lengths are rounded to steps so coarse that every sum of them is exact. So no result
depends on the order of adding, and none on the tiling.
"""

import numpy as np

from ..core.arrays import Array
from ..geometry.grids import Grid
from ..geometry.tiling import Frame

STEPS = np.array([(0, 1), (1, 1), (1, 0), (1, -1), (0, -1), (-1, -1), (-1, 0), (-1, 1)])
"""Rows and columns of the ways 0 to 7: east, and on clockwise."""
PIT, NONE = 8, 9
MOVES = np.vstack([STEPS, [(0, 0), (0, 0)]])

VOID = np.float32(-1e4)
"""The height of a void that could not be filled from its rim. It then fills as a lake."""
SEA = np.float32(-np.inf)
"""The height that marks the sea until the terrain is routed."""

ROUTED = np.array((np.nan, NONE, False), [("height", "f4"), ("way", "u1"), ("cut_off", "?")])
"""A blank cell. Here `cut_off` marks where water might come in from beyond the data."""
TRACED = np.array(
    (*ROUTED.item(), 0, 0, NONE),
    [*ROUTED.dtype.descr, ("area", "f8"), ("flow_length", "f4"), ("main", "u1")],
)
"""With all that lies upstream: its area, its longest path, and the way to the largest feeder."""


def offsets(frame: Frame) -> Array:
    """By which each way moves a place in the frame."""
    return MOVES @ [frame.shape[1], 1]


def moved(grid: Grid, cells: Array, ways: Array) -> Array:
    rows, columns = np.divmod(cells, grid.shape[1])
    return (rows + MOVES[ways, 0]) * grid.shape[1] + (columns + MOVES[ways, 1]) % grid.shape[1]


def areas(grid: Grid, rows: Array, columns: Array) -> Array:
    most = grid.size_tables.area.max() * grid.shape[0] * grid.shape[1]
    return _rounded(grid.sizes(rows, columns).area, 2.0 ** (np.ceil(np.log2(most)) - 52))


def steps(grid: Grid, rows: Array, columns: Array, ways: Array) -> Array:
    """km to the next cell; from a pit, across its own."""
    width, height, _ = grid.sizes(rows, columns)
    runs = width, np.sqrt(width**2 + height**2), height, np.sqrt(width * height)
    table = _rounded(np.array(np.broadcast_arrays(*runs)), 2.0**-34)
    size = table[0].size
    kinds = size * np.array([0, 1, 2, 1, 0, 1, 2, 1, 3, 3])
    return table.take(kinds.take(ways) + np.arange(size).reshape(table.shape[1:]))


def _rounded(values: Array, quantum: float) -> Array:
    return np.round(values / quantum) * quantum


def links(frame: Frame, ways: Array) -> tuple[Array, Array, Array]:
    """`below` in a frame; and the places where water leaves it, with the cells that it enters."""
    below = offsets(frame).take(ways)
    below += np.arange(len(ways))
    below[ways >= PIT] = -1
    border = frame.border(0)
    exits = border[(below[border] >= 0) & (ways[below[border]] == NONE)]
    entered, below[exits] = frame.cells(below[exits]), -1
    return below, exits, entered

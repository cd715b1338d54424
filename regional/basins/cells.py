"""Define the record of a terrain cell, and the direction and distance to its neighbours.

Areas and lengths are rounded to multiples of a power of two, so that every sum of them is exact.
Results therefore do not depend on the order of addition or on the tiling.
"""

import numpy as np

from ..core.arrays import Array
from ..geometry.grids import Grid
from ..geometry.tiling import Frame

STEPS = np.array([(0, 1), (1, 1), (1, 0), (1, -1), (0, -1), (-1, -1), (-1, 0), (-1, 1)])
"""These are the row and column offsets of flow directions 0 to 7, clockwise from east."""
PIT, NONE = 8, 9
MOVES = np.vstack([STEPS, [(0, 0), (0, 0)]])

VOID = np.float32(-1e4)
"""This height marks a void that could not be filled from its rim. It then fills as a lake."""
SEA = np.float32(-np.inf)
"""The height that marks the sea until the terrain is routed."""

ROUTED = np.array((np.nan, NONE, False), [("height", "f4"), ("direction", "u1"), ("cut_off", "?")])
"""This is a blank routed cell. `cut_off` marks where water might enter from outside the data."""
TRACED = np.array(
    (*ROUTED.item(), 0, 0, NONE),
    [*ROUTED.dtype.descr, ("area", "f8"), ("flow_length", "f4"), ("main", "u1")],
)
"""This is a blank cell after flow accumulation.

It adds the upstream area, the longest flow path, and the direction to the largest inflow (`main`).
"""


def offsets(frame: Frame) -> Array:
    """Return the change in a frame's flat index for one step in each flow direction."""
    return MOVES @ [frame.shape[1], 1]


def moved(grid: Grid, cells: Array, directions: Array) -> Array:
    rows, columns = np.divmod(cells, grid.shape[1])
    return (rows + MOVES[directions, 0]) * grid.shape[1] + (
        columns + MOVES[directions, 1]
    ) % grid.shape[1]


def areas(grid: Grid, rows: Array, columns: Array) -> Array:
    most = grid.size_tables.area.max() * grid.shape[0] * grid.shape[1]
    return _rounded(grid.sizes(rows, columns).area, 2.0 ** (np.ceil(np.log2(most)) - 52))


def steps(grid: Grid, rows: Array, columns: Array, directions: Array) -> Array:
    """Return the distance in km to the next cell downstream, or across the cell for a pit."""
    width, height, _ = grid.sizes(rows, columns)
    runs = width, np.sqrt(width**2 + height**2), height, np.sqrt(width * height)
    table = _rounded(np.array(np.broadcast_arrays(*runs)), 2.0**-34)
    size = table[0].size
    kinds = size * np.array([0, 1, 2, 1, 0, 1, 2, 1, 3, 3])
    return table.take(kinds.take(directions) + np.arange(size).reshape(table.shape[1:]))


def _rounded(values: Array, quantum: float) -> Array:
    return np.round(values / quantum) * quantum


def links(frame: Frame, directions: Array) -> tuple[Array, Array, Array]:
    """Link each cell of a frame to the next cell downstream.

    Return those links (`below`), the frame indices where water leaves the tile, and the grid cells
    that this water enters.
    """
    below = offsets(frame).take(directions)
    below += np.arange(len(directions))
    below[directions >= PIT] = -1
    border = frame.border(0)
    exits = border[(below[border] >= 0) & (directions[below[border]] == NONE)]
    entered, below[exits] = frame.cells(below[exits]), -1
    return below, exits, entered

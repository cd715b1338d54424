"""Choose outlet cells: by snapping users' points, by splitting the land, or the main rivers."""

from typing import NamedTuple

import numpy as np

from ..core.simd.compiler import kernel
from ..core.simd.tables import Array
from .terrain import Terrain

MOST_MAIN_BASINS = 20
AREA_SLACK = 0.15  # a traced area farther than this from the stated one is doubtful


class Snap(NamedTuple):
    cell: int
    """-1 if the point is off the terrain."""
    distance: float  # km
    doubtful: bool


def snap(
    terrain: Terrain,
    row: float,
    column: float,
    stated: float,
    threshold: float,
    reach: float | None,
) -> Snap:
    """The cell within `reach` km that best matches a stated area, or else the nearest stream."""
    shape = terrain.grid.shape
    if not (-1 <= row <= shape[0] + 1 and -1 <= column <= shape[1] + 1):
        return Snap(-1, np.nan, True)
    home = int(np.clip(row, 0, shape[0] - 1)), int(np.clip(column, 0, shape[1] - 1))
    width, height = (float(np.broadcast_to(size, shape)[home]) for size in terrain.grid.sizes[:2])
    side = max(width, height)
    reach = max(3 * side, 0.5) if reach is None else reach
    spans = [
        np.arange(max(at - int(reach / size) - 1, 0), min(at + int(reach / size) + 2, count))
        for at, size, count in zip(home, (height, width), shape, strict=True)
    ]
    rows, columns = (each.ravel() for each in np.meshgrid(*spans, indexing="ij"))
    distance = np.hypot((rows + 0.5 - row) * height, (columns + 0.5 - column) * width)
    cells, here = rows * shape[1] + columns, (rows == home[0]) & (columns == home[1])
    near = (terrain.flow_length[cells] > 0) & ((distance <= reach) | here)
    if not near.any():
        return Snap(-1, np.nan, True)
    cells, distance, here = cells[near], distance[near], here[near]
    area = terrain.area[cells]
    if stated > 0:
        best = np.argmin(np.abs(np.log(area / stated)) + 0.1 * distance / max(reach, side))
        doubtful = abs(area[best] / stated - 1) > AREA_SLACK
    else:
        on_stream = area >= threshold * (1 - 1e-9)
        best = np.argmin(np.where(on_stream, distance * ~here, 1e6 + distance))
        rival = (area[distance <= distance[best] + side] > 5 * area[best]).any()
        doubtful = not on_stream[best] or (
            not here[best] and (rival or distance[best] > 0.8 * reach)
        )
    return Snap(int(cells[best]), float(distance[best]), bool(doubtful))


def main_outlets(terrain: Terrain, threshold: float) -> Array:
    """The mouths of the largest rivers, down to a fiftieth of the largest."""
    outlets = terrain.outlets[:MOST_MAIN_BASINS]
    area = terrain.area[outlets]
    return outlets[area >= min(max(area[0] / 50, threshold), area[0])]


def split_outlets(terrain: Terrain, size: float) -> Array:
    """Outlets that part the land into pieces of about `size` km², largest river first."""
    ends = _split(terrain.downstream, terrain.sequence, terrain.cell_area.copy(), size)
    outlets = np.flatnonzero(ends) if ends.any() else terrain.outlets[:1]
    return outlets[np.argsort(-terrain.area[outlets], kind="stable")]


@kernel
def _split(downstream: Array, sequence: Array, gathered: Array, size: float) -> Array:
    ends = np.zeros(len(downstream), np.bool_)
    for cell in sequence[::-1]:
        below = downstream[cell]
        if below == cell:
            ends[cell] = gathered[cell] >= 0.1 * size
        elif gathered[cell] >= size or (
            gathered[cell] >= 0.5 * size and gathered[cell] + gathered[below] > 1.5 * size
        ):
            ends[cell] = True
        else:
            gathered[below] += gathered[cell]
    return ends

"""Move a user's point onto a river, and name the other river that may have been meant."""

from typing import NamedTuple

import numpy as np

from ..core.arrays import Array
from ..geometry.grids import Grid
from . import trees
from .cells import PIT, moved
from .terrain import SLACK, Terrain

AREA_SLACK = 0.15  # a traced area farther than this from the stated one is doubtful
# A nearby river with RIVAL times the area makes a snap doubtful. GIANT applies instead if the point
# lies in the chosen cell.
RIVAL, GIANT = 5, 100
FARTHER = 3  # The search for another river extends to this many times the snap distance.


class Point(NamedTuple):
    row: float
    column: float
    area: float
    """This is the drainage area that the user stated, or NaN."""


class Snap(NamedTuple):
    cell: int = -1
    """The cell is -1 if the point is outside the terrain."""
    distance: float = np.nan  # km
    doubtful: bool = True
    other_area: float = np.nan
    other_distance: float = np.nan
    advice: str = ""


class Search(NamedTuple):
    """A search holds the cells around a point, sorted by cell number."""

    cells: Array
    distance: Array
    here: Array
    reach: float
    side: float


def search(grid: Grid, point: Point, reach: float | None) -> Search:
    """Find the cells within `reach` km of a point.

    The default is three cells or 0.5 km, whichever is larger.
    """
    (height, width), (row, column, _) = grid.shape, point
    if not (-1 <= row <= height + 1 and -1 <= column <= width + 1):
        return Search(np.zeros(0, int), np.zeros(0), np.zeros(0, bool), np.nan, np.nan)
    home = np.clip([row, column], 0, [height - 1, width - 1]).astype(int)
    across, down = map(float, grid.sizes(*home)[:2])
    side = max(across, down)
    reach = max(3 * side, 0.5) if reach is None else reach
    tall, wide = int(reach / down) + 1, min(int(reach / across) + 1, width)
    rows, columns = np.mgrid[
        -min(tall, home[0]) : min(tall + 1, height - home[0]), -wide : wide + 1
    ]
    here, rows, columns = (rows == 0) & (columns == 0), rows + home[0], columns + home[1]
    distance = np.hypot((rows + 0.5 - row) * down, (columns + 0.5 - column) * across)
    on_grid = np.abs(columns - home[1]) < width / 2 if grid.wraps else columns % width == columns
    near = ((distance <= reach) | here) & on_grid
    order = np.argsort(cells := (rows * width + columns % width)[near])
    return Search(cells[order], distance[near][order], here[near][order], reach, side)


class _Rivers:
    """This holds the cells of a search that are land."""

    def __init__(self, terrain: Terrain, around: Search, threshold: float) -> None:
        found = terrain.cells.at(around.cells)
        land, self.grid = found["area"] > 0, terrain.grid
        self.cells, self.distance, self.here = (each[land] for each in around[:3])
        self.area, self.main = found["area"][land], found["main"][land]
        self.on_stream = self.area >= threshold * SLACK

    def nearest(self) -> int:
        distance = self.distance
        return int(np.argmin(np.where(self.on_stream, distance * ~self.here, 1e6 + distance)))

    def largest(self) -> int:
        """Find the largest river's nearest cell, so that the point does not move downstream."""
        above = trees.find(self.cells, moved(self.grid, self.cells, self.main))
        stem = [int(self.area.argmax())]
        while (
            self.main[stem[-1]] < PIT and above[stem[-1]] >= 0 and self.on_stream[above[stem[-1]]]
        ):
            stem.append(above[stem[-1]])
        return min(stem, key=lambda k: self.distance[k] * ~self.here[k])

    def other_than(self, area: float) -> int | None:
        unlike = (
            k for k in (self.largest(), self.nearest()) if not 0.8 < self.area[k] / area < 1.25
        )
        return next((k for k in unlike if self.on_stream[k]), None)


def snap(terrain: Terrain, point: Point, threshold: float, reach: float | None, rule: str) -> Snap:
    """Snap a point to the cell that best matches its stated area.

    Without a stated area, `rule` chooses the nearest or the largest stream.
    """
    around = search(terrain.grid, point, reach)
    rivers = _Rivers(terrain, around, threshold)
    if not rivers.cells.size:
        return Snap()
    area, distance, best = rivers.area, rivers.distance, rivers.nearest()
    if point.area > 0:
        misses = np.abs(np.log(area / point.area))
        best = int(np.argmin(misses + 0.1 * distance / max(around.reach, around.side)))
        doubtful = abs(area[best] / point.area - 1) > AREA_SLACK
    else:
        if rule == "largest":
            best, nearer = rivers.largest(), best
            rival = 1.25 < area[best] / area[nearer] < RIVAL
        else:
            ratio, cells = (GIANT, 1.5) if rivers.here[best] else (RIVAL, 1)
            rival = (
                area[distance <= distance[best] + cells * around.side].max() > ratio * area[best]
            )
        strayed = not rivers.here[best] and distance[best] > 0.8 * around.reach
        doubtful = rival or strayed or not rivers.on_stream[best]
    chosen = Snap(int(rivers.cells[best]), float(distance[best]), bool(doubtful))
    if not doubtful:
        return chosen
    if (other := rivers.other_than(area[best])) is None:
        rivers = _Rivers(terrain, search(terrain.grid, point, FARTHER * around.reach), threshold)
        if (other := rivers.other_than(area[best])) is None:
            return chosen._replace(
                advice="No other river is nearby. Check the outlet's coordinates and its area."
            )
    size, apart = float(rivers.area[other]), float(rivers.distance[other])
    fix = f"give the outlet an area of {size:.6g}"
    if apart > around.reach:
        fix += f" and set snap_distance = {1.1 * apart:.2g}"
    elif not point.area > 0:
        fix += f', or set snap = "{"largest" if size > area[best] else "nearest"}"'
    advice = (
        f"A river that drains {in_km2(size)} lies {apart:.2g} km away. To choose that river, {fix}."
    )
    return chosen._replace(other_area=size, other_distance=apart, advice=advice)


def in_km2(area: float) -> str:
    return f"{area:,.0f} km²" if area >= 100 else f"{area:.3g} km²"

"""Flow directions with true cell sizes: from ESRI codes, or from elevation."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import ndimage

from ..core.simd.compiler import cached_in, kernel
from ..core.simd.tables import Array
from ..errors import RegionalError
from ..geometry.grids import Grid
from .directions import NO_DIRECTION

with cached_in("pyflwdir"):
    import pyflwdir

_COAST = 5.0  # m: an edge of the data this low is the sea


@dataclass(eq=False)
class Terrain:
    """Arrays over cells are flat, in row order."""

    grid: Grid
    flow: Any  # a pyflwdir.FlwdirRaster
    open_edge: Array
    """Where water might come in from beyond the data."""
    elevation: Array | None

    @property
    def downstream(self) -> Array:
        return self.flow.idxs_ds

    @property
    def sequence(self) -> Array:
        """The cells that drain to an outlet, each after the cell that it drains to."""
        return self.flow.idxs_seq

    def _everywhere(self, size: Array) -> Array:
        return np.broadcast_to(size, self.grid.shape)

    @cached_property
    def cell_area(self) -> Array:
        return self._everywhere(self.grid.sizes.area).astype(np.float64).ravel()

    @cached_property
    def _walked(self) -> tuple[Array, Array, Array, Array, Array]:
        width, height = (self._everywhere(size.astype(np.float32)) for size in self.grid.sizes[:2])
        return _walk(self.downstream, self.sequence, self.cell_area, width, height, self.open_edge)

    area = property(lambda self: self._walked[0], doc="km² upstream of each cell, itself included")
    step = property(lambda self: self._walked[1], doc="km from each cell to the next")
    flow_length = property(lambda self: self._walked[2], doc="km of the longest path through it")
    main_upstream = property(lambda self: self._walked[3], doc="its largest feeder, or -1")
    cut_off = property(lambda self: self._walked[4], doc="whether an open edge lies upstream")

    @cached_property
    def outlets(self) -> Array:
        """The cells at which water leaves the terrain, the largest river's first."""
        pits = self.flow.idxs_pit
        return pits[np.argsort(-self.area[pits], kind="stable")]

    @cached_property
    def default_threshold(self) -> float:
        """km² at which a stream begins: at least five cells, and at most some 30,000 reaches."""
        total = self.area[self.outlets].sum()
        threshold = max(5 * total / len(self.sequence), total / 50_000, min(1.0, total / 200))
        return float(f"{threshold:.1g}")


@kernel
def _walk(
    downstream: Array, sequence: Array, cell_area: Array, width: Array, height: Array, edge: Array
) -> tuple[Array, Array, Array, Array, Array]:
    area, cut_off, columns = cell_area.copy(), edge.copy(), width.shape[1]
    step, longest = np.zeros(len(area), np.float32), np.zeros(len(area), np.float32)
    main = np.full(len(area), -1, np.int32)
    for cell in sequence[::-1]:
        below, row = downstream[cell], cell // columns
        column = cell - row * columns
        dx, dy = width[row, column], height[row, column]
        if below == cell:  # water leaves across the cell
            step[cell] = np.sqrt(dx * dy)
        elif abs(below - cell) == columns:
            step[cell] = dy
        else:
            step[cell] = dx if below // columns == row else np.hypot(dx, dy)
        longest[cell] += step[cell]
        if below != cell:
            if main[below] < 0 or area[cell] > area[main[below]]:
                main[below] = cell
            area[below] += area[cell]
            longest[below] = max(longest[below], longest[cell])
            cut_off[below] |= cut_off[cell]
    return area, step, longest, main, cut_off


def _terrain(grid: Grid, d8: Array, edge: Array, elevation: Array | None) -> Terrain:
    try:
        flow = pyflwdir.from_array(d8, "d8", check_ftype=False, transform=grid.affine)
    except ValueError as error:
        raise RegionalError(f"no river network can be traced on it ({error})") from None
    edge = edge.ravel()
    edge[flow.idxs_pit] = False
    return Terrain(grid, flow, edge, None if elevation is None else elevation.ravel())


def from_directions(grid: Grid, d8: Array, elevation: Array | None = None) -> Terrain:
    """Gaps in directions are taken as divides, since such grids are cut to whole basins."""
    edge = d8 != NO_DIRECTION
    edge[1:-1, 1:-1] = False
    sides = (edge[0], edge[-1], edge[:, 0], edge[:, -1])
    cropped_to_basin = all(side.mean() < 0.25 for side in sides) and sum(s.any() for s in sides) > 2
    return _terrain(grid, d8, edge & (not cropped_to_basin), elevation)


def from_elevation(grid: Grid, elevation: Array) -> Terrain:
    """Fill voids and depressions, and let water take the steepest way."""
    known = np.isfinite(elevation)
    if not known.any():
        raise RegionalError("it holds no valid elevation")
    # A void inside the land is no outlet: fill it from its rim.
    voids = ndimage.binary_fill_holes(known) & ~known
    if voids.any():
        nearest = ndimage.distance_transform_edt(
            ~known, return_distances=False, return_indices=True
        )
        elevation, known = np.where(voids, elevation[tuple(nearest)], elevation), known | voids
    # Single-precision heights held as doubles, so that a filled flat is exactly level.
    heights = np.where(known, elevation, -9999).astype(np.float32).astype(np.float64)
    filled, d8 = pyflwdir.dem.fill_depressions(heights, nodata=-9999.0)
    width, height = (
        np.broadcast_to(size.astype(np.float32), grid.shape) for size in grid.sizes[:2]
    )
    _redirect(filled, d8, width, height)
    rim = known & ~ndimage.binary_erosion(known, np.ones((3, 3), bool))
    return _terrain(
        grid, d8, rim & (heights > _COAST), np.where(known, filled, np.nan).astype("f4")
    )


@kernel
def _redirect(filled: Array, d8: Array, width: Array, height: Array) -> None:
    """Send water down the steepest slope, and across a flat by the shortest way to lower ground.

    Priority flood alone drains a cell to its lowest neighbour, which favours diagonals, and lets
    a river out of the data wherever a level stretch of it touches the edge.
    """
    codes = np.array([[32, 64, 128], [16, 0, 1], [8, 4, 2]], np.uint8)
    rows, columns = filled.shape
    drained, queue, count = d8 == NO_DIRECTION, np.empty(filled.size, np.int64), 0
    for cell in range(filled.size):
        (row, column), best = divmod(cell, columns), 0.0
        for r in range(max(row - 1, 0), min(row + 2, rows)):
            for c in range(max(column - 1, 0), min(column + 2, columns)):
                drop = filled[row, column] - filled[r, c]
                if drop > 0 and d8[r, c] != NO_DIRECTION:
                    run = np.hypot(
                        (c - column) * width[row, column], (r - row) * height[row, column]
                    )
                    if drop / run > best:
                        best, d8[row, column] = drop / run, codes[r - row + 1, c - column + 1]
        if best > 0:
            drained[row, column], queue[count], count = True, cell, count + 1
    done = 0
    while done < count:
        (row, column), done = divmod(queue[done], columns), done + 1
        for r in range(max(row - 1, 0), min(row + 2, rows)):
            for c in range(max(column - 1, 0), min(column + 2, columns)):
                if not drained[r, c] and filled[r, c] == filled[row, column]:
                    d8[r, c] = codes[row - r + 1, column - c + 1]
                    drained[r, c], queue[count], count = True, r * columns + c, count + 1

"""Read a terrain input whole, north up."""

import numpy as np

from ...core.simd.tables import Array
from ...errors import RegionalError
from ...geometry.grids import Axes, Grid, Window
from ...geometry.regrid import regrid
from .sources import Source


def terrain_grid(source: Source) -> Grid:
    """The source's own cells. Directions cannot be resampled, so those must be regular."""
    layout = source.layout
    if not hasattr(layout, "grid") or len(source.steps) > 1:
        raise RegionalError("terrain must be one map")
    grid = layout.grid()
    even = isinstance(layout, Axes) and np.ptp(np.ptp(layout.y, axis=1)) < 0.02 * grid.dy
    kept = (
        even and isinstance(layout, Axes) and (grid.shape, grid.crs) == (layout.shape, layout.crs)
    )
    if source.name == "flow_direction" and not kept:
        raise RegionalError("flow directions must lie on a regular grid; give elevation instead")
    return grid


def read_whole(source: Source, grid: Grid) -> Array:
    def read(rows: slice, columns: slice) -> Array:
        if source.name == "flow_direction":
            return source.stored(np.arange(1), rows, columns)
        return source.read(rows, columns)[:1]

    whole: Window = slice(0, grid.shape[0]), slice(0, grid.shape[1])
    return regrid(read, 1, source.layout, grid, whole)[0]

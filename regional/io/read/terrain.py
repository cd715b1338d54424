"""Read a terrain input north up, and detect the encoding of its flow directions."""

import numpy as np

from ...basins.directions import choose_coding
from ...core.arrays import Array
from ...errors import RegionalError
from ...geometry.grids import Axes, Grid, Window, windows
from ...geometry.regrid import regrid
from .sources import Source

WINDOW = 600  # The coding is detected from a square sample with this many cells on a side.


def terrain_grid(source: Source) -> Grid:
    """Return the terrain's own grid. It must be regular for flow directions.

    Flow directions cannot be resampled.
    """
    layout = source.layout
    if not hasattr(layout, "grid") or len(source.steps) > 1:
        raise RegionalError(
            "the terrain must be a single gridded map. Give a raster with one band or time step"
        )
    grid = layout.grid()
    even = isinstance(layout, Axes) and np.ptp(np.ptp(layout.y, axis=1)) < 0.02 * grid.dy
    kept = (
        even and isinstance(layout, Axes) and (grid.shape, grid.crs) == (layout.shape, layout.crs)
    )
    if source.name == "flow_direction" and not kept:
        raise RegionalError("flow directions must be on a regular grid. Give elevation instead")
    return grid


def read_terrain(source: Source, grid: Grid, window: Window | None = None) -> Array:
    def read(rows: slice, columns: slice) -> Array:
        if source.name == "flow_direction":
            return source.stored(np.arange(1), rows, columns)
        return source.read(rows, columns)[:1]

    whole: Window = slice(0, grid.shape[0]), slice(0, grid.shape[1])
    return regrid(read, 1, source.layout, grid, window or whole)[0]


def settle_coding(directions: Source, heights: Source | None, grid: Grid) -> str:
    """Detect the coding of flow directions, from the window whose codes vary most."""

    def variety(window: Window) -> int:
        codes = read_terrain(directions, grid, window)
        counts = np.unique(codes[np.isfinite(codes)], return_counts=True)[1]
        return int(counts.sum() - counts.max(initial=0))

    parts = windows(grid.shape, WINDOW, WINDOW)
    window = max(parts[:: -(-len(parts) // 24)], key=variety) if len(parts) > 1 else parts[0]
    if len(parts) > 24 and not variety(window):
        window = max(parts, key=variety)
    elevation = None if heights is None else read_terrain(heights, grid, window)
    coding, note = choose_coding(
        read_terrain(directions, grid, window), elevation, directions.spec.format
    )
    directions.notes.append(note)
    return coding

"""Read the elevation under a map at the resolution of a picture, however large the file is."""

import numpy as np
from scipy import ndimage

from ...core.arrays import Array
from ...geometry.grids import Axes, Grid, Sites, near, transform, windows
from ...geometry.regrid import cells_in_one, look_up, regrid
from .sampling import spans_of
from .sources import Source

MOST_PIXELS = 1600  # on the picture's longer side
MOST_READ = 16_000_000  # One read passes over at most this many cells of the file.
_LATTICE = 256


def read_heights(source: Source, grid: Grid) -> Array | None:
    """Give heights in metres on evenly spaced pixels that cover the map. None means no heights."""
    layout = source.layout
    if isinstance(layout, Sites) or source.kind != "static":
        return None
    ratio = cells_in_one(layout, grid)
    fineness = min(ratio, MOST_PIXELS / max(grid.shape))
    rows, columns = (max(round(n * fineness), 2) for n in grid.shape)
    dx, dy = grid.dx * grid.shape[1] / columns, grid.dy * grid.shape[0] / rows
    pixels = Grid(grid.crs, grid.west, grid.north, dx, dy, (rows, columns))
    if isinstance(layout, Axes):
        heights = _thinned(source, layout, pixels, ratio / fineness)
    else:
        whole = slice(0, rows), slice(0, columns)
        heights = regrid(lambda r, c: source.read(r, c)[:1], 1, layout, pixels, whole)[0]
    return heights if np.isfinite(heights).any() else None


def _thinned(source: Source, layout: Axes, pixels: Grid, cells_in_pixel: float) -> Array:
    """Read about one cell for each pixel, and interpolate between those cells."""
    heights = np.full(pixels.shape, np.nan, np.float32)
    lattice = np.meshgrid(*(np.linspace(0, n, _LATTICE) for n in pixels.shape))
    row, column = look_up(layout, *pixels.place(lattice[0].ravel(), lattice[1].ravel()), pixels.crs)
    if not (found := (row >= 0) & (column >= 0)).any():
        return heights
    stride = max(int(cells_in_pixel + 0.01), 1)
    margin = int(2 * cells_in_pixel * max(pixels.shape) / _LATTICE) + 2
    down = spans_of(row[found], layout.shape[0], margin, stride)
    across = spans_of(column[found], layout.shape[1], margin, stride)
    values = np.block([[_in_strips(source, r, c) for c in across] for r in down])
    own_y = np.concatenate([layout.y[span].mean(1) for span in down])
    own_x = np.concatenate([layout.x[span].mean(1) for span in across])
    for strip in windows(pixels.shape, 200, pixels.shape[1]):
        x, y = np.meshgrid(pixels.x, pixels.y[strip[0]])
        x, y = transform(x, y, pixels.crs, layout.crs)
        with np.errstate(invalid="ignore"):
            x = near(x, (layout.x.min() + layout.x.max()) / 2) if layout.crs.is_geographic else x
        inside = (x >= layout.x.min()) & (x <= layout.x.max())
        inside &= (y >= layout.y.min()) & (y <= layout.y.max())
        places = [_position(own_y, y[inside]), _position(own_x, x[inside])]
        heights[strip][inside] = ndimage.map_coordinates(values, places, order=1, mode="nearest")
    return heights


def _in_strips(source: Source, rows: slice, columns: slice) -> Array:
    step = rows.step * max(MOST_READ // ((columns.stop - columns.start) * rows.step), 1)
    tops = range(rows.start, rows.stop, step)
    strips = (slice(top, min(top + step, rows.stop), rows.step) for top in tops)
    return np.concatenate([source.read(strip, columns)[0] for strip in strips], dtype=np.float32)


def _position(centres: Array, points: Array) -> Array:
    """Give the fractional index of each point among the centres, which may be in any order."""
    order = np.argsort(centres)
    return np.interp(points, centres[order], order)

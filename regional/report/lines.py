"""Pack the lines and points of the report's map. Their coordinates are columns and rows."""

from typing import Any

import geopandas as gpd
import numpy as np
import shapely

from ..core.arrays import Array
from ..geometry.grids import Grid
from .packing import Pack

MOST_VERTICES = 600_000
STEPS = 2**18  # Lines are rounded to this many steps across the map.


def located(shapes: gpd.GeoSeries, grid: Grid) -> Array:
    def place(xy: Array) -> Array:
        rows, columns = grid.locate(xy[:, 0], xy[:, 1], shapes.crs)
        return np.nan_to_num(np.column_stack([columns, rows]), posinf=0, neginf=0)

    return shapely.transform(shapes.to_numpy(), place)


def pack_lines(pack: Pack, grid: Grid, shapes: Array, most: int = MOST_VERTICES) -> dict[str, Any]:
    """Pack lines, rings or points as offsets between vertices, each with its shape's index."""
    parts, owners = shapely.get_parts(shapes, return_index=True)
    rings, of_part = shapely.get_rings(parts, return_index=True)
    plain = shapely.get_dimensions(parts) < 2
    owners = np.concatenate([owners[plain], owners[of_part]])
    lines, tolerance = np.concatenate([parts[plain], rings]), 1
    lines = shapely.transform(lines, lambda xy: xy * STEPS / max(grid.shape))
    while shapely.count_coordinates(lines) > most and tolerance < STEPS / 100:
        lines, tolerance = shapely.simplify(lines, tolerance), 3 * tolerance
    vertices = np.round(shapely.get_coordinates(lines)).clip(-1e9, 1e9).astype(int)
    return {
        "owners": pack.add(owners),
        "lengths": pack.add(shapely.get_num_coordinates(lines)),
        "steps": pack.add(np.diff(vertices, axis=0, prepend=0)),
    }

"""Cut points, lines and polygons to a map, and give them in the map's columns and rows."""

import geopandas as gpd
import numpy as np
import shapely
from pyproj import CRS

from ..core.arrays import Array
from .grids import DEGREES, Grid, in_degrees, near, same_crs, transform

_PIECES = 100  # Straight lines bend in another CRS, so they are cut into this many across a map.


def degree_bounds(grid: Grid) -> tuple[float, float, float, float]:
    """Give longitudes and latitudes that enclose the map. The longitudes may pass 180."""
    if in_degrees(grid.crs):
        return grid.bounds
    rows, columns = np.meshgrid(*(np.linspace(-0.5, n - 0.5, 65) for n in grid.shape))
    lon, lat = grid.degrees(rows, columns)
    if not np.isfinite(lon + lat).all():
        return -180, -90, 180, 90
    lon = near(lon, lon[32, 32])
    margin = 0.03 * np.ptp(lat)
    south, north = max(lat.min() - margin, -90), min(lat.max() + margin, 90)
    if np.ptp(lon) > 300:  # The map holds a pole.
        return -180, south, 180, north
    return lon.min() - margin, south, lon.max() + margin, north


def clipped(features: gpd.GeoDataFrame, grid: Grid) -> gpd.GeoDataFrame:
    """Give a row for each point or line on the map. A polygon gives the lines of its border.

    The columns are `label`, `border`, and `x` and `y` for the place of the label.
    """
    parts, owners = _single_parts(np.asarray(features.geometry))
    areas = shapely.get_dimensions(parts) == 2
    middles = np.full(len(parts), None, object)
    middles[areas] = shapely.point_on_surface(parts[areas])
    parts[areas] = shapely.boundary(parts[areas])
    shapes, source = _on_map(parts, features.crs, grid)
    anchors, lines = shapes.copy(), shapely.get_dimensions(shapes) == 1
    anchors[lines] = shapely.line_interpolate_point(shapes[lines], 0.5, normalized=True)
    inner, of_part = _on_map(middles, features.crs, grid)
    middles[:] = None
    middles[of_part] = inner
    anchors = np.where(shapely.is_missing(middles[source]), anchors, middles[source])
    columns = {
        "label": features["label"].to_numpy()[owners[source]],
        "border": areas[source],
        "x": shapely.get_x(anchors),
        "y": shapely.get_y(anchors),
    }
    return gpd.GeoDataFrame(columns, geometry=shapes)


def _single_parts(shapes: Array) -> tuple[Array, Array]:
    """Split collections, and drop what is null or empty. Also give the index of each part."""
    parts, owners = shapely.get_parts(shapely.force_2d(shapes), return_index=True)
    while (shapely.get_type_id(parts) > 3).any():
        parts, inner = shapely.get_parts(parts, return_index=True)
        owners = owners[inner]
    kept = np.isfinite(shapely.bounds(parts)).all(1)
    return parts[kept], owners[kept]


def _on_map(shapes: Array, crs: CRS, grid: Grid) -> tuple[Array, Array]:
    """Give the pieces of points and lines that lie on the map, and the index of each."""
    shapes, owners = _single_parts(shapes)
    if crs.is_geographic or not same_crs(crs, grid.crs):
        # Far places have no true position in the map's CRS, so they are first cut off in degrees.
        box, shapes = degree_bounds(grid), _in_degrees(shapes, crs)
        cuts = [_within(shapes, box, turn) for turn in (-360, 0, 360)]
        shapes, kept = (np.concatenate(each) for each in zip(*cuts, strict=True))
        owners, crs = owners[kept], DEGREES
        if not in_degrees(grid.crs):
            shapes = _in_pieces(shapes, (box[3] - box[1]) / _PIECES)

    def place(xy: Array) -> Array:
        if same_crs(crs, grid.crs):
            return (xy - (grid.west, grid.north)) / (grid.dx, -grid.dy)
        return np.column_stack(grid.locate(xy[:, 0], xy[:, 1], crs)[::-1])

    shapes, kept = _within(shapely.transform(shapes, place), (0, 0, *grid.shape[::-1]))
    order = np.argsort(owners[kept], kind="stable")
    return shapes[order], owners[kept][order]


def _in_pieces(shapes: Array, length: float) -> Array:
    long, shapes = shapely.length(shapes) > length, shapes.copy()
    shapes[long] = shapely.segmentize(shapes[long], length)
    return shapes


def _in_degrees(shapes: Array, crs: CRS) -> Array:
    """Convert points and lines to degrees, without a jump where a line crosses the date line."""
    if in_degrees(crs) or not len(shapes):
        return shapes
    shapes = _in_pieces(shapes, max(shapely.length(shapes).max() / _PIECES, 1e-9))
    xy, owners = shapely.get_coordinates(shapes, return_index=True)
    lon, lat = transform(xy[:, 0], xy[:, 1], crs, DEGREES)
    known = np.nan_to_num(lon, posinf=0, neginf=0)
    turns = np.unwrap(known, period=360) - known
    lon = lon + 360 * np.round((turns - turns[np.searchsorted(owners, owners)]) / 360)
    return shapely.set_coordinates(shapes, np.column_stack([lon, lat]))


def _within(shapes: Array, box: tuple[float, ...], shift: float = 0) -> tuple[Array, Array]:
    """Move shapes along x and cut them to a box. Also give the index of each piece."""
    bounds = shapely.bounds(shapes) + np.array([shift, 0, shift, 0])
    met = (bounds[:, :2] <= box[2:]).all(1) & (bounds[:, 2:] >= box[:2]).all(1)
    met = np.flatnonzero(met & np.isfinite(bounds).all(1))
    moved = shapely.transform(shapes[met], lambda xy: xy + np.array([shift, 0]))
    pieces, owners = _single_parts(shapely.clip_by_rect(moved, *box))
    return pieces, met[owners]

"""Geometry: outlines and river lines from the network, and the cells under users' polygons."""

from typing import Any

import geopandas as gpd
import numpy as np
import shapely
from exactextract import exact_extract
from exactextract.raster import NumPyRasterSource
from rasterio import features
from scipy import sparse

from ..core.simd.tables import Array
from ..geometry.grids import DEGREES, EARTH, Grid, near, transform
from .network import Network
from .terrain import Terrain


def outlines(network: Network, reaches: Array, nested: bool) -> list[Any]:
    """The polygon above each of `reaches`: whole if `nested`, else as far as the next ones up."""
    grid, chosen = network.terrain.grid, np.unique(reaches)
    owner = np.full(len(network) + 1, -1, np.int32)  # the spare entry answers for label -1
    owner[chosen] = chosen
    for reach in np.flatnonzero(owner[:-1] < 0):
        owner[reach] = owner[network.parent[reach]]
    raster = owner[network.label].reshape(grid.shape)
    pieces: dict[int, list[Any]] = {int(reach): [] for reach in chosen}
    # In whole cells, so that neighbours share their edges exactly.
    for shape, reach in features.shapes(raster, mask=raster >= 0):
        pieces[int(reach)].append(shapely.geometry.shape(shape))
    merged = {}
    for reach in chosen[::-1]:
        merged[reach] = shapely.union_all(pieces[reach])
        if nested and (below := owner[network.parent[reach]]) >= 0:
            pieces[int(below)].append(merged[reach])
    placed = shapely.transform(
        [merged[r] for r in reaches], lambda xy: np.transpose(grid.place(xy[:, 1], xy[:, 0]))
    )
    return list(placed)


def river_lines(network: Network) -> Array:
    """A line, drawn downstream, for each reach that is a stream; it ends on the reach below."""
    terrain, grid = network.terrain, network.terrain.grid
    cells = terrain.sequence[network.stream[terrain.sequence]][::-1]
    cells = np.concatenate([cells, terrain.downstream[network.last[network.order > 0]]])
    rank = np.cumsum(network.order > 0) - 1
    line = np.concatenate(
        [rank[network.label[cells[: len(cells) - rank[-1] - 1]]], np.arange(rank[-1] + 1)]
    )
    order = np.argsort(line, kind="stable")
    rows, columns = np.divmod(cells[order], grid.shape[1])
    return shapely.linestrings(grid.x[columns], grid.y[rows], indices=line[order])


def onto(polygons: gpd.GeoDataFrame, grid: Grid) -> Array:
    """Geometries in the grid's CRS, and on its side of the date line."""
    span = np.ptp(polygons.total_bounds.reshape(2, 2), axis=0).max()
    shapes = np.asarray(polygons.geometry.values)
    if polygons.crs != grid.crs:  # straight sides bend on the way
        shapes = shapely.segmentize(shapes, span / 100)

    def place(points: Array) -> Array:
        x, y = transform(points[:, 0], points[:, 1], polygons.crs, grid.crs)
        if grid.crs.is_geographic and len(x) and not 359 < np.ptp(x) < 361:
            x = near(x, x[0])
            x = x + near(x.mean(), (grid.bounds[0] + grid.bounds[2]) / 2) - x.mean()
        return np.stack([x, y], axis=1)

    parts, owner = shapely.get_parts(shapes, return_index=True)
    moved = np.array([shapely.transform(part, place) for part in parts])
    return shapely.multipolygons(moved, indices=owner)


def true_areas(polygons: gpd.GeoDataFrame) -> Array:
    """km² on the ellipsoid."""
    span = np.ptp(polygons.total_bounds.reshape(2, 2), axis=0).max()
    shapes = polygons.geometry.segmentize(span / 200).to_crs(DEGREES).normalize()
    return np.array([abs(EARTH.geometry_area_perimeter(shape)[0]) for shape in shapes]) / 1e6


def cell_areas(polygons: gpd.GeoDataFrame, grid: Grid) -> sparse.csc_array:
    """km² of each polygon in each cell of the map: (polygons, map cells)."""
    shapes, owners = onto(polygons, grid), np.arange(len(polygons))
    if grid.crs.is_geographic and grid.shape[1] * grid.dx > 359:  # parts beyond a global map's seam
        turned = [
            shapely.transform(shapes, lambda xy, by=by: xy + np.array([by, 0]))
            for by in (-360, 360)
        ]
        shapes, owners = np.concatenate([shapes, *turned]), np.tile(owners, 3)
    touching = shapely.intersects(shapes, shapely.box(*grid.bounds))
    size = (len(polygons), grid.shape[0] * grid.shape[1])
    if not touching.any():
        return sparse.csc_array(size)
    blank = NumPyRasterSource(
        np.zeros(grid.shape, np.uint8), *grid.bounds, srs_wkt=grid.crs.to_wkt()
    )
    found = exact_extract(
        blank,
        gpd.GeoDataFrame(geometry=shapes[touching], crs=grid.crs),
        ["cell_id", "coverage"],
        output="pandas",
    )
    cells, shares = (np.concatenate(found[name].to_list()) for name in ("cell_id", "coverage"))
    rows = np.repeat(owners[touching], [len(each) for each in found["cell_id"]])
    areas = shares * grid.measure(*np.divmod(cells, grid.shape[1])).area
    return sparse.csc_array((areas, (rows, cells)), shape=size)


def outlet_in(terrain: Terrain, shape: Any, area: float) -> int:
    """The cell in a polygon that drains about its area, or -1 if the terrain disagrees."""
    grid, (west, south, east, north) = terrain.grid, shape.bounds
    rows = np.flatnonzero((grid.y >= south) & (grid.y <= north))[:, None]
    columns = np.flatnonzero((grid.x >= west) & (grid.x <= east))[None, :]
    cells = (rows * grid.shape[1] + columns)[
        shapely.contains_xy(shape, grid.x[columns], grid.y[rows])
    ]
    cells = cells[terrain.flow_length[cells] > 0]
    if not cells.size:
        return -1
    best = cells[np.argmin(np.abs(np.log(terrain.area[cells] / area)))]
    return int(best) if abs(terrain.area[best] / area - 1) < 0.25 else -1

"""Geometry: outlines and river lines from the network, and the cells under users' polygons."""

from itertools import chain
from typing import Any

import geopandas as gpd
import numpy as np
import shapely
from affine import Affine
from exactextract import exact_extract
from exactextract.raster import NumPyRasterSource
from rasterio import features
from scipy import sparse

from ..core.arrays import Array
from ..core.simd.compiler import kernel
from ..geometry.grids import DEGREES, EARTH, Grid, near, transform
from ..geometry.tiling import Frame
from . import trees
from .cells import moved
from .hillslopes import Hillslopes
from .network import Network


def outlines(slopes: Hillslopes, reaches: Array, nested: bool) -> list[Any]:
    """Return the polygon upstream of each of `reaches`.

    It is the whole basin if `nested`. Otherwise it stops at the next of `reaches` upstream.
    """
    parent, grid, chosen = slopes.network.parent, slopes.terrain.grid, np.unique(reaches)
    marks = np.where(np.isin(np.arange(len(parent)), chosen), np.arange(len(parent)), -1)
    owner = trees.first_mark(parent, trees.backwards(parent), marks)
    owner = np.append(owner, -1).astype(np.int32)  # Index -1 reads the extra entry.

    def draw(frame: Frame, labels: Array) -> list[tuple[Any, int]]:
        """Draw a tile's polygons in cell coordinates, so that neighbours share edges exactly."""
        raster, corner = owner[labels], Affine.translation(*(s.start for s in frame.window[::-1]))
        found = features.shapes(raster, raster >= 0, transform=corner) if raster.max() >= 0 else ()
        rings = [(list(map(np.array, shape["coordinates"])), int(reach)) for shape, reach in found]
        return [(shapely.Polygon(outer, holes), reach) for (outer, *holes), reach in rings]

    pieces: dict[int, list[Any]] = {int(reach): [] for reach in chosen}
    for shape, reach in chain.from_iterable(slopes.each_tile(draw)):
        pieces[reach].append(shape)
    merged = {}
    for reach in chosen[::-1]:
        whole = shapely.normalize(shapely.union_all(pieces.pop(reach)))
        # Simplifying removes the vertices left by the seams between tiles.
        merged[reach] = shapely.simplify(whole, 0, preserve_topology=False)
        if nested and (below := owner[parent[reach]]) >= 0:
            pieces[int(below)].append(merged[reach])
    placed = shapely.transform(
        [merged[r] for r in reaches], lambda xy: np.transpose(grid.place(xy[:, 1], xy[:, 0]))
    )
    return list(placed)


def river_cells(network: Network) -> tuple[Array, Array]:
    """List the cells of each reach that is a stream, from its head to the next reach's first cell.

    Also give the place in that list where each reach begins, and the length of the list.
    """
    terrain, streams = network.channels.terrain, network.order > 0
    counts = np.zeros(len(network), int)
    np.add.at(counts, network.label[network.stream], 1)
    ends, last = np.cumsum(counts + streams), network.last[streams]
    cells = np.empty(ends[-1], network.channels.cells.dtype)
    cells[ends[streams] - 1] = moved(terrain.grid, last, terrain.cells.at(last)["direction"])
    _list_upwards(network.channels.cells, network.stream, network.label, ends - 2, cells)
    return cells, np.append(0, ends[streams])


@kernel
def _list_upwards(nodes: Array, stream: Array, label: Array, places: Array, cells: Array) -> None:
    """Fill each reach's part of `cells` backwards, from its place in `places`."""
    for node in range(len(nodes)):
        if stream[node]:
            cells[places[label[node]]] = nodes[node]
            places[label[node]] -= 1


def river_lines(grid: Grid, cells: Array, starts: Array) -> Array:
    """Draw the lines that `river_cells` describes."""
    rows, columns = np.divmod(cells, grid.shape[1])
    x, line = grid.x[columns], np.repeat(np.arange(len(starts) - 1), np.diff(starts))
    if grid.wraps:  # A line stays on the side of the date line where it ends.
        x = near(x, x[starts[1:] - 2][line])
    return shapely.linestrings(x, grid.y[rows], indices=line)


def onto(polygons: gpd.GeoDataFrame, grid: Grid) -> Array:
    """Return the geometries in the grid's CRS, and on the grid's side of the date line."""
    span = np.ptp(polygons.total_bounds.reshape(2, 2), axis=0).max()
    shapes = np.asarray(polygons.geometry.values)
    if polygons.crs != grid.crs:  # Straight sides bend when they are reprojected.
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
    """Return the area of each polygon on the ellipsoid, in km²."""
    span = np.ptp(polygons.total_bounds.reshape(2, 2), axis=0).max()
    shapes = polygons.geometry.segmentize(span / 200).to_crs(DEGREES).normalize()
    return np.array([abs(EARTH.geometry_area_perimeter(shape)[0]) for shape in shapes]) / 1e6


def cell_areas(polygons: gpd.GeoDataFrame, grid: Grid) -> sparse.csc_array:
    """Return the km² of each polygon in each cell of the map, shaped (polygons, map cells)."""
    shapes, owners = onto(polygons, grid), np.arange(len(polygons))
    # Shifted copies catch the parts that lie beyond the seam of a global map.
    if grid.wraps:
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

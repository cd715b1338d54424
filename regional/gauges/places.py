"""Describe the locations of basins, their catchment descriptors, and the area that they share."""

from typing import Any, NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from scipy.spatial.distance import cdist

from ..core.arrays import Array
from ..geometry.grids import DEGREES, on_sphere, transform

EARTH_RADIUS = 6371.0  # km
USUAL_AREA = 300.0  # This area in km² is assumed for a map cell or a basin of unknown size.
UNPLACED = 200.0  # This distance in km is assumed between basins that have no coordinates.
UNRELATED = 1e7  # km


class Places(NamedTuple):
    """Each of these arrays has a row for each basin."""

    points: Array
    """The locations are points on the unit sphere, or NaN if they are unknown."""
    descriptors: Array
    """The descriptors are the logarithms of area, aridity index and annual precipitation."""
    spans: Array
    """A span is the first and last number of a range that covers a basin and all upstream of it."""
    shapes: Array
    """The shapes are outlines where the spans cannot tell the overlap of basins, and else None."""

    @classmethod
    def of(cls, table: Any, spans: Array | None = None, shapes: Any = None) -> "Places":
        """Build the places from columns of results.

        Without `spans`, no basin is known to contain another.
        """
        rain = np.asarray(table["annual_precipitation"], float)

        def column(name: str, otherwise: float) -> Array:
            return np.asarray(table.get(name, otherwise), float) + np.zeros(len(rain))

        aridity_index = np.clip(365.25 * column("potential_evaporation", np.nan) / rain, 0.1, 10)
        descriptors = np.log(
            np.column_stack([column("area", USUAL_AREA), aridity_index, np.maximum(rain, 10)])
        )
        spans = np.repeat(np.arange(len(rain))[:, None], 2, 1) if spans is None else spans
        shapes = np.full(len(rain), None) if shapes is None else np.asarray(shapes)
        return cls(
            on_sphere(column("lon", np.nan), column("lat", np.nan)), descriptors, spans, shapes
        )

    def take(self, rows: Any) -> "Places":
        return Places(*(field[rows] for field in self))

    def apart(self) -> "Places":
        """Give a copy of these places that shares no drainage area with any basin."""
        return self._replace(spans=np.full_like(self.spans, -1))


class Pairs(NamedTuple):
    """These arrays compare each place with each gauge, and have shape (places, gauges)."""

    distance: Array  # This is the straight-line distance in km.
    # This is the squared difference of each catchment descriptor, along an extra first axis.
    squared_differences: Array
    shared: Array  # This is the shared area, divided by the geometric mean of the two areas.


def pairs_of(places: Places, gauges: Places, dtype: Any = np.float64) -> Pairs:
    distance = (EARTH_RADIUS * cdist(places.points, gauges.points)).astype(dtype, copy=False)
    ours, theirs = (each.descriptors.T.astype(dtype, order="C") for each in (places, gauges))
    squared_differences = np.square(ours[:, :, None] - theirs[:, None, :])
    (first, last), (begin, end) = places.spans.T[:, :, None], gauges.spans.T.copy()[:, None, :]
    nested = np.divmod(np.flatnonzero((first <= end) & (begin <= last)), distance.shape[1])
    shared = np.zeros_like(distance)
    shared[nested] = np.exp(-0.5 * np.sqrt(squared_differences[0][nested]))
    if np.isnan(distance).any():
        # On a sphere, no point is equally far from all other basins. Assuming so would make the
        # covariance invalid. So basins without coordinates are correlated only with each other.
        here, there = (np.isnan(each.points).any(1) for each in (places, gauges))
        unknown = np.where(np.outer(here, there), UNPLACED * (1 - shared), UNRELATED)
        distance = np.where(np.isnan(distance), unknown, distance).astype(dtype, copy=False)
    if shapely.is_geometry(places.shapes).any() and shapely.is_geometry(gauges.shapes).any():
        shared[np.ix_(*(shapely.is_geometry(each.shapes) for each in (places, gauges)))] = 0
        rows, columns = shapely.STRtree(gauges.shapes).query(places.shapes, "intersects")
        one, other = places.shapes[rows], gauges.shapes[columns]
        both = shapely.area(shapely.intersection(one, other))
        shared[rows, columns] = both / np.sqrt(shapely.area(one) * shapely.area(other))
    return Pairs(distance, squared_differences, shared)


def upstream_spans(parent: Array) -> Array:
    """Number the reaches so that each reach and all those upstream of it form one range.

    The result holds the first and last number of each range. `parent` gives the reach that each one
    flows into, or -1. Each reach must be listed after its parent.
    """
    below, size = parent.tolist(), [1] * len(parent)
    for reach in reversed(range(len(below))):
        if below[reach] >= 0:
            size[below[reach]] += size[reach]
    # The extra entry of `free` serves the outlets, whose parent is -1.
    first, free = [0] * len(below), [0] * (len(below) + 1)
    for reach, into in enumerate(below):
        first[reach], free[reach] = free[into], free[into] + 1
        free[into] += size[reach]
    return np.column_stack([first, np.add(first, size) - 1])


def places_of(
    basins: pd.DataFrame, rivers: pd.DataFrame | None, drawn_by_user: bool = False
) -> tuple[Places, Places | None]:
    """Give the places of a run's basins and reaches, each at the middle of its drainage area.

    A user's polygons are placed by their own outlines, whether or not the run has rivers.
    """
    if "next_basin" in basins:  # Each sub-basin is itself a reach.
        pieces = basins.sort_values("reach")
        reaches = _along(pieces, shapely.centroid(pieces.geometry.values))
        drawn = None if rivers is None else reaches.take(rivers["reach"].to_numpy())
        return reaches.take(basins["reach"].to_numpy()), drawn
    outlined = (
        isinstance(basins, gpd.GeoDataFrame) and basins.geom_type.str.contains("Polygon").any()
    )
    by_outline = outlined and (drawn_by_user or rivers is None)
    own = Places.of(basins, shapes=basins.geometry.values if by_outline else None)
    if outlined:
        own = own._replace(points=_points(shapely.centroid(basins.geometry.values), basins.crs))
    if rivers is None:
        return own, None
    reaches = _along(rivers, first_points(rivers))
    if "reach" in basins:
        rows = pd.Index(rivers["reach"]).get_indexer(basins["reach"])
    else:  # Results of the first release name no reach, so match by equal area.
        by_area = pd.Series(np.arange(len(rivers)), rivers["area"]).groupby(level=0).first()
        rows = by_area.reindex(basins["area"], fill_value=-1).to_numpy()
    on_river = (rows >= 0)[:, None]
    spans = np.where(on_river, reaches.spans[rows], own.spans + len(rivers))
    points = own.points if by_outline else np.where(on_river, reaches.points[rows], own.points)
    return own._replace(points=points, spans=spans), reaches


def first_points(rivers: gpd.GeoDataFrame) -> Array:
    """Give the first point of each line. A point stays as it is."""
    shapes = rivers.geometry.to_numpy()
    return np.where(shapely.get_dimensions(shapes) == 0, shapes, shapely.get_point(shapes, 0))


def _points(points: Any, crs: Any) -> Array:
    return on_sphere(*transform(shapely.get_x(points), shapely.get_y(points), crs, DEGREES))


def _along(rivers: gpd.GeoDataFrame, points: Any) -> Places:
    """Place each reach at the mean of all the points upstream, weighted by their local areas."""
    parent = pd.Index(rivers["reach"]).get_indexer(rivers["next_reach"])
    area, fed = rivers["area"].to_numpy(), parent >= 0
    local = np.maximum(area - np.bincount(parent[fed], area[fed], len(area)), 1e-9)
    total = local[:, None] * _points(points, rivers.crs)
    for reach in np.flatnonzero(fed)[::-1]:
        total[parent[reach]] += total[reach]
    middles = total / np.linalg.norm(total, axis=1, keepdims=True)
    return Places.of(rivers, upstream_spans(parent))._replace(points=middles)

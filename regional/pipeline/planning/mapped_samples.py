"""Sample the climate and the canopy where the results lie, and not in the whole of each file."""

import numpy as np
import shapely

from ...core.arrays import Array
from ...geometry.grids import DEGREES, Grid, Sites
from ...geometry.regrid import look_up
from ...io.read.inspection import Sample
from ...io.read.mapped import describe_cells
from ...vocabulary.variables import INPUTS
from .plan import Plan

LATTICE = 400  # The map is sampled at this many points on a side.
_ALSO = ("annual_precipitation", "wet_days", "canopy_density", "leaf_area_index")
_SAMPLED = (*_ALSO, *(name for name, variable in INPUTS.items() if variable.seasonal))
_UNKNOWN = Sample(np.nan, np.nan, np.nan, 1.0, 0, False)


def add_mapped_samples(plan: Plan) -> None:
    sources = [s for s in plan.mapped if s.name in _SAMPLED]
    if plan.problems or not sources or (places := _places(plan)) is None:
        return
    x, y, weights = places
    crs = plan.target.crs if isinstance(plan.target, Grid) else DEGREES
    for source in sources:
        layout = source.layout
        if isinstance(layout, Sites) and (layout.shape[1] == 1 or isinstance(plan.target, Sites)):
            continue  # A lone station serves every place, and a table's rows are the results.
        whole = tuple(map(len, plan.footprints[source.name])) == layout.shape
        large = not plan.samples[source.name].whole and source.name != "precipitation"
        if whole and large and plan.region is None:
            continue  # The file's own sample describes the map well enough for a mean.
        rows, columns = look_up(layout, x, y, crs)
        if (found := (rows >= 0) & (columns >= 0)).any():
            with plan.reporting(source.label):
                sample = describe_cells(source, rows[found], columns[found], weights[found])
                plan.mapped_samples[source.name] = sample or _UNKNOWN


def _places(plan: Plan) -> tuple[Array, Array, Array] | None:
    """Give the x and y of points that cover the results, and the area that each stands for."""
    target = plan.target
    if isinstance(target, Sites):
        if target.lon is None or target.lat is None:
            return None
        return target.lon, target.lat, np.ones(len(target.names))
    along = ((np.arange(LATTICE) + 0.5) * n / LATTICE for n in target.shape)
    rows, columns = (each.ravel() for each in np.meshgrid(*along, indexing="ij"))
    x, y = target.place(rows, columns)
    areas = np.broadcast_to(target.sizes(rows.astype(int), columns.astype(int)).area, x.shape)
    inside = np.ones(len(x), bool)
    if plan.region is not None:
        inside[:] = False
        inside[shapely.STRtree(shapely.points(x, y)).query(plan.region, "intersects")[1]] = True
    return (x[inside], y[inside], areas[inside]) if inside.any() else (x, y, areas)

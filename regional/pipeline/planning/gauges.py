"""Add the gauges to a plan, and check that some of them can be found in the run."""

import geopandas as gpd
import numpy as np

from ...core.arrays import Array
from ...errors import RegionalError
from ...gauges.matching import find_gauges
from ...gauges.names import match_stations
from ...geometry.grids import DEGREES, Sites
from ...io.read.records.observations import read_observations
from .plan import Plan, stamp


def add_gauges(plan: Plan) -> None:
    if plan.recipe.gauges is None:
        return
    spec, floods, sound = plan.recipe.gauges.observed, plan.recipe.floods, not plan.problems
    with plan.reporting(f"[gauges] observed ({spec.label})"):
        stamp(plan, "[gauges] observed", spec)
        names = named_basins(plan)
        known = names if sound else None
        plan.gauges = read_observations(
            spec, plan.path.parent, floods.return_periods, floods.peaks, known
        )
        plan.warnings += [f"{spec.label}: {note}" for note in plan.gauges.notes]
        if sound and not plan.has_basins:
            raise RegionalError(
                "gauges need basins, but this recipe has none. Add terrain (elevation or "
                "flow_direction), [basins] polygons or a table of basins"
            )
        if sound and not len(gauges_to_trace(plan)):
            find_gauges(plan.gauges.table.index.to_numpy(), names)


def named_basins(plan: Plan) -> Array:
    """Return the basin names that the user gave. Other basins are numbered as they are traced."""
    if isinstance(plan.target, Sites):
        return plan.target.names
    features = plan.outlets if plan.polygons is None else plan.polygons
    if features is None or features.attrs.get("numbered"):
        return np.array([], object)
    return features["basin"].to_numpy()


def gauges_to_trace(plan: Plan) -> gpd.GeoDataFrame:
    """Return, as outlets, the gauges that have coordinates and match no named basin."""
    if plan.gauges is None or plan.terrain is None:
        return gpd.GeoDataFrame()
    table = plan.gauges.table[["lon", "lat", "area"]].astype(float)
    table = table[match_stations(table.index.tolist(), named_basins(plan).tolist()) < 0]
    table = table.dropna(subset=["lon", "lat"])
    columns = {"basin": table.index.to_numpy(), "area": table["area"].to_numpy()}
    return gpd.GeoDataFrame(
        columns, geometry=gpd.points_from_xy(table["lon"], table["lat"]), crs=DEGREES
    )

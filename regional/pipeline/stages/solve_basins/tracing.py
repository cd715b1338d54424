"""Basins and reaches traced on terrain, one step a function."""

from itertools import count, islice
from typing import Any, NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd

from ....basins import geomorphology, outlets, shapes
from ....basins.directions import NO_DIRECTION, as_d8
from ....basins.network import Network, build_network
from ....basins.terrain import Terrain, from_directions, from_elevation
from ....core.simd.tables import Array
from ....errors import RegionalError, naming
from ....geometry.grids import Grid, near
from ....io.read.terrain import read_terrain
from ....vocabulary.status import Status, flag
from ....vocabulary.variables import flood_periods
from ... import analyses
from ...planning.gauges import gauges_to_trace
from ...planning.plan import Plan
from ..map_tiles import Job
from .averaging import Means, average, tile_arrays
from .polygons import stated_columns
from .table import tabulate, with_geomorphology

THRESHOLD_TRIALS = {"half": 0.5, "double": 2.0}
_RIVER_COLUMNS = (
    "^(area|mean_flow|flood_|runoff|monthly_runoff|status|flags|stream_|flow_length|.*_ratio"
    "|kinematic|covered|annual_prec|potential_evaporation|storm_|interstorm|temperature)"
)


class Traced(NamedTuple):
    """The reaches at one stream threshold, and the basins' outlets among them."""

    network: Network
    threshold: float
    reaches: pd.DataFrame
    cells: Array
    """Each basin's outlet, or -1."""

    def describe(self, known: pd.DataFrame) -> pd.DataFrame:
        """What is `known` of each basin, with the measures of the reach at its outlet."""
        labels = np.where(self.cells >= 0, self.network.label[self.cells], -1)
        rows = self.reaches.reindex(labels).reset_index(drop=True)
        status = rows["status"].fillna(0).astype(np.int32) | known.get("status", 0)
        return rows.assign(**{**known, "status": status, "reach": labels})


def load_terrain(plan: Plan) -> Terrain:
    assert plan.terrain is not None
    source = plan.sources.get("flow_direction") or plan.sources["elevation"]
    with naming(source.label):
        heights = plan.sources.get("elevation")
        elevation = None if heights is None else read_terrain(heights, plan.terrain)
        if source is heights and elevation is not None:
            return from_elevation(plan.terrain, elevation)
        d8 = as_d8(read_terrain(source, plan.terrain), plan.coding)
        terrain = from_directions(plan.terrain, d8, elevation)
    if looping := int((d8 != NO_DIRECTION).sum()) - len(terrain.sequence):
        if looping > len(terrain.sequence):
            raise RegionalError(
                f"{source.label}: most cells drain into loops. Check that the "
                "codes were not resampled, or give elevation alone"
            )
        plan.warnings.append(
            f"{source.spec.label}: {looping} cells drain into loops and are left out"
        )
    return terrain


def choose_outlets(plan: Plan, terrain: Terrain, threshold: float) -> tuple[Array, pd.DataFrame]:
    """The outlet cells (-1 for none), and what is known of each basin so far."""
    wanted, grid = plan.recipe.basins, terrain.grid
    if plan.polygons is not None:
        pairs = zip(shapes.onto(plan.polygons, grid), shapes.true_areas(plan.polygons), strict=True)
        return np.array([shapes.outlet_in(terrain, *pair) for pair in pairs]), pd.DataFrame()
    if plan.outlets is None:
        cells = (
            outlets.split_outlets(terrain, wanted.size)
            if wanted.size
            else outlets.main_outlets(terrain, threshold)
        )
        taken = {name.lstrip("0") for name in gauges_to_trace(plan).get("basin", [])}
        names = islice((name for name in map(str, count(1)) if name not in taken), len(cells))
        return cells, pd.DataFrame({"basin": list(names), "status": 0})
    return _snapped(plan, plan.outlets, terrain, threshold)


def _snapped(
    plan: Plan, wanted: gpd.GeoDataFrame, terrain: Terrain, threshold: float
) -> tuple[Array, pd.DataFrame]:
    known, points, reach = stated_columns(wanted), wanted.geometry, plan.recipe.basins.snap_distance
    stated = known.get("stated_area", np.full(len(known), np.nan))
    places = zip(*terrain.grid.locate(points.x, points.y, points.crs), stated, strict=True)
    snaps = (outlets.snap(terrain, *place, threshold, reach) for place in places)
    cells, distance, doubtful = map(np.array, zip(*snaps, strict=True))
    return cells, known.assign(snap_distance=distance, status=flag(doubtful, Status.doubtful_snap))


def gauge_outlets(plan: Plan, terrain: Terrain, threshold: float) -> tuple[Array, pd.DataFrame]:
    """The same for the gauges that bring their own place, less those off the terrain."""
    if not len(wanted := gauges_to_trace(plan)):
        return np.array([], int), pd.DataFrame()
    cells, known = _snapped(plan, wanted, terrain, threshold)
    return cells[cells >= 0], known[cells >= 0].reset_index(drop=True)


def trace(plan: Plan, terrain: Terrain, threshold: float, cells: Array) -> Traced:
    wanted = plan.recipe.basins
    channel = geomorphology.Channel(
        wanted.roughness, wanted.width_coefficient, wanted.width_exponent
    )
    network = build_network(terrain, threshold, cells[cells >= 0])
    return Traced(network, threshold, geomorphology.measure(network, channel), cells)


def upstream_means(job: Job, grid: Grid, traced: Traced) -> Means:
    """Over all that lies above each reach."""
    network, area = traced.network, traced.reaches["area"].to_numpy()
    return average(
        tile_arrays(job), network.cell_areas(grid), grid.shape[1], area, network.accumulate
    )


def at_outlets(traced: Traced, upstream: Means, known: pd.DataFrame) -> tuple[Means, pd.DataFrame]:
    """The means above each outlet, and what is `known` with its place."""
    means = upstream.take(traced.network.label[traced.cells]).blank_where(traced.cells < 0)
    return means, known.assign(covered=means.covered, **_outlet_places(traced))


def _outlet_places(traced: Traced) -> dict[str, Array]:
    grid = traced.network.terrain.grid
    lon, lat = grid.degrees(
        *np.divmod(np.where(traced.cells >= 0, traced.cells, np.nan), grid.shape[1])
    )
    return {"lon": near(lon, 0), "lat": lat}


def outlines(traced: Traced, nested: bool) -> Any:
    network, found = traced.network, traced.cells >= 0
    drawn = np.full(len(found), None)
    drawn[found] = shapes.outlines(network, network.label[traced.cells[found]], nested)
    return gpd.array.from_shapely(drawn, crs=network.terrain.grid.crs)


def threshold_factors(
    job: Job, traced: Traced, means: Means, known: pd.DataFrame, table: pd.DataFrame
) -> dict[str, Any]:
    """By what factor each basin's rarest flood moves with the stream threshold."""
    rarest, factors = table[f"flood_{flood_periods(table.columns)[-1][1]}"], {}
    for name, factor in THRESHOLD_TRIALS.items():
        trial = trace(job.plan, traced.network.terrain, factor * traced.threshold, traced.cells)
        basins = with_geomorphology(means, trial.describe(known), job.methods)
        flood = analyses.basin_floods(basins, job.plan.recipe, job.methods)["flood"].values[-1]
        factors[f"{name}_threshold_factor"] = flood / rarest.where(rarest > 0)
    return factors


def solve_rivers(job: Job, traced: Traced, means: Means) -> pd.DataFrame:
    network, reaches = traced.network, traced.reaches
    streams = np.flatnonzero(network.order > 0)
    recipe = job.plan.recipe.model_copy(update={"hydrograph": None})
    measured = reaches.iloc[streams].assign(covered=means.covered[streams])
    table = tabulate(means.take(streams), measured, recipe, job.methods).filter(
        regex=_RIVER_COLUMNS
    )
    links = {
        "reach": streams,
        "next_reach": network.parent[streams],
        "length": network.length[streams],
    }
    return pd.concat([pd.DataFrame(links), table], axis=1)


def assumptions(plan: Plan, traced: Traced, means: Means) -> dict[str, str]:
    wanted, notes = plan.recipe.basins, {}
    if not wanted.stream_threshold:
        notes["stream_threshold"] = f"default for this terrain, {traced.threshold:g} km2"
    if traced.network.terrain.elevation is not None and "kinematic_parameter" not in means.inputs:
        notes["kinematic_parameter"] = (
            f"from the stream's slope, Manning's n of {wanted.roughness:g} and a width of "
            f"{wanted.width_coefficient:g}·area^{wanted.width_exponent:g} m"
        )
    return notes

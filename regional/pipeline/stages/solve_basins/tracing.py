"""Trace basins and reaches on terrain, with one function for each step."""

from functools import partial
from typing import Any, NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd

from ....basins import geomorphology, shapes, trees
from ....basins.channels import Channels
from ....basins.hillslopes import Hillslopes
from ....basins.network import Network, build_network
from ....basins.terrain import Terrain
from ....core.arrays import Array
from ....errors import RegionalError
from ....geometry.grids import Grid, near
from ....vocabulary.columns import flood_periods
from ... import analyses
from ...planning.plan import Plan
from ..map_tiles import Job
from .averaging import Means, average, field_groups, merged, tile_arrays
from .crossings import place_crossings
from .placing import Outlets, joined, place_outlets, stream_threshold
from .rivers import Batching, Rivers
from .table import with_geomorphology

THRESHOLD_TRIALS = {"half": 0.5, "double": 2.0}


class Traced(NamedTuple):
    """This holds the reaches at one stream threshold, and the basins' outlets among them."""

    network: Network
    threshold: float
    reaches: pd.DataFrame
    cells: Array
    """This is each basin's outlet cell, or -1 if it has none."""

    def describe(self, known: pd.DataFrame) -> pd.DataFrame:
        """Join what is `known` of each basin with the measures of the reach at its outlet."""
        labels = self.network.reach_at(self.cells)
        rows = self.reaches.reindex(labels).reset_index(drop=True)
        status = rows["status"].fillna(0).astype(np.int32) | known.get("status", 0)
        return rows.assign(**{**known, "status": status, "reach": labels})


class Reaches(NamedTuple):
    """This holds everything that is derived from the terrain alone."""

    traced: Traced
    basins: Outlets
    gauges: Outlets


def cut_reaches(plan: Plan, terrain: Terrain) -> Reaches:
    threshold = stream_threshold(plan, terrain)
    least = threshold * min(THRESHOLD_TRIALS.values())
    channels, basins, gauges = place_outlets(plan, terrain, threshold, least)
    if plan.lines is not None:
        basins = joined(basins, place_crossings(plan, channels, threshold, [basins, gauges]))
    traced = trace(plan, channels, threshold, np.append(basins.cells, gauges.cells), whole=True)
    if not len(traced.network):
        raise RegionalError(
            f"[basins] no outlet is on land, and no stream drains at least {threshold:g} km². "
            "Check the coordinates of the outlets, or lower stream_threshold"
        )
    return Reaches(traced, basins, gauges)


def trace(
    plan: Plan, channels: Channels, threshold: float, cells: Array, whole: bool = False
) -> Traced:
    """Cut the channels into reaches. Measure all of them if `whole`, or else the outlets' own."""
    wanted = plan.recipe.basins
    channel = geomorphology.Channel(
        wanted.roughness, wanted.width_coefficient, wanted.width_exponent
    )
    network = build_network(channels, threshold, cells[cells >= 0])
    measured = np.arange(len(network)) if whole else np.unique(network.reach_at(cells[cells >= 0]))
    return Traced(network, threshold, geomorphology.measure(network, channel, measured), cells)


def upstream_means(
    job: Job, grid: Grid, traced: Traced, slopes: Hillslopes
) -> tuple[Means, Rivers | None]:
    """Average the maps and their inputs over the whole area upstream of each reach.

    Return the means at the outlets. Those of the rivers are stored as the inputs of their batches.
    """
    network, area, batching = traced.network, traced.reaches["area"].to_numpy(), None
    groups, gather = field_groups(job, len(network)), partial(trees.accumulate, network.parent)
    if job.plan.recipe.basins.rivers and network.order.any():
        batching = Batching(job.plan.basins_folder, network, len(groups))
        batching.save_measures(traced.reaches)
    weights, outlets, kept = slopes.cell_areas(grid), network.reach_at(traced.cells), []
    for group, names in enumerate(groups):
        means = average(tile_arrays(job), weights, grid.shape[1], area, gather, names)
        kept.append(means.take(outlets))
        if batching:
            batching.save_means(group, means)
        del means
    return merged(kept).blank_where(traced.cells < 0), batching.rivers if batching else None


def at_outlets(traced: Traced, means: Means, known: pd.DataFrame) -> pd.DataFrame:
    """Add the outlets' coordinates and coverage to what is `known` of them."""
    return known.assign(covered=means.covered, **_outlet_places(traced))


def _outlet_places(traced: Traced) -> dict[str, Array]:
    grid = traced.network.channels.terrain.grid
    lon, lat = grid.degrees(
        *np.divmod(np.where(traced.cells >= 0, traced.cells, np.nan), grid.shape[1])
    )
    return {"lon": near(lon, 0), "lat": lat}


def outlines(traced: Traced, slopes: Hillslopes, nested: Any) -> Any:
    """Draw the outlines. `nested` says, for all or for each, whether to draw the whole basin."""
    network, found = traced.network, traced.cells >= 0
    drawn = np.full(len(found), None)
    for whole in (False, True):
        if (some := found & (nested == whole)).any():
            drawn[some] = shapes.outlines(slopes, network.reach_at(traced.cells[some]), whole)
    return gpd.array.from_shapely(drawn, crs=slopes.terrain.grid.crs)


def threshold_factors(
    job: Job, traced: Traced, means: Means, known: pd.DataFrame, table: pd.DataFrame
) -> dict[str, Any]:
    """Return the factors by which each basin's rarest flood changes with the stream threshold."""
    rarest, factors = table[f"flood_{flood_periods(table.columns)[-1][1]}"], {}
    for name, factor in THRESHOLD_TRIALS.items():
        trial = trace(job.plan, traced.network.channels, factor * traced.threshold, traced.cells)
        basins = with_geomorphology(means, trial.describe(known), job.methods)
        flood = analyses.basin_floods(basins, job.plan.recipe, job.methods)["flood"].values[-1]
        factors[f"{name}_threshold_factor"] = flood / rarest.where(rarest > 0)
    return factors


def assumptions(plan: Plan, traced: Traced, means: Means) -> dict[str, str]:
    wanted, notes = plan.recipe.basins, {}
    if not wanted.stream_threshold:
        notes["stream_threshold"] = f"default for this terrain, {traced.threshold:g} km2"
    if plan.scope is not None:
        notes["rivers"] = (
            f"only those that drain to the {'map' if plan.scope.rows.size else 'outlets'} are "
            "traced"
        )
    if "elevation" in plan.sources and "kinematic_parameter" not in means.inputs:
        notes["kinematic_parameter"] = (
            f"from the stream's slope, Manning's n of {wanted.roughness:g} and a width of "
            f"{wanted.width_coefficient:g}·area^{wanted.width_exponent:g} m"
        )
    return notes

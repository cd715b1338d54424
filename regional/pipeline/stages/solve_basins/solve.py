"""Solve the basins, whether they are sites, polygons or traced on terrain."""

from dataclasses import dataclass, field, replace

import geopandas as gpd
import numpy as np
import pandas as pd

from ....basins import shapes
from ....basins.hillslopes import Hillslopes
from ....fields.inputs import Prepared
from ....functions.annual_yield import fit_yield
from ....geometry.grids import DEGREES, Grid, Sites
from ....io.read.yields import read_yields
from ... import analyses
from ..map_tiles import Job
from . import tracing
from .averaging import Means, of_sites, tile_arrays
from .crossings import MOST_OUTLINED, with_attributes
from .design import with_design_shapes
from .polygons import network_rivers, polygon_means
from .rivers import Rivers
from .table import has_one_river, tabulate, with_geomorphology


@dataclass
class Basins:
    table: pd.DataFrame
    sources: list[tuple[Means, pd.DataFrame]]
    """The first entry holds the means and measures from which `table` was solved.

    A second entry holds those of any gauges that were traced in addition to polygons.
    """
    rivers: Rivers | None = None
    hydrographs: pd.DataFrame | None = None
    notes: dict[str, str] = field(default_factory=dict)
    gauge_outlines: object = None
    """These outline the gauges traced in addition to polygons, in the polygons' CRS."""


def completed(job: Job, basins: Basins) -> Basins:
    """Add the columns that must wait until any gauges have corrected the results."""
    table, rivers = basins.table, basins.rivers
    if job.plan.recipe.floods.hydrographs:
        table, rivers = with_design_shapes(table), rivers and rivers.changed(with_design_shapes)
    if job.plan.lines is not None and "line" in table:
        table = with_attributes(table, job.plan.lines)
    return replace(basins, table=table, rivers=rivers)


def solve_basins(job: Job, reaches: tracing.Reaches | None) -> Basins:
    plan, target = job.plan, job.plan.target
    if isinstance(target, Sites):
        means, measured = of_sites(tile_arrays(job)), pd.DataFrame({"basin": target.names})
        if target.lon is None or target.lat is None:
            return _finish(job, means, measured)
        measured = measured.assign(lon=target.lon, lat=target.lat)
        return _finish(
            job, means, measured, gpd.points_from_xy(target.lon, target.lat, crs=DEGREES)
        )
    if reaches is not None:
        return _on_terrain(job, target, reaches)
    result = _finish(job, *polygon_means(job, target), plan.polygons.geometry.values)  # type: ignore[union-attr]
    if plan.network and plan.network.lines is not None and plan.recipe.basins.rivers:
        lines = network_rivers(plan.network, result.table)
        result.rivers = Rivers([lines], len(lines))
    return result


def _finish(job: Job, means: Means, measured: pd.DataFrame, geometry: object = None) -> Basins:
    recipe = job.plan.recipe
    result = Basins(tabulate(means, measured, recipe, job.methods), [(means, measured)])
    names = measured["basin"].to_numpy()
    if recipe.yield_ and recipe.yield_.observed and len(means.inputs):
        observed = read_yields(recipe.yield_.observed, job.plan.path.parent, names)
        fitted = fit_yield(Prepared(means.inputs, {}), observed, rain=recipe.yield_.rain).drop_vars(
            "status"
        )
        result.table = result.table.assign(**{f"fitted_{n}": v.values for n, v in fitted.items()})
    if recipe.hydrograph and "peak_discharge" in result.table:
        storm = analyses.design_storm(with_geomorphology(means, measured, job.methods), recipe)
        assert storm is not None
        flows = storm["discharge"].assign_coords(cell=names).rename(cell="basin")
        flows = flows.isel(basin=has_one_river(result.table["status"].to_numpy()))
        result.hydrographs = flows.to_dataframe(dim_order=["basin", "hours"]).reset_index()
    if geometry is not None:
        result.table = gpd.GeoDataFrame(result.table, geometry=geometry)
    return result


def _on_terrain(job: Job, grid: Grid, reaches: tracing.Reaches) -> Basins:
    plan, wanted = job.plan, job.plan.recipe.basins
    traced, (cells, known), (at_gauges, gauges) = reaches
    upstream, rivers = tracing.upstream_means(
        job, grid, traced, slopes := Hillslopes(traced.network)
    )
    if plan.polygons is not None:
        (means, known), geometry = polygon_means(job, grid), plan.polygons.geometry.values
        traced, beside = traced._replace(cells=cells), traced._replace(cells=at_gauges)
    else:
        known = pd.concat([known, gauges], ignore_index=True) if len(gauges) else known
        means, known = upstream, tracing.at_outlets(traced, upstream, known)
        # Crossings do not divide the sub-basins.
        crossing = known.reindex(columns=["line"])["line"].notna().to_numpy()
        nested, left_out = crossing | (not wanted.size), crossing & (crossing.sum() > MOST_OUTLINED)
        drawn = traced._replace(cells=np.where(left_out, -1, traced.cells))
        geometry = tracing.outlines(drawn, slopes, nested)
        if wanted.size:
            parts = gpd.GeoDataFrame(geometry=geometry[~nested])
            known.loc[~nested, "local_area"] = shapes.true_areas(parts)
    result = _finish(job, means, traced.describe(known), geometry)
    if plan.polygons is not None and len(gauges):
        above = upstream.take(len(cells) + np.arange(len(gauges)))
        gauges = tracing.at_outlets(beside, above, gauges)
        result.sources.append((above, beside.describe(gauges)))
        result.gauge_outlines = tracing.outlines(beside, slopes, True).to_crs(plan.polygons.crs)
    if len(means.inputs):
        factors = tracing.threshold_factors(job, traced, means, known, result.table)
        result.table = result.table.assign(**factors)
    result.rivers, result.notes = rivers, tracing.assumptions(plan, traced, means)
    return result

"""Correct basins, reaches and maps with the gauges, if there are any (the fourth stage)."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from ...core.arrays import Array
from ...core.simd.threads import on_threads
from ...errors import naming
from ...functions.floods import DAILY_METHODS
from ...gauges import budget
from ...gauges.correction import Correction
from ...gauges.description import describe_gauges
from ...gauges.matching import match
from ...gauges.places import first_points, places_of
from ...gauges.readings import other_kind
from ...gauges.surface import Surface
from ...geometry.grids import Grid, shape_of
from ...io import storage
from ...io.write.layers import Layer
from ...vocabulary.variables import attributes
from ..planning.gauges import gauges_to_trace, named_basins
from ..planning.plan import Plan
from .map_tiles import Job, Tile
from .mapped import read_tiles
from .solve_basins.rivers import Rivers
from .solve_basins.solve import Basins
from .solve_basins.table import tabulate


@dataclass(frozen=True)
class Account:
    """This holds what the results and the report say about the gauges."""

    table: pd.DataFrame
    maxima: dict[str, list[float]]
    records: list[dict[str, Any]]
    """This describes each gauge record as it was read."""


def _skeleton(rivers: Rivers) -> gpd.GeoDataFrame:
    """Gather what places each reach: a few columns, and its first point."""
    columns = ["reach", "next_reach", "area", "annual_precipitation", "potential_evaporation"]
    return pd.concat(
        gpd.GeoDataFrame(part[columns].copy(), geometry=first_points(part), crs=part.crs)
        for part in rivers
    )


def learn_from_gauges(job: Job, basins: Basins) -> tuple[Job, Basins, Account]:
    """Apply the gauge correction. The tiles of the returned job hold the corrected maps."""
    plan, count = job.plan, len(basins.table)
    assert plan.gauges and plan.recipe.gauges
    beside = [tabulate(*source, plan.recipe, job.methods) for source in basins.sources[1:]]
    beside = [gpd.GeoDataFrame(table, geometry=basins.gauge_outlines) for table in beside]
    candidates = pd.concat([basins.table, *beside], ignore_index=True)
    label, annual = plan.recipe.gauges.observed.label, plan.recipe.floods.series == "annual_maximum"
    with naming(f"[gauges] observed ({label})"):
        other = partial(_other_peaks, job, basins)
        numbered = _numbered(plan, candidates["basin"])
        gauges = match(plan.gauges.table, candidates, job.methods.peaks, annual, other, numbered)
    rivers = basins.rivers
    places, reaches = places_of(candidates, rivers and _skeleton(rivers), plan.polygons is not None)
    known = Correction.of(gauges, places)
    table = known.correct_table(candidates, places)
    if rivers and reaches:
        rivers = rivers.changed(lambda part: known.correct_table(part, reaches.take(part.index)))
    plan.warnings += [f"{label}: {note}" for note in known.notes]
    own = [name for name in table if name in basins.table or name not in candidates]
    table = table[own][:count].astype(basins.table.dtypes) if beside else table
    corrected = replace(basins, table=table, rivers=rivers)
    if isinstance(plan.target, Grid) and known.runoff and known.runoff.process:
        outlines = candidates.geometry.values[gauges.rows]
        job = _with_corrected_maps(
            job, Surface.of(known, plan.target, partial(_sample, job), outlines)
        )
    return (
        job,
        corrected,
        Account(known.account(), known.maxima, describe_gauges(plan.gauges.table)),
    )


def _numbered(plan: Plan, names: pd.Series) -> Array:
    """Mark the basins that the run numbered. Gauges that were traced come after them."""
    if len(named_basins(plan)):
        return np.zeros(len(names), bool)
    features = plan.outlets if plan.polygons is None else plan.polygons
    if features is not None:
        return np.arange(len(names)) < len(features)
    return ~names.isin(gauges_to_trace(plan).get("basin", [])).to_numpy()


def _other_peaks(job: Job, basins: Basins, rows: Array) -> pd.DataFrame | None:
    if job.methods.floods not in DAILY_METHODS:
        return None
    methods, tables, first = job.methods._replace(peaks=other_kind(job.methods.peaks)), [], 0
    for means, measured in basins.sources:
        if (own := rows[(rows >= first) & (rows < first + len(measured))] - first).size:
            table = tabulate(means.take(own), measured.iloc[own], job.plan.recipe, methods)
            tables.append(table.set_axis(own + first))
        first += len(measured)
    return pd.concat(tables).loc[rows]


def _sample(job: Job, name: str, rows: Array, columns: Array) -> Array:
    sampled = np.full((len(rows), len(columns)), np.nan)
    for (down, across), _, values in read_tiles(job.tiles, [Layer(name, {})]):
        i, j = (
            (at >= part.start) & (at < part.stop) for at, part in ((rows, down), (columns, across))
        )
        sampled[np.ix_(i, j)] = values[0][np.ix_(rows[i] - down.start, columns[j] - across.start)]
    return sampled


def _with_corrected_maps(job: Job, surface: Surface) -> Job:
    folder = job.plan.directory / ".work" / "corrected"
    tiles = [tile._replace(overlay=folder / tile.path.name) for tile in job.tiles]
    made = set().union(*on_threads(partial(_correct_tile, surface), job.plan.threads, tiles))
    added = [
        Layer(name, attributes(name))
        for name in sorted(made)
        if name.endswith(budget.UNCORRECTED_SUFFIX)
    ]
    return replace(job, tiles=tiles, layers=[*job.layers, *added])


def _correct_tile(surface: Surface, tile: Tile) -> set[str]:
    """Write the arrays that change, and give their names."""
    assert tile.overlay
    uncorrected, new = storage.map_arrays(tile.path), {}
    if "runoff_fraction" in uncorrected:
        rows, columns = np.divmod(np.flatnonzero(uncorrected["land"]), shape_of(tile.window)[1])
        fractions = surface.at(
            uncorrected, rows + tile.window[0].start, columns + tile.window[1].start
        )
        new = budget.with_uncorrected(uncorrected, budget.with_runoff(uncorrected, fractions))
    arrays = {name: v.astype(np.float32) for name, v in new.items()}
    storage.save_arrays(tile.overlay, arrays, durable=False)  # A restart makes them again.
    return set(new)

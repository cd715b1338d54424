"""Align the inputs on a tile, solve its land cells, and save the results (the second stage)."""

from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from rasterio import features

from ...core.arrays import Array
from ...core.simd.threads import on_threads
from ...fields.inputs import Inputs
from ...fields.regimes import TERMS
from ...functions.estimate import Methods, as_basins, prepare
from ...geometry.grids import Grid, Sites, Window, shape_of, windows
from ...geometry.regrid import match_names
from ...io import storage
from ...io.write.layers import Layer
from ...vocabulary.status import Status, flag
from ...vocabulary.variables import RATIOS
from .. import analyses
from ..columns import combine
from ..planning.plan import Plan, rain_source
from . import terrain_slope
from .align import RECORD_FLAGS, Heights, aligned, band_count, is_lapsed
from .default_soil import fill_soil_gaps
from .reduce_series import Piece

INPUT = "input:"
"""This prefix marks the arrays of a tile that are inputs, kept to be averaged over basins."""

MOST_VALUES = 12_000_000

_OWN_DIMENSION = {"static": (), "month": ("month",), "year": ("year",)}


class Tile(NamedTuple):
    window: Window
    path: Path
    overlay: Path | None = None
    """This file holds gauge-corrected arrays that replace the tile's own."""


@dataclass(frozen=True)
class Job:
    """A job is a valid plan, with the layers that it will make and the tasks it is cut into."""

    plan: Plan
    methods: Methods
    layers: list[Layer]
    notes: dict[str, str]
    has_monthly_rain: bool
    pieces: list[Piece]
    tiles: list[Tile]


def tile_side(plan: Plan) -> int:
    """Return the recipe's tile side, reduced if the inputs have too many bands to fit in memory."""
    side, bands = plan.recipe.compute.tile, sum(band_count(plan, s) for s in plan.mapped)
    while side * side * bands > MOST_VALUES:
        side //= 2
    return side


def tiles_of(plan: Plan) -> list[Tile]:
    side, folder = tile_side(plan), plan.folder_for()
    size = (side, side) if isinstance(plan.target, Grid) else (1, side * side)
    return [
        Tile(w, folder / f"{w[0].start}_{w[1].start}.npz")
        for w in windows(plan.target.shape, *size)
    ]


def dry_run(plan: Plan) -> tuple[Methods, list[Layer], dict[str, str], bool]:
    """Build the results of no cells at all. Return the methods, maps and assumptions."""
    bands = {s.name: np.zeros((band_count(plan, s), 0)) for s in plan.mapped}
    extra: dict[str, Any] = {"soil": "clay"} if plan.soils else {}
    if isinstance(plan.target, Grid) or plan.target.lat is not None:
        extra["latitude"] = ("cell", np.zeros(0))
    if derives_slope := terrain_slope.slopes_of(plan) is not None:
        extra["terrain_slope"] = ("cell", np.ones(0))
    constants = {
        name: v if name == "soil" else ("cell", np.full(0, v)) for name, v in plan.constants.items()
    }
    prepared = prepare(_inputs(plan, bands, extra | constants), plan.recipe.balance.evaporation)
    methods = analyses.methods_for(prepared, plan.recipe, plan.gives)
    maps, ds = combine(analyses.cell_results(prepared, plan.recipe, methods)), prepared.dataset
    if (isinstance(plan.target, Grid) and plan.has_basins) or "area" in ds:
        measured = ["stream_length", *RATIOS] if plan.terrain else []
        measured += ["kinematic_parameter"] * bool(measured and "elevation" in plan.sources)
        basin = prepared.assign(area=("cell", np.ones(0)), **dict.fromkeys(measured, 1.0))
        combine(analyses.basin_results(as_basins(basin, methods), plan.recipe, methods))
    if methods.balance == "seasonal" and "porosity" not in ds and "conductivity" not in ds:
        prepared.notes["porosity"] = "default, that of a loam (0.35 for the climax soil)"
    for source in filter(partial(is_lapsed, plan), plan.mapped):
        ground = (
            "climate_elevation"
            if plan.gives("climate_elevation")
            else "the mean elevation of the temperature cell"
        )
        prepared.notes[source.name] = (
            f"lowered by {plan.recipe.grid.lapse_rate:g} °C for each km above {ground}"
        )
    if derives_slope:
        prepared.notes["terrain_slope"] = terrain_slope.NOTE
    layers = [Layer(str(name), v.attrs, "month" in v.dims) for name, v in maps.items()]
    return methods, layers, prepared.notes, "monthly_precipitation" in ds


def _inputs(plan: Plan, bands: dict[str, Any], extra: dict[str, Any]) -> Inputs:
    """Assemble the model's inputs from each source's array of (bands, cells)."""
    variables, tallies = dict(extra), {}
    status: Any = np.int32(0)
    for name, values in bands.items():
        source = plan.sources[name]
        if name == "status":
            status = status | ((values > 0) * RECORD_FLAGS[:, 0]).sum(0, dtype=np.int32)
        elif source.kind == "series":
            tally = xr.DataArray(
                values.reshape(len(values) // 12, 12, values.shape[1]),
                dims=("row", "month", "cell"),
            )
            tallies[name] = tally, plan.reducer(source)
        else:
            own = _OWN_DIMENSION[source.kind]
            variables[name] = (*own, "cell"), values[:-1] if own else values[0]
            rejected, lost = values[-1] > 0, np.isnan(values[:-1]).any(0)
            status = status | flag(rejected & lost, Status.invalid_input)
            status = status | flag(rejected, Status.rejected_values)
    variables["status"] = ("cell",) * np.ndim(status), status
    return Inputs(xr.Dataset(variables), tallies=tallies)


def _in_region(plan: Plan, window: Window) -> Array:
    if plan.region is None or not isinstance(plan.target, Grid):
        return np.ones(shape_of(window), bool).ravel()
    west, north = plan.target.place(window[0].start, window[1].start)
    affine = replace(plan.target, west=float(west), north=float(north)).affine
    return features.geometry_mask(
        plan.region, shape_of(window), affine, all_touched=True, invert=True
    ).ravel()


def _places(plan: Plan, window: Window, land: Array) -> dict[str, Any]:
    """Return the inputs that follow from a cell's location: latitude, slope and named soil."""
    target, extra = plan.target, {}
    if isinstance(target, Grid):
        if "potential_evaporation" not in (*plan.sources, *plan.constants):
            rows, columns = np.divmod(np.flatnonzero(land), shape_of(window)[1])
            extra["latitude"] = (
                "cell",
                target.degrees(rows + window[0].start, columns + window[1].start)[1],
            )
    elif target.lat is not None:
        extra["latitude"] = "cell", target.lat[window[1]][land]
    if slopes := terrain_slope.slopes_of(plan):
        extra["terrain_slope"] = "cell", terrain_slope.mean_slopes(plan, slopes, window)[land]
    if plan.soils and isinstance(target, Sites):
        index = match_names(target.names[window[1]][land], plan.soils[0].names)
        extra["soil"] = "cell", np.where(index >= 0, plan.soils[1][index], "")
    return extra


def solve_tile(job: Job, tile: Tile) -> None:
    plan, window = job.plan, tile.window
    land, rain, bands = _in_region(plan, window), rain_source(plan), {}
    # Reading the rain first lets us skip the sea, where it has no values.
    if rain and land.any() and isinstance(plan.target, Grid):
        bands[rain.name] = values = aligned(plan, job.pieces, rain, window)
        land &= ~np.isnan(values[0]) | (values[-1] > 0)
    status = np.full(land.shape, Status.missing_input, np.int32)
    arrays: dict[str, Array] = {}
    if land.any():
        heights: Heights = {}
        for source in plan.mapped:
            values = (
                bands[source.name]
                if source.name in bands
                else aligned(plan, job.pieces, source, window, heights)
            )
            bands[source.name] = values if land.all() else values[:, land]
        assumed = flag(fill_soil_gaps(plan, window, land, bands), Status.default_soil)
        inputs = _inputs(plan, bands, _places(plan, window, land) | plan.constants)
        prepared = prepare(inputs, plan.recipe.balance.evaporation)
        del inputs, bands
        precision = np.float32 if isinstance(plan.target, Grid) else np.float64
        maps = combine(
            analyses.cell_results(
                prepared, plan.recipe, job.methods, plan.has_basins_of_cells, precision
            )
        )
        status[land] = maps["status"].values | assumed
        fields = {
            INPUT * (name in TERMS) + str(name): v for name, v in maps.items() if name != "status"
        }
        fields |= {
            f"{INPUT}{name}": v
            for name, v in prepared.dataset.items()
            if plan.keeps_inputs and name != "status"
        }
        for name, field in fields.items():
            field = field if "cell" in field.dims else field.expand_dims(cell=int(land.sum()))
            arrays[name] = field.transpose(..., "cell").values.astype(precision, "C", copy=False)
    # Waiting for the disk would add a tenth to the run, so a restart checks the tiles instead. A
    # cluster's workers do wait, because the run goes on if one of their nodes fails.
    durable = plan.recipe.compute.scheduler != "threads"
    storage.save_arrays(tile.path, {"land": land, "status": status, **arrays}, durable)


def drop_damaged_tiles(job: Job) -> None:
    """Delete the tiles that a power cut or a crashed node has damaged."""

    def drop(tile: Tile) -> None:
        if tile.path.exists() and not storage.is_intact(tile.path):
            tile.path.unlink(missing_ok=True)

    list(on_threads(drop, job.plan.threads, job.tiles))

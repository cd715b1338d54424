"""Write every result file to a staging folder until all are complete (the last stage)."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack
from functools import partial
from importlib import metadata
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import xarray as xr

from ... import __version__
from ...core.simd.threads import on_threads
from ...fields.inputs import spelt_out
from ...functions.climate import STORM_STATISTICS
from ...gauges.skill import cross_validation_skill
from ...geometry.grids import Grid, Sites
from ...io import storage, workspace
from ...io.read.heights import read_heights
from ...io.results import FORMAT_VERSION, GAUGES, Results, largest_rivers
from ...io.write import kmz
from ...io.write.layers import Layer
from ...io.write.maps import add_to_cube, write_map
from ...io.write.netcdf import copy_to_zarr, open_cube, write_dataset
from ...io.write.tables import write_csv, write_csv_parts, write_geojson, write_geopackage
from ...report.atlas import Scenery
from ...report.page import write_report
from ...vocabulary import status
from ...vocabulary.variables import attributes
from ..downloads import describe_downloads, redact
from ..planning.description import describe_inputs
from ..planning.figures import figures_of
from ..planning.overlays import overlays_of
from ..progress import Progress
from .learn_from_gauges import Account
from .map_tiles import INPUT, Job
from .mapped import mean_of_map, read_tiles, thinned, window_reader
from .solve_basins.crossings import crossing_points
from .solve_basins.design import design_series
from .solve_basins.solve import Basins

_LIBRARIES = ("numpy", "scipy", "numba", "xarray", "dask", "rasterio", "netCDF4")


def write_results(
    job: Job,
    summary: dict[str, Any],
    basins: Basins | None,
    gauges: Account | None,
    staging: Path,
    shown: Progress,
) -> None:
    plan = job.plan
    staging.mkdir()
    with ExitStack() as open_files:
        writers = list(_map_writers(job, staging, open_files))
        if basins is not None:
            writers.insert(0, partial(_write_basins, job, basins, gauges, staging))
        if gauges is not None:
            writers.append(partial(write_csv, staging / GAUGES, gauges.table))
        written = on_threads(lambda write: write(), plan.threads, writers)
        shown.follow("Writing files", written, len(writers))
    if "zarr" in plan.recipe.output.formats and isinstance(plan.target, Grid):
        with shown.stage("Copying to Zarr"):
            copy_to_zarr(staging / "maps.nc", staging / "maps.zarr")
    record = _record(job, basins, summary) | {"gauges": gauges and _gauge_record(gauges)}
    with shown.stage("Drawing the report"):
        maxima, records = (gauges.maxima, gauges.records) if gauges else ({}, [])
        write_report(Results(staging), plan.target, record, maxima, records, _scenery(job))
    files = [str(path.relative_to(staging).as_posix()) for path in workspace.staged_files(staging)]
    storage.write_json(
        staging / workspace.RECORD, record | {"seconds": shown.seconds, "files": files}
    )


def _scenery(job: Job) -> Scenery:
    plan, heights = job.plan, None
    if "elevation" in plan.sources and isinstance(plan.target, Grid):
        heights = read_heights(plan.sources["elevation"], plan.target)
    return Scenery(partial(thinned, job), heights, overlays_of(plan))


def _title(job: Job) -> str:
    return job.plan.recipe.output.title or job.plan.path.stem


def _map_writers(job: Job, staging: Path, open_files: ExitStack) -> Iterator[Callable[[], None]]:
    plan, grid = job.plan, job.plan.target
    attrs = {
        "title": _title(job),
        "source": f"regional {__version__}",
        "history": f"regional run {plan.path.name}",
        "regional_format": np.int32(FORMAT_VERSION),
        "balance_method": job.methods.balance,
        "assumed": spelt_out(job.notes) or "nothing",
    }
    if plan.recipe.output.storm_statistics:
        yield partial(_write_storms, job, staging / "storms.nc", attrs)
    if not isinstance(grid, Grid):
        return
    read, rounded = window_reader(job), not plan.recipe.output.full_precision
    cube = open_files.enter_context(
        open_cube(staging / "maps.nc", grid, job.layers, attrs, rounded)
    )
    for layer in sorted(job.layers, key=lambda layer: not layer.monthly):
        yield partial(write_map, staging / "geotiff", grid, layer, read, cube, rounded)


def _write_storms(job: Job, path: Path, attrs: dict[str, Any]) -> None:
    """Write the storm statistics, so that a later recipe can do without the rain record."""
    target, monthly = job.plan.target, "monthly_precipitation"
    stored = [Layer(name, attributes(name)) for name in (*STORM_STATISTICS, "status")]
    stored += [Layer(INPUT + monthly, attributes(monthly), True)] * job.has_monthly_rain

    layers = [layer._replace(name=layer.name.removeprefix(INPUT)) for layer in stored]
    if not isinstance(target, Sites):
        read, own = window_reader(job), {a.name: b for a, b in zip(layers, stored, strict=True)}
        with open_cube(path, target, layers, attrs, rounded=False) as cube:
            for layer in layers:
                add_to_cube(cube, target, layer, lambda each, window: read(own[each.name], window))
        return
    ds = xr.Dataset(coords={"basin": target.names.astype(str)}, attrs=attrs)
    for layer, source in zip(layers, stored, strict=True):
        values = np.concatenate(
            [v[:, 0].copy() for *_, v in read_tiles(job.tiles, [source])], axis=1
        )
        ds[layer.name] = (
            ("month",) * layer.monthly + ("basin",),
            values if layer.monthly else values[0],
            layer.attrs,
        )
    write_dataset(path, ds)


def _write_basins(job: Job, basins: Basins, gauges: Account | None, staging: Path) -> None:
    formats = job.plan.recipe.output.formats
    write_csv(staging / "basins.csv", basins.table)
    if basins.hydrographs is not None:
        write_csv(staging / "hydrographs.csv", basins.hydrographs)
    if "design_step" in basins.table:
        plain = all(name.isascii() for name in basins.table["basin"])
        write_csv_parts(staging / "design_hydrographs.csv", design_series(basins.table), plain)
    if "xlsx" in formats:
        from ...io.write.workbook import write_workbook  # It is slow to import.

        sheets = {"Basins": basins.table} | ({"Gauges": gauges.table} if gauges else {})
        write_workbook(staging / "basins.xlsx", sheets)
    layers: dict[str, Any] = {}
    if isinstance(basins.table, gpd.GeoDataFrame):
        crossings = crossing_points(basins.table)
        layers["basins"] = [basins.table]
        layers |= {"rivers": basins.rivers} if basins.rivers else {}
        layers |= {} if crossings is None else {"crossings": [crossings]}
        write_geopackage(staging / "basins.gpkg", layers)
    if layers and "kmz" in formats:
        rivers, _ = largest_rivers(staging, kmz.MOST_REACHES)
        kmz.write_kmz(staging / "basins.kmz", _title(job), basins.table, rivers)
    if "geojson" in formats:
        for name, layer in layers.items():
            write_geojson(staging / f"{name}.geojson", layer)


def _gauge_record(gauges: Account) -> dict[str, Any]:
    table, count = gauges.table, len(gauges.records)
    used = table.filter(like="_left_out").notna().any(axis=1)
    return {"count": count, "used": int(used.sum()), "scores": cross_validation_skill(table)}


def _record(job: Job, basins: Basins | None, cells: dict[str, Any]) -> dict[str, Any]:
    plan, methods = job.plan, job.methods
    used = {"balance": methods.balance, "climax": plan.recipe.balance.climax}
    used["balance_soil"] = methods.balance_soil.replace(
        "climax", "loam" if methods.balance == "seasonal" else "climax"
    )
    figures = figures_of(plan)._replace(
        rain=mean_of_map(job, "annual_precipitation"),
        evaporation=365.25 * mean_of_map(job, "potential_evaporation"),
    )
    if basins and "area" in basins.table:
        figures = figures._replace(largest_basin=basins.table["area"].max())
    record: dict[str, Any] = {
        "format_version": FORMAT_VERSION,
        "title": _title(job),
        "versions": {
            "regional": __version__,
            **{name: metadata.version(name) for name in _LIBRARIES},
        },
        "recipe": redact(plan.written),
        "settings": redact(
            plan.recipe.model_dump(exclude={"inputs"}, exclude_none=True, by_alias=True)
        ),
        "figures": figures.shown(),
        "inputs": describe_inputs(plan),
        **describe_downloads(plan.recipe),
        "methods": used,
        "assumed": job.notes | (basins.notes if basins else {}),
        "warnings": plan.warnings,
        "target": plan.target.describe(),
        "cells": cells if isinstance(plan.target, Grid) else None,
        "basins": None,
    }
    if basins:
        reaches = 0 if basins.rivers is None else basins.rivers.count
        flags = status.count(basins.table["status"].to_numpy())
        record["basins"] = {"count": len(basins.table), "reaches": reaches, "flags": flags}
    if basins and "area" in basins.table:
        used |= {
            "floods": methods.floods,
            "flood_soil": methods.flood_soil or "auto",
            "series": plan.recipe.floods.series,
            "peaks": methods.peaks,
        }
    return record

"""The third stage: find the basins and river reaches, and solve each on its mean inputs."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import geopandas as gpd
import numpy as np
import pandas as pd
import xarray as xr

from ....basins import geomorphology, outlets, shapes
from ....basins.network import Network, build_network
from ....basins.terrain import NO_DIRECTION, Terrain, as_d8, from_directions, from_elevation
from ....core.simd.tables import Array
from ....errors import RegionalError, naming
from ....functions.annual_yield import fit_yield
from ....geometry.grids import DEGREES, Grid, Sites, near
from ....io import workspace
from ....io.read.observations import read_yields
from ....io.read.terrain import read_whole
from ....vocabulary.status import Status, flag
from ....vocabulary.variables import flood_periods
from ... import analyses
from ...planning.plan import Plan
from ..map_tiles import Job
from .averaging import Means, TileArrays, average, of_sites
from .table import tabulate, with_geomorphology

THRESHOLD_TRIALS = {"half": 0.5, "double": 2.0}
_RIVER_COLUMNS = (
    "^(area|flood_|runoff|status|flags|stream_|flow_length|.*_ratio|kinematic|covered|annual_prec"
    "|potential_evaporation|storm_|interstorm|temperature)"
)


@dataclass
class Basins:
    table: pd.DataFrame
    rivers: gpd.GeoDataFrame | None = None
    hydrographs: pd.DataFrame | None = None
    notes: dict[str, str] = field(default_factory=dict)


def solve_basins(job: Job) -> Basins:
    plan, target = job.plan, job.plan.target
    if isinstance(target, Sites):
        means, measured = of_sites(tile_arrays(job)), pd.DataFrame({"basin": target.names})
        if target.lon is None or target.lat is None:
            return _finish(job, means, measured)
        measured = measured.assign(lon=target.lon, lat=target.lat)
        return _finish(
            job, means, measured, gpd.points_from_xy(target.lon, target.lat, crs=DEGREES)
        )
    if plan.terrain is not None:
        return _trace(job, target)
    return _finish(job, *_polygons(job, target), plan.polygons.geometry.values)  # type: ignore[union-attr]


def tile_arrays(job: Job) -> Iterator[TileArrays]:
    for tile in job.tiles:
        with workspace.open_arrays(tile.path) as arrays:
            yield tile.window, arrays


def _finish(job: Job, means: Means, measured: pd.DataFrame, geometry: object = None) -> Basins:
    recipe = job.plan.recipe
    result = Basins(tabulate(means, measured, recipe, job.methods))
    names = measured["basin"].to_numpy()
    if recipe.yield_ and recipe.yield_.observed and len(means.inputs):
        observed = read_yields(recipe.yield_.observed, job.plan.path.parent, names)
        fitted = fit_yield(means.inputs, observed, rain=recipe.yield_.rain).drop_vars("status")
        result.table = result.table.assign(**{f"fitted_{n}": v.values for n, v in fitted.items()})
    if recipe.hydrograph and "peak_discharge" in result.table:
        storm = analyses.design_storm(with_geomorphology(means, measured, job.methods)[0], recipe)
        assert storm is not None
        flows = storm["discharge"].assign_coords(cell=names).rename(cell="basin")
        result.hydrographs = flows.to_dataframe(dim_order=["basin", "hours"]).reset_index()
    if geometry is not None:
        result.table = gpd.GeoDataFrame(result.table, geometry=geometry)
    return result


def _stated(features: gpd.GeoDataFrame) -> pd.DataFrame:
    given = pd.DataFrame(features.drop(columns="geometry")).reset_index(drop=True)
    return given.rename(columns=lambda name: name if name == "basin" else f"stated_{name}")


def _polygons(job: Job, grid: Grid) -> tuple[Means, pd.DataFrame]:
    polygons = job.plan.polygons
    assert polygons is not None
    area = shapes.true_areas(polygons)
    means = average(tile_arrays(job), shapes.cell_areas(polygons, grid), grid.shape[1], area)
    inside = polygons.geometry.representative_point().to_crs(DEGREES)
    places = {"lon": near(inside.x.to_numpy(), 0), "lat": inside.y.to_numpy()}
    return means, _stated(polygons).assign(area=area, covered=means.covered, **places)


def load_terrain(plan: Plan) -> Terrain:
    assert plan.terrain is not None
    source = plan.sources.get("flow_direction") or plan.sources["elevation"]
    with naming(source.label):
        heights = plan.sources.get("elevation")
        elevation = None if heights is None else read_whole(heights, plan.terrain)
        if source is heights and elevation is not None:
            return from_elevation(plan.terrain, elevation)
        d8 = as_d8(read_whole(source, plan.terrain), source.spec.format)
        terrain = from_directions(plan.terrain, d8, elevation)
    if looping := int((d8 != NO_DIRECTION).sum()) - len(terrain.sequence):
        if looping > len(terrain.sequence):
            raise RegionalError(
                f"{source.label}: most cells drain into loops. Check that the "
                "codes are ESRI's or PCRaster's and were not resampled, or give elevation alone"
            )
        plan.warnings.append(
            f"{source.spec.label}: {looping} cells drain into loops and are left out"
        )
    return terrain


def _choose_outlets(plan: Plan, terrain: Terrain, threshold: float) -> tuple[Array, pd.DataFrame]:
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
        return cells, pd.DataFrame({"basin": np.arange(1, len(cells) + 1).astype(str), "status": 0})
    known, points = _stated(plan.outlets), plan.outlets.geometry
    stated = known.get("stated_area", np.full(len(known), np.nan))
    places = zip(*grid.locate(points.x, points.y, points.crs), stated, strict=True)
    snaps = (outlets.snap(terrain, *place, threshold, wanted.snap_distance) for place in places)
    cells, distance, doubtful = map(np.array, zip(*snaps, strict=True))
    return cells, known.assign(snap_distance=distance, status=flag(doubtful, Status.doubtful_snap))


def _measure_at(network: Network, reaches: pd.DataFrame, cells: Array) -> pd.DataFrame:
    """The rows of `reaches` for these outlet cells; blank for -1."""
    rows = reaches.reindex(np.where(cells >= 0, network.label[cells], -1)).reset_index(drop=True)
    return rows.assign(status=rows["status"].fillna(0).astype(np.int32))


def solve_rivers(job: Job, network: Network, means: Means, reaches: pd.DataFrame) -> pd.DataFrame:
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


def _trace(job: Job, grid: Grid) -> Basins:
    plan, wanted = job.plan, job.plan.recipe.basins
    terrain = load_terrain(plan)
    threshold = wanted.stream_threshold or terrain.default_threshold
    channel = geomorphology.Channel(
        wanted.roughness, wanted.width_coefficient, wanted.width_exponent
    )
    cells, known = _choose_outlets(plan, terrain, threshold)
    found = cells >= 0
    network = build_network(terrain, threshold, cells[found])
    if not len(network):
        raise RegionalError(f"[basins] no stream drains {threshold:g} km²; lower stream_threshold")
    reaches = geomorphology.measure(network, channel)
    area = reaches["area"].to_numpy()
    upstream = average(
        tile_arrays(job), network.cell_areas(grid), grid.shape[1], area, network.accumulate
    )

    if plan.polygons is not None:
        (means, known), geometry = _polygons(job, grid), plan.polygons.geometry.values
    else:
        means = _blank_where(upstream.take(network.label[cells]), ~found)
        lon, lat = terrain.grid.degrees(
            *np.divmod(np.where(found, cells, np.nan), terrain.grid.shape[1])
        )
        known = known.assign(covered=means.covered, lon=near(lon, 0), lat=lat)
        outlines = np.full(len(cells), None)
        outlines[found] = shapes.outlines(
            network, network.label[cells[found]], nested=not wanted.size
        )
        geometry = gpd.array.from_shapely(outlines, crs=terrain.grid.crs)
        if wanted.size:
            known["local_area"] = shapes.true_areas(gpd.GeoDataFrame(geometry=geometry))

    def described(network: Network, reaches: pd.DataFrame) -> pd.DataFrame:
        rows = _measure_at(network, reaches, cells)
        return rows.assign(**{**known, "status": rows["status"] | known.get("status", 0)})

    result = _finish(job, means, described(network, reaches), geometry)
    if len(means.inputs):
        rarest = result.table[f"flood_{flood_periods(result.table.columns)[-1][1]}"]
        for name, factor in THRESHOLD_TRIALS.items():
            trial = build_network(terrain, factor * threshold, cells[found])
            rows = described(trial, geomorphology.measure(trial, channel))
            ds = with_geomorphology(means, rows, job.methods)[0]
            flood = analyses.floods_of(ds, plan.recipe, job.methods)["flood"].values[-1]
            result.table[f"{name}_threshold_factor"] = flood / rarest.where(rarest > 0)
    if wanted.rivers and network.order.any():
        lines = shapes.river_lines(network)
        result.rivers = gpd.GeoDataFrame(
            solve_rivers(job, network, upstream, reaches), geometry=lines, crs=terrain.grid.crs
        )
    if not wanted.stream_threshold:
        result.notes["stream_threshold"] = f"default for this terrain, {threshold:g} km2"
    if terrain.elevation is not None and "kinematic_parameter" not in means.inputs:
        result.notes["kinematic_parameter"] = (
            f"from the stream's slope, Manning's n of {channel.roughness:g} and a width of "
            f"{channel.width_coefficient:g}·area^{channel.width_exponent:g} m"
        )
    return result


def _blank_where(means: Means, missing: Array) -> Means:
    kept = xr.DataArray(~missing, dims="cell")
    status = np.where(missing, np.int32(Status.missing_input), means.status)
    return Means(means.inputs.where(kept), means.maps.where(kept), means.covered * ~missing, status)

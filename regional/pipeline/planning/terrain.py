"""Add to a plan its terrain and outlets, and how much of the terrain is to be traced."""

import geopandas as gpd
import numpy as np
import pandas as pd

from ...basins.crossings import pieces_on
from ...basins.snapping import FARTHER, Point, search
from ...basins.terrain import Scope
from ...errors import RegionalError
from ...geometry.grids import DEGREES, Grid, Sites
from ...geometry.regrid import footprint
from ...io.read import vectors
from ...io.read.lines import read_lines
from ...io.read.terrain import settle_coding, terrain_grid
from ...io.spec import VectorSpec
from .gauges import gauges_to_trace
from .plan import OVERHEAD, Plan, stamp

# Joining the tiles' borders takes at least this many bytes per cell. Elevation with many flats
# needs the larger figure.
JOIN_BYTES, FLAT_JOIN_BYTES = 1.0, 3.5
REACH_BYTES = 1200
LARGE = 16_000_000  # A flow direction grid with more cells is traced only where it is needed.


def add_terrain(plan: Plan) -> None:
    basins, source = plan.recipe.basins, plan.sources.get(plan.traced_from)
    wanted = basins.trace and not basins.network and isinstance(plan.target, Grid)
    if source and wanted and not isinstance(source.layout, Sites):
        with plan.reporting(source.label):
            grid = terrain_grid(source)
            if source.name == "flow_direction":
                plan.coding = settle_coding(source, plan.sources.get("elevation"), grid)
            plan.terrain = grid
    if basins.outlets:
        with plan.reporting(f"[basins] outlets ({basins.outlets.label})"):
            stamp(plan, "[basins] outlets", basins.outlets)
            crs = plan.terrain.crs if plan.terrain else 4326
            plan.outlets = outlets = vectors.read_outlets(basins.outlets, plan.path.parent, crs)
            plan.warnings += [
                f"{basins.outlets.label}: {n}" for n in outlets.attrs.get("notes", [])
            ]
            if plan.terrain:
                _check_outlets(plan.terrain, outlets)
    if basins.crossings:
        with plan.reporting(f"[basins] crossings ({basins.crossings.label})"):
            _add_lines(plan, basins.crossings)
    if (
        (basins.outlets or basins.size or basins.crossings)
        and plan.terrain is None
        and not plan.problems
    ):
        plan.problems.append(
            f"{plan.path.name}: [basins] outlets, crossings and size need a map of elevation or "
            "flow_direction. Add one to [inputs]"
        )


def _add_lines(plan: Plan, spec: VectorSpec) -> None:
    if plan.recipe.basins.polygons or plan.recipe.basins.network:
        raise RegionalError(
            "crossings cannot be combined with polygons or a network. Use a separate recipe for "
            "the crossings"
        )
    stamp(plan, "[basins] crossings", spec)
    plan.lines = lines = read_lines(spec, plan.path.parent)
    plan.warnings += [f"{spec.label}: {note}" for note in lines.attrs["notes"]]
    if plan.terrain and not len(pieces_on(plan.terrain, lines).line):
        west, south, east, north = lines.to_crs(DEGREES).total_bounds
        raise RegionalError(
            f"no line is on the terrain ({plan.terrain.describe()}). The lines span longitudes "
            f"{west:.2f} to {east:.2f} and latitudes {south:.2f} to {north:.2f}. If that is wrong, "
            'add crs = "EPSG:..." next to the path in the recipe'
        )


def _check_outlets(grid: Grid, outlets: gpd.GeoDataFrame) -> None:
    places = grid.locate(outlets.geometry.x, outlets.geometry.y, outlets.crs)
    if not (np.abs(np.transpose(places) / grid.shape - 0.5) <= 0.5).all(1).any():
        raise RegionalError(
            f"no outlet lies on the terrain ({grid.describe()}). Give x and y in the terrain's "
            "CRS, or give lon and lat. Check that the two coordinates are not swapped"
        )


def points_on(grid: Grid, outlets: gpd.GeoDataFrame | None) -> list[Point]:
    if outlets is None or not len(outlets):
        return []
    stated = outlets.get("area", pd.Series(np.nan, outlets.index))
    rows, columns = grid.locate(outlets.geometry.x, outlets.geometry.y, outlets.crs)
    return [Point(*each) for each in zip(rows, columns, stated, strict=True)]


def add_scope(plan: Plan) -> None:
    """Choose the terrain tiles to trace first, and check that they fit in memory.

    In a large grid of flow directions, only what drains to the map is traced. If there are outlets
    and the map has no bounds or region, only what drains to the outlets is traced.
    """
    if (grid := plan.terrain) is None or plan.problems:
        return
    tiling, recipe = plan.tiling, plan.recipe
    tiles = set(range(len(tiling)))
    if plan.traced_from == "flow_direction" and np.prod(grid.shape) > LARGE:
        outlets_alone = plan.outlets is not None and not (
            recipe.grid.bounds or recipe.grid.region or recipe.basins.crossings
        )
        none = np.zeros(0, int)
        scope = Scope(none, none) if outlets_alone else Scope(*footprint(grid.axes(), plan.target))
        if tuple(map(len, scope)) != grid.shape:
            plan.scope, tiles = scope, set(tiling.covering(*scope))
            for point in points_on(grid, plan.outlets) + points_on(grid, gauges_to_trace(plan)):
                reach = FARTHER * search(grid, point, recipe.basins.snap_distance).reach
                tiles |= set(tiling.holding(search(grid, point, reach).cells).tolist())
    plan.first_tiles = sorted(tiles)
    _warn_of_many_reaches(plan, grid)
    if (needed := len(tiles) * tiling.side**2 * JOIN_BYTES + OVERHEAD) > recipe.compute.memory:
        plan.problems.append(
            f"{plan.sources[plan.traced_from].label}: tracing rivers on its {grid.shape[0]:,} x "
            f"{grid.shape[1]:,} cells needs {needed / 1e9:.1f} GB of memory. Increase [compute] "
            "memory, crop or coarsen the terrain, or set [basins] trace = false"
        )
    elif plan.traced_from == "elevation":
        likely = len(tiles) * tiling.side**2 * FLAT_JOIN_BYTES + OVERHEAD
        if likely > recipe.compute.memory:
            plan.warnings.append(
                f"If the terrain has many flats, tracing it needs about {likely / 1e9:.1f} GB. "
                "That is more than [compute] memory"
            )


def _warn_of_many_reaches(plan: Plan, grid: Grid) -> None:
    """Warn if the stream threshold would make more reaches than fit in memory.

    There is about one reach per twice the threshold area, and at most about one per four cells.
    """
    threshold, cell = plan.recipe.basins.stream_threshold, grid.size_tables.area.mean()
    cells = np.prod(grid.shape if plan.scope is None else [len(each) for each in plan.scope])
    reaches = 0.55 * cells / max(threshold / cell, 2) if threshold else 0
    if (needed := reaches * REACH_BYTES + OVERHEAD) > plan.recipe.compute.memory:
        plan.warnings.append(
            "If all the terrain is land, this stream_threshold gives about "
            f"{round(reaches, -4):,.0f} reaches. They need about {needed / 1e9:.1f} GB, which is "
            "more than [compute] memory. Increase stream_threshold or memory"
        )

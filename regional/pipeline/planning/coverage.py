"""Add the map, the terrain and the basins to a plan, and check that they overlap."""

from dataclasses import replace

import numpy as np
import shapely

from ...basins.shapes import onto
from ...errors import RegionalError
from ...geometry.grids import Grid, Sites, overlaps
from ...geometry.regrid import footprint, matched_by_name
from ...io.read import vectors
from ...io.read.networks import read_network
from ...io.read.sources import Source
from .grid import choose_target
from .plan import Plan, stamp
from .terrain import add_terrain


def add_places(plan: Plan) -> None:
    recipe, folder, region = plan.recipe, plan.path.parent, None
    basins, inputs_sound = recipe.basins, not plan.problems
    if sum(map(bool, (basins.outlets, basins.polygons, basins.size, basins.network))) > 1:
        plan.problems.append(
            f"{plan.path.name}: [basins] can have only one of outlets, polygons, size and "
            "network. Keep one and remove the others"
        )
    _add_network(plan)
    if recipe.grid.region:
        with plan.reporting(f"[grid] region ({recipe.grid.region.label})"):
            stamp(plan, "[grid] region", recipe.grid.region)
            region = vectors.read_polygons(recipe.grid.region, folder, named=False)
    if basins.polygons:
        with plan.reporting(f"[basins] polygons ({basins.polygons.label})"):
            stamp(plan, "[basins] polygons", basins.polygons)
            plan.polygons = vectors.read_polygons(basins.polygons, folder)
            plan.warnings += [
                f"{basins.polygons.label}: {n}" for n in plan.polygons.attrs.get("notes", [])
            ]
    with plan.reporting(f"{plan.path.name}: [grid]"):
        if inputs_sound or not recipe.grid.like or recipe.grid.like in plan.sources:
            plan.target = choose_target(recipe.grid, plan.sources, region, plan.polygons)
    if isinstance(plan.target, Sites) and plan.soils and not plan.sources:
        plan.target = plan.soils[0]
    if isinstance(plan.target, Sites) and list(plan.target.names) == ["site"]:
        plan.target = replace(plan.target, names=np.array([plan.path.stem], dtype=object))
    if region is not None and isinstance(plan.target, Grid):
        plan.region = onto(region, plan.target)
    add_terrain(plan)
    if plan.problems:
        return
    for source in plan.mapped:
        with plan.reporting(source.label):
            _check_overlap(plan, source)
    if plan.network and not isinstance(plan.target, Grid):
        plan.problems.append(
            f"{plan.path.name}: [basins] network needs maps as inputs. It cannot be used with a "
            "table of basins"
        )
    if isinstance(plan.target, Grid):
        _check_basins_are_mapped(plan, plan.target)


def _add_network(plan: Plan) -> None:
    basins = plan.recipe.basins
    spec, parts = basins.network, {"river_lines": basins.river_lines, "nexuses": basins.nexuses}
    for key in (key for key, part in parts.items() if part and not spec):
        plan.problems.append(
            f"{plan.path.name}: [basins] {key} can be used only with a network. Add [basins] "
            "network"
        )
    if spec:
        with plan.reporting(f"[basins] network ({spec.label})"):
            for key, part in ({"network": spec} | parts).items():
                if part:
                    stamp(plan, f"[basins] {key}", part)
            plan.network = read_network(spec, basins.river_lines, basins.nexuses, plan.path.parent)
            plan.polygons = plan.network.polygons
            plan.warnings += [f"{spec.label}: {note}" for note in plan.network.notes]


def _check_basins_are_mapped(plan: Plan, grid: Grid) -> None:
    if plan.polygons is not None:
        what = "[basins] network" if plan.network else "[basins] polygons"
        mapped = shapely.intersects(onto(plan.polygons, grid), shapely.box(*grid.bounds)).any()
    else:
        what = "the terrain"
        mapped = plan.terrain is None or overlaps(plan.terrain, grid)
    if not mapped:
        plan.problems.append(
            f"{plan.path.name}: {what} and the map ({grid.describe()}) do not overlap. Check "
            "the CRS of each"
        )


def _check_overlap(plan: Plan, source: Source) -> None:
    layout, target = source.layout, plan.target
    if isinstance(layout, Sites) and (layout.shape[1] > 1 or layout.are_basins):
        if isinstance(target, Grid) and layout.lon is None:
            raise RegionalError(
                "its stations have no coordinates, so they cannot be mapped. Add lon and lat for "
                "each station"
            )
    elif not isinstance(layout, Sites) and isinstance(target, Sites) and target.lon is None:
        raise RegionalError(
            "this input is a map, but the basins have no coordinates at which to read it. Add lon "
            "and lat for each basin"
        )
    rows, _ = plan.footprints[source.name] = footprint(layout, target)
    if not rows.size or not plan.footprints[source.name][1].size:
        raise RegionalError(
            f"this input ({layout.describe()}) has no location or basin name in common with the "
            f"results ({target.describe()}). Check [grid] bounds, and the CRS or the basin names "
            "of the file"
        )
    if isinstance(layout, Sites) and target.shape != (1, 1) and not matched_by_name(layout, target):
        lone = layout.shape[1] == 1
        source.notes.append(
            "the only station is used for every location"
            if lone
            else "each location uses the nearest station"
        )

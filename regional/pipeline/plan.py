"""Look at everything that a recipe names, before any work, and collect every problem."""

import hashlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import xarray as xr

from .. import units
from ..basins.shapes import onto
from ..cores import available_cores
from ..errors import RegionalError
from ..functions.depressions import measure_depressions
from ..functions.derivations import soil_name
from ..functions.inputs import in_own_units
from ..io import cubes, vectors
from ..io.grids import Grid, Sites, Target
from ..io.inspection import Sample, inspect
from ..io.rasters import read_plot
from ..io.regrid import footprint, matched_by_name
from ..io.sources import Source, open_source, variables_in
from ..io.spec import FileSpec, InputSpec, stamps
from ..io.table_inputs import soil_names, unused_columns
from ..io.terrain_input import terrain_grid
from ..series import Reducer, StormOptions
from ..variables import INPUTS
from .recipe import Constant, Recipe, load_recipe
from .target import RAIN, TERRAIN, choose_target

OVERHEAD = 700 * 2**20  # the interpreter, its libraries and the compiler
LEAST_PER_WORKER = 300 * 2**20
TERRAIN_BYTES = 90  # for each cell


@dataclass(eq=False)
class Plan:
    path: Path
    recipe: Recipe
    written: dict[str, Any]
    directory: Path
    sources: dict[str, Source] = field(default_factory=dict)
    samples: dict[str, Sample] = field(default_factory=dict)
    constants: dict[str, float | str] = field(default_factory=dict)
    soils: tuple[Sites, Any] | None = None
    """Named soils from a table."""
    target: Target = field(default_factory=lambda: Sites(np.array(["site"], dtype=object)))
    footprints: dict[str, Any] = field(default_factory=dict)
    region: Any = None
    """Polygons in the map's CRS."""
    outlets: gpd.GeoDataFrame | None = None
    polygons: gpd.GeoDataFrame | None = None
    terrain: Grid | None = None
    stamps: dict[str, Any] = field(default_factory=dict)
    problems: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    @contextmanager
    def reporting(self, where: str) -> Iterator[None]:
        """Note a problem and carry on, so that one check finds them all."""
        try:
            yield
        except RegionalError as error:
            self.problems.append(f"{where}: {error}")

    def reducer(self, source: Source) -> Reducer:
        assert source.clock is not None
        options = StormOptions(**self.recipe.storms.model_dump())
        return Reducer(source.name, source.clock, source.conversion, options)

    @property
    def mapped(self) -> list[Source]:
        """The inputs that are brought onto the target."""
        radiation = {"solar_radiation", "net_radiation"} & {*self.sources, *self.constants}
        unused = TERRAIN[:1] if radiation else TERRAIN
        return [source for name, source in self.sources.items() if name not in unused]

    @property
    def files(self) -> set[Path]:
        """Every file that the recipe reads."""
        specs = (spec for spec, _ in self.stamps.values())
        return {file.resolve() for spec in specs for file in spec.files(self.path.parent)}

    @property
    def has_basins(self) -> bool:
        return (
            isinstance(self.target, Sites) or self.terrain is not None or self.polygons is not None
        )

    @property
    def keeps_inputs(self) -> bool:
        """Whether tiles hold their inputs as well as their results."""
        return self.has_basins or self.recipe.output.storm_statistics

    @property
    def threads(self) -> int:
        compute = self.recipe.compute
        affordable = max((compute.memory - OVERHEAD) // LEAST_PER_WORKER, 1)
        return min(compute.workers or affordable, available_cores(), affordable)

    @property
    def memory_per_task(self) -> int:
        """Not tied to this machine's cores, so that a job splits the same way on every node."""
        spare = self.recipe.compute.memory - OVERHEAD
        return spare // max(spare // LEAST_PER_WORKER, 1)

    def folder_for(self, source: Source | None = None) -> Path:
        """Where the tallies of a series are kept, or else the tiles of the map."""
        recipe = self.recipe
        if source is None:
            basis: Any = recipe.model_dump(exclude={"output", "compute", "floods", "basins"})
            basis = (
                basis,
                recipe.compute.tile,
                recipe.output.monthly,
                self.keeps_inputs,
                repr(self.target) if isinstance(self.target, Grid) else None,
            )
            basis = (
                basis,
                {
                    key: value
                    for key, value in self.stamps.items()
                    if not key.startswith("[basins]")
                },
            )
        else:
            basis = source.spec, source.variable, self.stamps[source.name], recipe.period
            basis = basis, recipe.storms if source.name == "precipitation" else None
        digest = hashlib.sha256(repr((basis, code_digest())).encode()).hexdigest()[:20]
        return self.directory / ".work" / f"{source.name if source else 'tiles'}-{digest}"


@cache
def code_digest() -> str:
    """Work done by other code, or with other constants, is never reused."""
    package = Path(__file__).parents[1]
    files = sorted([*package.rglob("*.py"), *package.glob("data/*")])
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()


def make_plan(path: Path, directory: Path | None = None) -> Plan:
    """A plan, with its `problems` listed. Only a recipe that cannot be read raises."""
    recipe, written = load_recipe(path)
    path = path.absolute()
    plan = Plan(
        path, recipe, written, (directory or path.parent / recipe.output.directory).resolve()
    )
    cubes.close_all()
    for name, entry in _entries(plan).items():
        with plan.reporting(
            f"{name} ({entry.label})" if isinstance(entry, InputSpec) else f"{path.name}: {name}"
        ):
            _add_input(plan, name, entry)
    _add_plot(plan)
    _add_places(plan)
    return plan


def _entries(plan: Plan) -> dict[str, Any]:
    """The recipe's inputs, with those of each `dataset` that it does not name itself."""
    entries = dict(plan.recipe.inputs)
    for spec in entries.pop("dataset", []):
        with plan.reporting(f"dataset ({spec.label})"):
            found = variables_in(spec.files(plan.path.parent)[0], spec)
            if not found:
                raise RegionalError("no variable in it has a known name; list each input by itself")
            if unused := unused_columns(spec.files(plan.path.parent)[0], spec, found.values()):
                plan.warnings.append(f"{spec.label}: no use is made of {', '.join(unused)}")
            for name, variable in found.items():
                entries.setdefault(name, spec.model_copy(update={"variable": variable or None}))
    if "potential_evaporation" in entries:  # the weather that would give it is not needed
        for name in (
            "dewpoint",
            "relative_humidity",
            "vapour_pressure",
            "wind_speed",
            "latitude",
            "solar_radiation",
            "net_radiation",
        ):
            if name not in plan.recipe.inputs:
                entries.pop(name, None)
    return entries


def _stamp(plan: Plan, key: str, spec: FileSpec) -> None:
    files = spec.files(plan.path.parent)
    beside = [
        f.with_suffix(end) for f in files[:1] for end in (".prj", ".dbf", f"{f.suffix}.aux.xml")
    ]
    plan.stamps[key] = (spec, stamps([*files, *filter(Path.exists, beside)]))


def changed_inputs(plan: Plan) -> list[str]:
    now = replace(plan, stamps={})
    for key, (spec, _) in plan.stamps.items():
        _stamp(now, key, spec)
    return [spec.label for key, (spec, seen) in plan.stamps.items() if now.stamps[key][1] != seen]


def _add_input(plan: Plan, name: str, entry: Any) -> None:
    if isinstance(entry, str):
        plan.constants[name] = soil_name(entry)
    elif isinstance(entry, Constant):
        plan.constants[name] = _constant(name, entry)
    elif name == "soil":
        _stamp(plan, name, entry)
        sites, names = soil_names(entry.files(plan.path.parent)[0], entry)
        plan.soils = sites, np.array([soil_name(n) if n else "" for n in names], dtype=object)
    else:
        _stamp(plan, name, entry)
        period = plan.recipe.period
        source = open_source(name, entry, plan.path.parent, (period.start, period.end))
        plan.samples[name] = inspect(source)
        plan.sources[name] = source


def _constant(name: str, entry: Constant) -> float:
    variable = INPUTS[name]
    if name in TERRAIN[:1] or name == "yearly_precipitation":
        raise RegionalError("it must be a file, not a number")
    if entry.units is None and name == "precipitation":
        raise RegionalError(f'give its units, as in "{entry.value:g} mm/year"')
    conversion = units.conversion(entry.units or variable.units, name)
    value = float(in_own_units(name, xr.DataArray(entry.value), conversion))
    low, high = variable.valid
    low, high = (
        (max(low, variable.usual[0]), min(high, variable.usual[1]))
        if variable.usual and variable.units != "%"
        else (low, high)
    )
    if not low <= value <= high:
        unit = "" if variable.units == "1" else f" {variable.units}"
        raise RegionalError(
            f"{value:g}{unit} is impossible; it must lie between {low:g} and {high:g}{unit}"
        )
    return value


def _add_plot(plan: Plan) -> None:
    """A measured micro-relief stands for the whole map."""
    spec = plan.recipe.depressions and plan.recipe.depressions.plot
    if spec:
        with plan.reporting(f"[depressions] plot ({spec.label})"):
            _stamp(plan, "[depressions] plot", spec)
            measured = measure_depressions(read_plot(spec.files(plan.path.parent)[0], spec))
            for name in ("relief_depth", "depression_storage"):
                if not measured[name] >= 0:
                    raise RegionalError("its relief is not between 0 and 400 mm; check the units")
                plan.constants[name] = float(measured[name])


def _add_places(plan: Plan) -> None:
    recipe, folder, region = plan.recipe, plan.path.parent, None
    basins, inputs_sound = recipe.basins, not plan.problems
    if sum(each is not None for each in (basins.outlets, basins.polygons, basins.size)) > 1:
        plan.problems.append(f"{plan.path.name}: [basins] takes one of outlets, polygons and size")
    if recipe.grid.region:
        with plan.reporting(f"[grid] region ({recipe.grid.region.label})"):
            _stamp(plan, "[grid] region", recipe.grid.region)
            region = vectors.read_polygons(recipe.grid.region, folder, named=False)
    if basins.polygons:
        with plan.reporting(f"[basins] polygons ({basins.polygons.label})"):
            _stamp(plan, "[basins] polygons", basins.polygons)
            plan.polygons = vectors.read_polygons(basins.polygons, folder)
    with plan.reporting(f"{plan.path.name}: [grid]"):
        if inputs_sound or not recipe.grid.like or recipe.grid.like in plan.sources:
            plan.target = choose_target(recipe.grid, plan.sources, region, plan.polygons)
    if isinstance(plan.target, Sites) and plan.soils and not plan.sources:
        plan.target = plan.soils[0]
    if isinstance(plan.target, Sites) and list(plan.target.names) == ["site"]:
        plan.target = replace(plan.target, names=np.array([plan.path.stem], dtype=object))
    if region is not None and isinstance(plan.target, Grid):
        plan.region = onto(region, plan.target)
    _add_terrain(plan)
    if plan.problems:
        return
    for source in plan.mapped:
        with plan.reporting(f"{source.name} ({source.spec.label})"):
            _check_overlap(plan, source)


def _add_terrain(plan: Plan) -> None:
    basins = plan.recipe.basins
    source = next((plan.sources[name] for name in TERRAIN if name in plan.sources), None)
    if (
        source
        and basins.trace
        and isinstance(plan.target, Grid)
        and not isinstance(source.layout, Sites)
    ):
        with plan.reporting(f"{source.name} ({source.spec.label})"):
            grid = terrain_grid(source)
            needed = grid.shape[0] * grid.shape[1] * TERRAIN_BYTES + OVERHEAD
            if needed > plan.recipe.compute.memory:
                raise RegionalError(
                    f"tracing its {grid.shape[0]:,} x {grid.shape[1]:,} cells needs "
                    f"{needed / 1e9:.1f} GB. "
                    "Raise [compute] memory, crop or coarsen it, or set [basins] trace = false"
                )
            plan.terrain = grid
    if basins.outlets:
        with plan.reporting(f"[basins] outlets ({basins.outlets.label})"):
            _stamp(plan, "[basins] outlets", basins.outlets)
            crs = plan.terrain.crs if plan.terrain else 4326
            plan.outlets = outlets = vectors.read_outlets(basins.outlets, plan.path.parent, crs)
            plan.warnings += [
                f"{basins.outlets.label}: {n}" for n in outlets.attrs.get("notes", [])
            ]
            if plan.terrain:
                places = plan.terrain.locate(outlets.geometry.x, outlets.geometry.y, outlets.crs)
                if (
                    not (np.abs(np.transpose(places) / plan.terrain.shape - 0.5) <= 0.5)
                    .all(1)
                    .any()
                ):
                    raise RegionalError(
                        f"no outlet lies on the terrain ({plan.terrain.describe()}). Give x and y "
                        "in that CRS, or lon and lat, and see that they are not swapped"
                    )
    if (basins.outlets or basins.size) and plan.terrain is None and not plan.problems:
        plan.problems.append(
            f"{plan.path.name}: [basins] outlets and size need a map of elevation or flow_direction"
        )


def _check_overlap(plan: Plan, source: Source) -> None:
    layout, target = source.layout, plan.target
    if isinstance(layout, Sites) and (layout.shape[1] > 1 or layout.are_basins):
        if isinstance(target, Grid) and layout.lon is None:
            raise RegionalError(
                "its stations have no lon and lat, so they cannot be mapped; add them"
            )
    elif not isinstance(layout, Sites) and isinstance(target, Sites) and target.lon is None:
        raise RegionalError(
            "it is a map, but the basins have no lon and lat to look it up at; add them"
        )
    rows, _ = plan.footprints[source.name] = footprint(layout, target)
    if not rows.size or not plan.footprints[source.name][1].size:
        raise RegionalError(
            f"it ({layout.describe()}) has nothing in common with the results "
            f"({target.describe()}). Check its CRS, or its basin names"
        )
    if isinstance(layout, Sites) and target.shape != (1, 1) and not matched_by_name(layout, target):
        lone = layout.shape[1] == 1
        source.notes.append("one station stands for all" if lone else "from the nearest station")


def rain_source(plan: Plan) -> Source | None:
    return next((plan.sources[name] for name in reversed(RAIN) if name in plan.sources), None)

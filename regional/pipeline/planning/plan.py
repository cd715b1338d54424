"""Define the plan of a run: its inputs, its target, and where its work is kept."""

import hashlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np

from ...basins.subbasins import SubBasins
from ...basins.terrain import Scope
from ...core.simd.threads import available_cores
from ...errors import RegionalError
from ...fields.series import Reducer, StormOptions
from ...gauges.records import Observed
from ...geometry.grids import Grid, Sites, Target
from ...geometry.tiling import Tiling
from ...io.read.inspection import Sample
from ...io.read.sidecars import dataset_files
from ...io.read.sources import Source
from ...io.spec import FileSpec, stamps
from ...vocabulary.variables import TERRAIN
from ..recipe import Recipe
from .grid import RAIN

OVERHEAD = 700 * 2**20  # the interpreter, its libraries and the compiler
LEAST_PER_WORKER = 300 * 2**20
TERRAIN_SIDE = 1024


@dataclass(eq=False)
class Plan:
    path: Path
    recipe: Recipe
    written: dict[str, Any]
    directory: Path
    sources: dict[str, Source] = field(default_factory=dict)
    samples: dict[str, Sample] = field(default_factory=dict)
    mapped_samples: dict[str, Sample] = field(default_factory=dict)
    """These describe only the part of an input that lies under the map."""
    overlays: list[gpd.GeoDataFrame] = field(default_factory=list)
    """The report draws these layers. They are held in the map's columns and rows."""
    constants: dict[str, float | str] = field(default_factory=dict)
    soils: tuple[Sites, Any] | None = None
    """These are the sites and their soil names, if a table gives them."""
    target: Target = field(default_factory=lambda: Sites(np.array(["site"], dtype=object)))
    footprints: dict[str, Any] = field(default_factory=dict)
    region: Any = None
    """The region is held as polygons in the map's CRS."""
    outlets: gpd.GeoDataFrame | None = None
    lines: gpd.GeoDataFrame | None = None
    """These are the roads or other lines whose stream crossings are wanted."""
    polygons: gpd.GeoDataFrame | None = None
    network: SubBasins | None = None
    """This is the user's network of sub-basins. Its outlines are in `polygons`."""
    terrain: Grid | None = None
    coding: str = "d8"
    """This names the coding of the flow directions."""
    scope: Scope | None = None
    first_tiles: list[int] = field(default_factory=list)
    """These terrain tiles are read first. Others are read only if they drain into these."""
    gauges: Observed | None = None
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

    def gives(self, name: str) -> bool:
        return (
            name in self.sources or name in self.constants or (name == "soil" and bool(self.soils))
        )

    def reducer(self, source: Source) -> Reducer:
        assert source.clock is not None
        options = StormOptions(**self.recipe.storms.model_dump())
        return Reducer(source.name, source.clock, source.conversion, options)

    @property
    def mapped(self) -> list[Source]:
        """List the inputs that are regridded onto the target."""
        radiation = {"solar_radiation", "net_radiation"} & {*self.sources, *self.constants}
        unused = ("climate_elevation", *(TERRAIN[:1] if radiation else TERRAIN))
        return [source for name, source in self.sources.items() if name not in unused]

    @property
    def files(self) -> set[Path]:
        """Return every file that the recipe reads."""
        return {Path(name).resolve() for _, seen in self.stamps.values() for name, *_ in seen}

    @property
    def traced_from(self) -> str:
        return TERRAIN[TERRAIN[0] not in self.sources]

    @property
    def tiling(self) -> Tiling:
        """Return the terrain's tiling. Its cells need less memory than the map's."""
        assert self.terrain is not None
        # Smaller tiles would make too many tasks.
        least = int((np.prod(self.terrain.shape) / 1000) ** 0.5)
        return Tiling(self.terrain, min(max(4 * self.recipe.compute.tile, least), TERRAIN_SIDE))

    @property
    def has_basins(self) -> bool:
        return (
            isinstance(self.target, Sites) or self.terrain is not None or self.polygons is not None
        )

    @property
    def has_basins_of_cells(self) -> bool:
        return self.has_basins and isinstance(self.target, Grid)

    @property
    def keeps_inputs(self) -> bool:
        """Tell whether tiles store their inputs as well as their results."""
        return self.has_basins or self.recipe.output.storm_statistics

    @property
    def threads(self) -> int:
        compute = self.recipe.compute
        affordable = max((compute.memory - OVERHEAD) // LEAST_PER_WORKER, 1)
        return min(compute.workers or affordable, available_cores(), affordable)

    @property
    def memory_per_task(self) -> int:
        """Return the bytes of memory that one task may use.

        This does not depend on the number of cores, so a job splits the same way on every node.
        """
        spare = self.recipe.compute.memory - OVERHEAD
        return spare // max(spare // LEAST_PER_WORKER, 1)

    def folder_for(self, source: Source | None = None) -> Path:
        """Return the folder for a series' monthly sums, or for the map's tiles if none is given."""
        recipe = self.recipe
        if source is None:
            basis: Any = recipe.model_dump(
                exclude={"output", "compute", "floods", "basins", "gauges"}
            )
            basis = (
                basis,
                recipe.compute.tile,
                recipe.output.monthly,
                recipe.basins.sea_level,
                self.keeps_inputs,
                self.has_basins_of_cells,
                repr(self.target) if isinstance(self.target, Grid) else None,
            )
            basis = (
                basis,
                {
                    key: value
                    for key, value in self.stamps.items()
                    if not key.startswith(("[basins]", "[gauges]", "[output]"))
                },
            )
        else:
            basis = source.spec, source.variable, self.stamps[source.name], recipe.period
            basis = basis, recipe.storms if source.name == "precipitation" else None
        return self._folder(source.name if source else "tiles", basis)

    @cached_property
    def terrain_folder(self) -> Path:
        assert self.terrain is not None
        inputs = [self.stamps.get(name) for name in TERRAIN]
        grid = self.terrain.crs.to_wkt(), self.terrain.affine[:6], self.terrain.shape
        extent = self.tiling.side, self.first_tiles, self.scope is None
        return self._folder(
            "terrain", (inputs, grid, extent, self.coding, self.recipe.basins.sea_level)
        )

    @property
    def basins_folder(self) -> Path:
        """Return the folder for the basins and reaches that are solved on the terrain."""
        settings = self.recipe.model_dump(include={"floods", "basins", "gauges"})
        basis = self.folder_for().name, self.terrain_folder.name, settings, self.stamps
        return self._folder("basins", basis)

    def _folder(self, name: str, basis: Any) -> Path:
        digest = hashlib.sha256(repr((basis, code_digest())).encode()).hexdigest()[:20]
        return self.directory / ".work" / f"{name}-{digest}"


@cache
def code_digest() -> str:
    """Hash the package's code and data, so that work done by other code is never reused."""
    package = Path(__file__).parents[2]
    files = sorted([*package.rglob("*.py"), *package.glob("data/*")])
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()


def stamp(plan: Plan, key: str, spec: FileSpec) -> None:
    """Record the state of an input's files, with their sidecars and the sources of a VRT."""
    files = [part for file in spec.files(plan.path.parent) for part in dataset_files(file)]
    plan.stamps[key] = (spec, stamps(files))


def changed_inputs(plan: Plan) -> list[str]:
    now = replace(plan, stamps={})
    for key, (spec, _) in plan.stamps.items():
        stamp(now, key, spec)
    return [spec.label for key, (spec, seen) in plan.stamps.items() if now.stamps[key][1] != seen]


def rain_source(plan: Plan) -> Source | None:
    return next((plan.sources[name] for name in reversed(RAIN) if name in plan.sources), None)

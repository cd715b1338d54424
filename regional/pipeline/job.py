"""Turn a recipe into a job: a valid plan that has passed a dry run and is cut into tasks."""

from pathlib import Path

import numpy as np

from ..errors import RegionalError
from ..geometry.grids import Grid
from .planning.figures import doubts, figures_of
from .planning.grid import RAIN
from .planning.inputs import make_plan
from .planning.plan import Plan
from .recipe import Loaded
from .stages.map_tiles import Job, dry_run, tile_side, tiles_of
from .stages.reduce_series import all_pieces

MOST_TILES = 100_000
_NO_MONTHS = {
    "annual": (
        "The annual balance is used. At gauged basins it underestimates runoff, and "
        "budyko_runoff_fraction is more accurate"
    ),
    "budyko": (
        "The inputs are annual means, so runoff comes from Budyko's curve. This curve greatly "
        "underestimates runoff in monsoon and snow climates"
    ),
}
_WRITTEN = (
    "maps.nc",
    "maps.zarr",
    "basins.csv",
    "gauge_results.csv",
    "hydrographs.csv",
    "rivers.geojson",
    "basins.gpkg",
    "basins.geojson",
    "basins.kmz",
    "basins.xlsx",
    "design_hydrographs.csv",
)


def make_job(
    path: Path, directory: Path | None = None, loaded: Loaded | None = None
) -> tuple[Plan, Job | None]:
    """Return the plan and its job. The job is None if the plan has problems."""
    plan = make_plan(path, directory, loaded)
    named, where = set(plan.recipe.inputs), f"{plan.path.name}: [inputs]"
    if "dataset" not in named and not named & set(RAIN):
        plan.problems.append(f"{where} needs precipitation or annual_precipitation")
    if "dataset" not in named and not any(
        "temperature" in n or n == "potential_evaporation" for n in named
    ):
        plan.problems.append(
            f"{where} needs potential_evaporation, or temperature so that it can be estimated"
        )
    if plan.soils and isinstance(plan.target, Grid):
        plan.problems.append(
            f"{where} soil is a table of soil names, which works only for a table of basins. For "
            "a map, give a single soil name"
        )
    for file in plan.files:
        if file.parent == plan.directory / "geotiff" or file in (
            plan.directory / name for name in _WRITTEN
        ):
            plan.problems.append(
                f"{file} is an input, and the results would replace it. Choose another [output] "
                "directory"
            )
    if plan.directory.is_file():
        plan.problems.append(
            f"{plan.directory} is a file, not a directory. Choose another [output] directory"
        )
    if (
        not plan.problems
        and (tiles := np.prod(plan.target.shape) / tile_side(plan) ** 2) > MOST_TILES
    ):
        plan.problems.append(
            f"{plan.path.name}: [compute] tile divides the map into {tiles:,.0f} tasks, but the "
            f"limit is {MOST_TILES:,}. Increase tile, or use a coarser [grid] resolution"
        )
    if plan.problems:
        return plan, None
    try:
        outline = dry_run(plan)
    except RegionalError as error:
        plan.problems.append(f"{plan.path.name}: {error}")
        return plan, None
    if plan.recipe.balance.method == "auto" and (doubt := _NO_MONTHS.get(outline[0].balance)):
        plan.warnings.append(
            f"{doubt}. To use the more accurate seasonal balance, give monthly rain, evaporation "
            "and temperature"
        )
    plan.warnings += _unmet_wishes(plan) + doubts(figures_of(plan))
    return plan, Job(plan, *outline, all_pieces(plan), tiles_of(plan))


def _unmet_wishes(plan: Plan) -> list[str]:
    """Warn of the outputs that the recipe asks for, but that its inputs cannot give."""
    recipe, target = plan.recipe, plan.target
    placed = plan.has_basins and (isinstance(target, Grid) or target.lon is not None)
    wishes = {
        "design hydrographs need basins with an area": recipe.floods.hydrographs
        and not (plan.has_basins_of_cells or (plan.has_basins and plan.gives("area"))),
        "the format xlsx needs basins": "xlsx" in recipe.output.formats and not plan.has_basins,
        "the format kmz needs basins with coordinates": "kmz" in recipe.output.formats
        and not placed,
    }
    return [f"An output is left out, because {why}" for why, unmet in wishes.items() if unmet]

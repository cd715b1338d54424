"""Turn a recipe into a job: a valid plan that has passed a dry run and is cut into tasks."""

from pathlib import Path

import numpy as np

from ..errors import RegionalError
from ..geometry.grids import Grid
from .planning.figures import doubts, figures_of
from .planning.grid import RAIN
from .planning.inputs import make_plan
from .planning.plan import Plan
from .stages.map_tiles import Job, dry_run, tile_side, tiles_of
from .stages.reduce_series import all_pieces

MOST_TILES = 100_000
_NO_MONTHS = {
    "annual": "The annual balance runs too dry on gauged basins, where budyko_runoff_fraction "
    "beats it",
    "budyko": "From annual means, runoff is that of Budyko's curve, which is far too dry under "
    "monsoons and snow",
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
)


def make_job(path: Path, directory: Path | None = None) -> tuple[Plan, Job | None]:
    """Return the plan and its job. The job is None if the plan has problems."""
    plan = make_plan(path, directory)
    named, where = set(plan.recipe.inputs), f"{plan.path.name}: [inputs]"
    if "dataset" not in named and not named & set(RAIN):
        plan.problems.append(f"{where} needs precipitation or annual_precipitation")
    if "dataset" not in named and not any(
        "temperature" in n or n == "potential_evaporation" for n in named
    ):
        plan.problems.append(
            f"{where} needs potential_evaporation, or temperature to estimate it from"
        )
    if plan.soils and isinstance(plan.target, Grid):
        plan.problems.append(
            f"{where} a table of named soils fits basins only; name one soil for a map"
        )
    for file in plan.files:
        if file.parent == plan.directory / "geotiff" or file in (
            plan.directory / name for name in _WRITTEN
        ):
            plan.problems.append(
                f"{file} is an input, and results would replace it; choose another [output] "
                "directory"
            )
    if plan.directory.is_file():
        plan.problems.append(f"{plan.directory} is a file; choose another [output] directory")
    if (
        not plan.problems
        and (tiles := np.prod(plan.target.shape) / tile_side(plan) ** 2) > MOST_TILES
    ):
        plan.problems.append(
            f"{plan.path.name}: [compute] tile cuts the map into {tiles:,.0f} tasks, past the "
            f"limit of {MOST_TILES:,}. Raise it, or coarsen [grid] resolution"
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
            f"{doubt}. Monthly rain, evaporation and temperature would allow the better seasonal "
            "balance"
        )
    plan.warnings += doubts(figures_of(plan))
    return plan, Job(plan, *outline, all_pieces(plan), tiles_of(plan))

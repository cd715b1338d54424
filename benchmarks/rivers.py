"""Floods for the Rhine's whole network, against pyflwdir's area and stream order."""

import os
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from manual.markdown import table
from regional.basins import terrain
from regional.basins.directions import as_d8
from regional.geometry.grids import Grid
from regional.io.read.terrain import read_terrain
from regional.pipeline import analyses
from regional.pipeline.job import make_job
from regional.pipeline.stages.map_tiles import solve_tile
from regional.pipeline.stages.solve_basins import tracing
from regional.pipeline.stages.solve_basins.table import with_geomorphology

from .runs import write_climatology
from .timing import fastest

RECIPE = """[inputs]
dataset = "climate.nc"
flow_direction = "{0}/rhine/rhine_d8.tif"
elevation = "{0}/rhine/rhine_elv0.tif"
"""


def measure() -> str:
    if "REGIONAL_DATA" not in os.environ:
        sys.exit("The rivers need REGIONAL_DATA, the folder that holds rhine/")
    with tempfile.TemporaryDirectory() as folder:
        write_climatology(Path(folder) / "climate.nc", 100, 0.1, (3.0, 54.0))
        recipe = Path(folder) / "recipe.toml"
        recipe.write_text(RECIPE.format(Path(os.environ["REGIONAL_DATA"]).resolve()))
        plan, job = make_job(recipe)
        assert job and plan.terrain and isinstance(plan.target, Grid)
        for tile in job.tiles:
            solve_tile(job, tile)
        grid, target = plan.terrain, plan.target
        d8 = as_d8(read_terrain(plan.sources["flow_direction"], grid), plan.coding)
        elevation, kept = read_terrain(plan.sources["elevation"], grid), dict[str, Any]()

        def yardstick() -> None:
            flow = terrain.pyflwdir.from_array(d8, "d8", transform=grid.affine, latlon=True)
            flow.upstream_area("km2"), flow.stream_order()

        def ours() -> None:
            land = terrain.from_directions(grid, d8, elevation)
            traced = tracing.trace(plan, land, land.default_threshold, np.array([], int))
            means = tracing.upstream_means(job, target, traced)
            rivers = tracing.solve_rivers(job, traced, means)
            kept.update(means=means, reaches=traced.reaches, rivers=rivers)

        whole, theirs = fastest(ours, 7), fastest(yardstick, 7)
        ds = with_geomorphology(kept["means"], kept["reaches"], job.methods)
        kernel = fastest(lambda: analyses.basin_floods(ds, plan.recipe, job.methods), 7)
    assert np.isfinite(kept["rivers"]["flood_100"]).all()
    rows = [
        ["pyflwdir: parse directions, upstream area, stream order", f"{theirs:.3f}"],
        [f"the flood kernel alone, {len(kept['rivers']):,} reaches", f"{kernel:.3f}"],
        ["ours, from directions to the table of floods", f"{whole:.3f}"],
    ]
    ratio = (whole - kernel) / theirs
    return (
        f"{table(['', 'seconds'], rows)}\n\nLess the kernel, that is **{ratio:.1f}** times "
        "pyflwdir's time."
    )

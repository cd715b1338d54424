"""Shorthands for tracing a terrain without the rest of a run."""

import numpy as np

from regional import RegionalError
from regional.pipeline import workers
from regional.pipeline.job import make_job
from regional.pipeline.stages.trace_terrain.rounds import trace_terrain

from helpers import CLIMATE, write_recipe

PLACE = {"west": 4_321_000.0, "north": 3_210_000.0, "step": 1000.0, "crs": "EPSG:3035"}
DEM, D8 = CLIMATE + 'elevation = "dem.tif"\n', CLIMATE + 'flow_direction = "d8.tif"\n'
CODES = np.array([1, 2, 4, 8, 16, 32, 64, 128, 0, 247], "u1")


def traced_cells(folder, inputs, tile):
    plan, job = make_job(write_recipe(folder, f"{inputs}[compute]\ntile = {tile}"))
    if job is None:
        raise RegionalError("\n".join(plan.problems))
    terrain = trace_terrain(plan, lambda _, tasks: [workers.perform(job, task) for task in tasks])
    return terrain.cells.read(tuple(slice(0, n) for n in terrain.grid.shape))

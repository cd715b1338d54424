"""The seasonal balance of today's code, timed in turn with that of a released commit."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import xarray as xr

from manual.markdown import table
from regional.fields.inputs import Inputs
from regional.functions.estimate import prepare

from . import baseline
from .kernels import with_seasons

COMMIT = "bd57302"
ROOT = Path(__file__).parents[1]
# This runs in the folder of either version, and times one call for each line that it reads.
TIMER = """
import sys, time, regional, xarray
cells = xarray.load_dataset(sys.argv[1])
for _ in sys.stdin:
    began = time.perf_counter()
    regional.seasonal_balance(cells)
    print(time.perf_counter() - began, flush=True)
"""


def _seconds(timer: "subprocess.Popen[str]") -> float:
    assert timer.stdin and timer.stdout
    print(file=timer.stdin, flush=True)
    return float(timer.stdout.readline())


def _real_cells() -> xr.Dataset:
    """Give the world's land cells, three times over."""
    world = xr.load_dataset(Path(os.environ["REGIONAL_DATA"]) / "world/climate.nc")
    inputs = prepare(Inputs(world)).dataset.drop_vars("status").stack(cell=["lat", "lon"])
    land = inputs.drop_vars(["cell", "lat", "lon"]).dropna("cell")
    return xr.concat([land] * 3, "cell", data_vars="minimal")


def _compare(folder: str, cells: xr.Dataset) -> list[str]:
    cells.to_netcdf(path := f"{folder}/cells.nc")
    words, pipe = [sys.executable, "-c", TIMER, path], subprocess.PIPE
    with (
        subprocess.Popen(words, cwd=folder, stdin=pipe, stdout=pipe, text=True) as old,
        subprocess.Popen(words, cwd=ROOT, stdin=pipe, stdout=pipe, text=True) as new,
    ):
        times = np.array([[_seconds(old), _seconds(new)] for _ in range(16)])[1:]
    costs = 1e6 * np.median(times, axis=0) / cells.sizes["cell"]
    return [*(f"{cost:.2f}" for cost in costs), f"**{np.median(times[:, 1] / times[:, 0]):.2f}**"]


def measure() -> str:
    cases = {"synthetic, as above": with_seasons(baseline.cells_with_a_root(200_000))}
    if "REGIONAL_DATA" in os.environ:
        cases["the world's land"] = _real_cells()
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "archive", COMMIT, "regional"], cwd=ROOT)
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        rows = [[name, *_compare(folder, cells)] for name, cells in cases.items()]
    return table(["Cells", f"µs a cell at {COMMIT}", "µs a cell now", "ratio"], rows)

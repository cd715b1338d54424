"""The seasonal balance of today's code, timed in turn with that of a released commit."""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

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


def measure() -> str:
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "archive", COMMIT, "regional"], cwd=ROOT)
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        with_seasons(baseline.cells_with_a_root(200_000)).to_netcdf(cells := f"{folder}/cells.nc")
        words, pipe = [sys.executable, "-c", TIMER, cells], subprocess.PIPE
        with (
            subprocess.Popen(words, cwd=folder, stdin=pipe, stdout=pipe, text=True) as old,
            subprocess.Popen(words, cwd=ROOT, stdin=pipe, stdout=pipe, text=True) as new,
        ):
            before, now = np.median([[_seconds(old), _seconds(new)] for _ in range(21)], axis=0)
    return (
        f"On 200,000 cells, `seasonal_balance` takes {now:.2f} s. That is **{now / before:.2f}** "
        f"of its time at commit {COMMIT}."
    )

"""A whole run on four million cells of Central Africa, in baseline cells."""

import os
import sys
import tempfile
from functools import partial
from pathlib import Path

from manual.markdown import table

from . import baseline
from .runs import timed_run
from .timing import fastest

GRID = '[grid]\nbounds = [10, -12, 35, 13]\nresolution = {}\nrefine = "smooth"'
CELLS, SAMPLE = 2000**2, 200_000


def measure() -> str:
    if "REGIONAL_DATA" not in os.environ:
        sys.exit("This benchmark needs REGIONAL_DATA, which holds world/")
    inputs = f'dataset = "{Path(os.environ["REGIONAL_DATA"]).resolve()}/world/climate.nc"\n'
    solve, units, runs = partial(baseline.solve, baseline.cells_with_a_root(SAMPLE)), [], []
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        timed_run(folder, inputs + GRID.format(0.25))  # This fills the compile cache.
        for _ in range(2):
            units.append(fastest(solve, 5) / SAMPLE)
            runs.append(timed_run(folder, inputs + GRID.format(0.0125)))
        files = [*(folder / "out").glob("*.*"), *(folder / "out/geotiff").iterdir()]
        size = sum(path.stat().st_size for path in files if path.is_file())
    seconds, memory, stages = min(runs, key=lambda run: run[0])
    times = [stages[s] for s in ("Mapping tiles", "Writing files", "Drawing the report")]
    row = [*(f"{each:.1f}" for each in (seconds, *times)), f"{memory:.2f}"]
    return (
        f"{table(['seconds', 'mapping', 'writing', 'report', 'peak GiB'], [row])}\n\n"
        f"One baseline cell took {1e6 * min(units):.1f} µs. A cell of the run costs "
        f"**{seconds / CELLS / min(units):.1f}** baseline cells. The results take "
        f"**{size / 1e6:.0f} MB**."
    )

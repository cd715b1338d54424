"""Large terrains: against GRASS, ten times over, and the globe."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import rasterio
from rasterio.transform import from_origin
from scipy import ndimage

from manual.markdown import table

from .runs import write_climatology
from .timing import whole_command

STEP = 1 / 1200  # degrees
THRESHOLD = 200  # cells, for GRASS; about that of our default on this grid
LAND = 'dataset = "climate.nc"\nelevation = "dem.tif"'


def write_terrain(path: Path, side: int, step: float = STEP) -> None:
    """Hills at every scale, in whole metres as SRTM is: a third is depressions and flats."""
    rng, heights = np.random.default_rng(0), np.zeros((2, 2), "f4")
    while len(heights) < side:
        count = min(2 * len(heights), side)
        heights = ndimage.zoom(heights, count / len(heights), order=1)
        heights += min(2 * (side / count) ** 0.8, 100) * rng.standard_normal(heights.shape, "f4")
    heights += np.linspace(2500, 500, side, dtype="f4")[:, None]
    profile = {"crs": "EPSG:4326", "transform": from_origin(0, 20, step, step), "dtype": "int16"}
    with rasterio.open(path, "w", "GTiff", side, side, 1, tiled=True, **profile) as raster:
        raster.write(heights.astype("i2"), 1)


def _run(folder: Path, inputs: str) -> list[str]:
    shutil.rmtree(folder / "out", ignore_errors=True)
    (folder / "recipe.toml").write_text(f"[inputs]\n{inputs}\n")
    seconds, memory = whole_command("run", folder / "recipe.toml", "--quiet")
    record = json.loads((folder / "out/run.json").read_text())
    solving = record["seconds"]["Solving basins"] + record["seconds"]["Solving reaches"]
    others = (
        "Reading series",
        "Mapping tiles",
        "Solving basins",
        "Solving reaches",
        "Writing files",
        "Drawing the report",
    )
    rivers = sum(spent for stage, spent in record["seconds"].items() if stage not in others)
    return [
        f"{record['basins']['reaches']:,}",
        f"{rivers:.1f}",
        f"{solving:.1f}",
        f"{seconds:.1f}",
        f"{memory:.2f}",
    ]


def _run_side(folder: Path, side: int) -> list[str]:
    write_terrain(folder / "dem.tif", side)
    write_climatology(folder / "climate.nc", side // 50 + 1, 50 * STEP, (0, 20))
    return _run(folder, LAND)


def _watershed(folder: Path) -> float:
    def grass(*words: object) -> None:
        subprocess.run(["grass", *map(str, words)], check=True, capture_output=True)

    mapset = folder / "grass/PERMANENT"
    grass("-c", folder / "dem.tif", mapset.parent, "-e")
    grass(mapset, "--exec", "r.in.gdal", f"input={folder / 'dem.tif'}", "output=dem")
    outputs = "accumulation=area", "drainage=way", "stream=streams", f"threshold={THRESHOLD}"
    began = time.perf_counter()
    grass(mapset, "--exec", "r.watershed", "-s", "elevation=dem", *outputs)
    return time.perf_counter() - began


def measure() -> str:
    if "REGIONAL_DATA" not in os.environ or not shutil.which("grass"):
        sys.exit("The terrain needs GRASS on the PATH, and REGIONAL_DATA, which holds world/")
    world, runs = Path(os.environ["REGIONAL_DATA"]).resolve() / "world", {}
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for side in (300, 3163, 10_000, 20_000, 3600):  # the first only fills the compile cache
            runs[side] = _run_side(folder, side)
            if side == 10_000:
                finer = _run(folder, f"{LAND}\n[basins]\nstream_threshold = 0.45")
        theirs = _watershed(folder)
        globe = f'dataset = "{world}/climate.nc"\nflow_direction = "{world}/flow_directions.zip"'
        rows = [[f"{n:,} x {n:,} elevations", *runs[n]] for n in (3163, 3600, 10_000, 20_000)]
        rows.insert(3, ["the same, with finer streams", *finer])
        rows.append(["the globe's directions at 3′", *_run(folder, globe)])
    heads = [
        "Terrain",
        "reaches",
        "to reaches, s",
        "basins and floods, s",
        "whole run, s",
        "peak GiB",
    ]
    return (
        f"{table(heads, rows)}\n\nTen times the cells take "
        f"**{float(runs[10_000][3]) / float(runs[3163][3]):.1f}** times as long, or "
        f"{float(runs[10_000][1]) / float(runs[3163][1]):.1f} for the rivers alone. "
        f"20,000 x 20,000 cells take **{float(runs[20_000][3]) / float(runs[10_000][3]):.1f}** "
        "times as long as 10,000 x 10,000. On "
        f"3,600 x 3,600 cells `r.watershed -s` took {theirs:.1f} s on its one core; we "
        f"take **{float(runs[3600][1]) / theirs:.2f}** of that."
    )


def measure_billion() -> str:
    with tempfile.TemporaryDirectory() as name:
        _, tracing, _, seconds, memory = _run_side(Path(name), 31_623)
    return (
        f"A billion cells of elevation take **{float(seconds) / 60:.0f} minutes** and "
        f"**{memory} GiB**. Tracing the rivers is {float(tracing) / 60:.0f} of those minutes."
    )

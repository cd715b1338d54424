"""A large run with 2,000 gauges, against the same run without."""

import json
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import rasterio
import shapely
from rasterio.transform import from_origin
from scipy import ndimage

import regional
from manual.markdown import table

from .runs import write_climatology
from .timing import whole_command

SIDE, TERRAIN_SIDE, GAUGES = 3163, 1500, 2000
RECIPE = """[inputs]
dataset = "climate.nc"
elevation = "dem.tif"
[basins]
stream_threshold = 60
"""


def write_terrain(path: Path) -> None:
    noise = np.random.default_rng(0).normal(size=(TERRAIN_SIDE, TERRAIN_SIDE))
    heights = 2000 + sum(width**2 * ndimage.gaussian_filter(noise, width) for width in (2, 8, 32))
    step = 0.01 * SIDE / TERRAIN_SIDE
    profile = {"crs": "EPSG:4326", "transform": from_origin(0, 20, step, step), "dtype": "float32"}
    with rasterio.open(path, "w", "GTiff", TERRAIN_SIDE, TERRAIN_SIDE, 1, **profile) as raster:
        raster.write(heights, 1)


def _write_gauges(path: Path, rivers: pd.DataFrame) -> None:
    """On reaches drawn at random, with errors that vary across the map."""
    chosen = rivers[(rivers["area"] > 200) & (rivers["area"] < 20_000)].sample(
        GAUGES, random_state=0
    )
    lon, lat = shapely.get_coordinates(shapely.get_point(chosen.geometry.values, -2)).T
    factor = np.exp(
        0.3 * np.sin(lon) * np.cos(lat) + np.random.default_rng(0).normal(0, 0.15, GAUGES)
    )
    seen = chosen[["mean_flow", "flood_2", "flood_10", "flood_100"]].mul(factor, axis=0)
    seen.assign(lon=lon, lat=lat, area=chosen["area"]).to_csv(path, index_label="basin")


def measure() -> str:
    with tempfile.TemporaryDirectory() as name:
        folder, recipe = Path(name), Path(name) / "recipe.toml"
        whole_command("demo", folder / "warm")  # fills the compile cache
        write_climatology(folder / "climate.nc", SIDE, 0.01, (0, 20))
        write_terrain(folder / "dem.tif")
        recipe.write_text(RECIPE)
        without = whole_command("run", recipe, "--quiet")
        _write_gauges(folder / "seen.csv", regional.Results(folder / "out").rivers)
        recipe.write_text(RECIPE + '[gauges]\nobserved = "seen.csv"\n')
        corrected = whole_command("run", recipe, "--quiet")
        record = json.loads((folder / "out/run.json").read_text())
    rows = [
        [label, f"{seconds:.0f}", f"{memory:.2f}"]
        for label, (seconds, memory) in (("no gauges", without), (f"{GAUGES:,} gauges", corrected))
    ]
    return (
        f"{table(['', 'seconds', 'peak GiB'], rows)}\n\nOn {record['basins']['reaches']:,} "
        f"reaches, the gauges make the run **{corrected[0] / without[0]:.2f}** times as long; "
        f"{record['seconds']['Learning from gauges']:.0f} s of it is for fitting the "
        "residual model and correcting the map."
    )

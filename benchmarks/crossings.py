"""The same run on synthetic terrain, without and with ten thousand stream crossings."""

import tempfile
from pathlib import Path

import geopandas as gpd
import numpy as np
import shapely

from regional import Results

from .runs import timed_run, write_climatology
from .terrain import LAND, STEP, write_terrain

SIDE, ROADS = 3163, 100


def write_roads(path: Path) -> None:
    """Write winding roads that run from west to east."""
    along = np.linspace(0, SIDE * STEP, 1500)
    offsets = np.linspace(0.02, 0.98, ROADS)[:, None] * SIDE * STEP
    latitudes = 20 - offsets + 0.02 * np.sin(25 * along + 100 * offsets)
    roads = shapely.linestrings(np.broadcast_to(along, latitudes.shape), latitudes)
    gpd.GeoDataFrame(geometry=roads, crs=4326).to_file(path)


def measure() -> str:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        write_terrain(folder / "dem.tif", SIDE)
        write_climatology(folder / "climate.nc", SIDE // 50 + 1, 50 * STEP, (0, 20))
        write_roads(folder / "roads.gpkg")
        recipes = LAND, f'{LAND}\n[basins]\ncrossings = "roads.gpkg"'
        rounds = [[timed_run(folder, recipe)[0] for recipe in recipes] for _ in range(2)]
        count = Results(folder / "out").record["basins"]["count"]
    without, with_roads = np.min(rounds, axis=0)
    return (
        f"On {SIDE:,} x {SIDE:,} cells of elevation, a run takes {without:.1f} s without "
        f"crossings and {with_roads:.1f} s with {count:,} of them. That is "
        f"**{with_roads / without:.2f}** times as long."
    )

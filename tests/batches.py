"""A small run of many tasks, and whether two runs of it agree."""

import numpy as np
import xarray as xr

from helpers import PET, daily_cube, valley, write_raster, write_recipe

INPUTS = f"""precipitation = "rain_*.nc"
{PET}elevation = "dem.tif"
canopy_density = 0.6
[compute]
tile = 8
"""


def write_inputs(folder, more=""):
    rain = daily_cube(lat=45.39 - 0.02 * np.arange(20), lon=10.11 + 0.02 * np.arange(16)).astype(
        "f4"
    )
    rain[:, :8, :8] = np.nan  # a tile of sea
    for year, part in rain.groupby("time.year"):
        part.to_netcdf(folder / f"rain_{year}.nc", encoding={"pr": {"chunksizes": (1, 20, 16)}})
    write_raster(folder / "dem.tif", valley(), 10.1, 45.4, 0.01)
    return write_recipe(folder, INPUTS + more)


def contents(out):
    files = [out / "basins.csv", *sorted((out / "geotiff").iterdir())]
    return xr.load_dataset(out / "maps.nc"), {path.name: path.read_bytes() for path in files}


def assert_same(folder, plain):
    maps, files = contents(folder / "out")
    xr.testing.assert_identical(maps, plain[0])
    assert files == plain[1]
    assert not list((folder / "out").rglob("*.partial"))

"""Small inputs, and shorthands for running recipes."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import rasterio
import xarray as xr
from affine import Affine
from hypothesis import HealthCheck, Phase, settings

import regional

from processes import python

ROOT = Path(__file__).parents[1]
PET = 'potential_evaporation = "2 mm/day"\n'
CLIMATE = 'annual_precipitation = "900 mm/year"\n' + PET
# This program compiles a kernel in a second. All kernels are cached in the same way.
SMALL_KERNEL = (
    "import numpy; from regional.basins import trees; "
    "print(trees.upstream_first(numpy.array([-1, 0, 1])))"
)

# Eagleson 1978 (part 7), table 1.
CLINTON = {
    "annual_precipitation": 1113,
    "potential_evaporation": 1.5,
    "storm_duration": 0.32 * 24,
    "interstorm_duration": 72,
    "season_length": 365,
}
SANTA_PAULA = {
    "annual_precipitation": 544,
    "potential_evaporation": 2.7,
    "storm_duration": 1.43 * 24,
    "interstorm_duration": 10.4 * 24,
    "season_length": 212,
    "storm_depth_shape": 0.25,
}
SOIL = ("conductivity", "suction", "disconnectedness")
STREAM = {"area": 100.0, "stream_length": 12.0, "length_ratio": 2.3}


def examples(count):
    """Settings for a property: the same `count` examples in each run of the tests.

    `make properties` sets REGIONAL_EXAMPLES, to try that many times as many new ones.
    """
    times = int(os.environ.get("REGIONAL_EXAMPLES", 0))
    return settings(
        max_examples=count * (times or 1),
        derandomize=not times,
        database=None,
        deadline=None,
        print_blob=True,
        phases=[Phase.explicit, Phase.generate, *[Phase.shrink] * (count >= 50)],
        suppress_health_check=list(HealthCheck),
    )


def reference(name):
    return pd.read_csv(ROOT / "tests/data" / f"{name}.csv")


def climates(count, seed=0):
    """Desert to rainforest, on soils from clay to sand."""
    rng = np.random.default_rng(seed)

    def between(low, high):
        return "cell", np.exp(rng.uniform(np.log(low), np.log(high), count))

    ds = xr.Dataset(
        {
            "potential_evaporation": between(0.8, 6),
            "storm_duration": between(3, 30),
            "interstorm_duration": between(30, 400),
            "season_length": between(150, 365),
            "storm_depth_shape": between(0.25, 1),
            "porosity": between(0.25, 0.5),
            "conductivity": between(0.1, 30),
            "suction": between(150, 8000),
            "disconnectedness": between(4, 14),
            "canopy_density": ("cell", rng.uniform(0, 1, count)),
            "plant_coefficient": between(0.4, 1.5),
            "retention_capacity": between(0.3, 2),
            "area": between(10, 2000),
        }
    )
    storms = 24 * ds.season_length / (ds.storm_duration + ds.interstorm_duration)
    return ds.assign(annual_precipitation=storms * between(4, 40)[1])


def pulse_train(years, step, duration=7.0, between=70.0, intensity=1.5, seed=0):
    """Rectangular storms, summed exactly into steps of `step` hours."""
    rng, hours = np.random.default_rng(seed), years * 8766
    count = int(1.5 * hours / (duration + between))
    lengths = rng.exponential([between, duration], (count, 2))
    depths = np.column_stack([np.zeros(count), lengths[:, 1] * rng.exponential(intensity, count)])
    edges = np.arange(0, hours, step)
    fallen = np.interp(edges, np.cumsum(lengths), np.cumsum(depths))
    time = np.datetime64("1990-01-01T00:00") + np.round(edges[:-1] * 60).astype("timedelta64[m]")
    return xr.DataArray(np.diff(fallen), {"time": time}, name="pr", attrs={"units": "mm"})


def daily_cube(lat=(45.5, 45.0, 44.5), lon=(10.0, 10.5, 11.0, 11.5), years=3, seed=1):
    """Daily rain in mm that differs from cell to cell, so that a misplaced cell shows."""
    series = pulse_train(years + 0.01, 24, seed=seed)
    pattern = 1 + np.arange(len(lat) * len(lon)).reshape(len(lat), -1) / (len(lat) * len(lon))
    places = xr.DataArray(pattern, {"lat": list(lat), "lon": list(lon)})
    return (series * places).rename("pr").assign_attrs(units="mm/day")


def yearly_total(daily):
    """Each calendar month at its proper weight, by plain xarray."""
    days = xr.DataArray([31, 28.25, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31], dims="month")
    return (daily.groupby("time.month").mean() * days).sum("month", skipna=False)


def write_raster(path, values, west=10.0, north=46.0, step=0.5, crs="EPSG:4326", **options):
    values = np.asarray(values)
    bands = values.reshape(-1, *values.shape[-2:])
    shape = dict(zip(("count", "height", "width"), bands.shape, strict=True))
    affine = Affine(step, 0, west, 0, -step, north)
    options = {"driver": "GTiff", "dtype": values.dtype, "transform": affine, "crs": crs, **options}
    with rasterio.open(path, "w", **shape, **options) as raster:
        raster.write(bands)


def valley(rows=40, columns=31):
    """Two hillsides that drain south along the middle column."""
    row, column = np.mgrid[:rows, :columns]
    return (100 + 5.0 * np.abs(column - columns // 2) + 0.5 * (rows - row)).astype("f4")


def write_recipe(folder, inputs, name="recipe.toml"):
    """`inputs` are the lines of [inputs], and of any sections after it."""
    path = Path(folder) / name
    path.write_text(f"[inputs]\n{inputs}\n", "utf-8")
    return path


def run(folder, inputs):
    return regional.run(write_recipe(folder, inputs))


def maps_of(folder, inputs):
    """Run a recipe, and give its maps in full precision."""
    inputs += "\n[output]" * ("[output]" not in inputs)
    with run(folder, inputs.replace("[output]", "[output]\nfull_precision = true")).maps as maps:
        return maps.load()


def command(*arguments, **options):
    return python("from regional.cli import main; main()", *arguments, **options)


def fresh_command(*arguments, **options):
    """Run the command in a new interpreter, as a user does. This is slower than `command`."""
    words = [sys.executable, "-m", "regional", *map(str, arguments)]
    return subprocess.run(words, capture_output=True, text=True, timeout=600, **options)


def near(expected, **tolerance):
    """`pytest.approx` for one number, which may be a DataArray."""
    return pytest.approx(float(expected), **tolerance)


def has(status, name):
    return np.asarray(status) & int(regional.Status[name]) > 0


def value_at(path, x, y, band=1):
    with rasterio.open(path) as raster:
        return next(raster.sample([(x, y)]))[band - 1]

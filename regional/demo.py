"""Write the demo's inputs. The elevation model is real, but the rain and soil are made up."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib import cbook
from scipy import ndimage

from .errors import RegionalError
from .geometry.grids import DEGREES, Grid
from .io.storage import write_json, write_text
from .io.write.layers import Layer
from .io.write.maps import write_map
from .io.write.netcdf import write_dataset

ABOUT = (
    "The terrain is real: Jacksboro, Tennessee, from matplotlib's sample data.\n"
    "The climate, soil, road and towns are generated, so the results describe no real place."
)
_HEADER = "".join(f"# {line}\n" for line in ABOUT.splitlines())
RECIPE = f"""{_HEADER}
[inputs]
elevation = "elevation.tif"                          # real
precipitation = "rain.nc"                            # generated: five years of daily totals
temperature = "temperature.nc"                       # generated: twelve monthly means
sand = "sand.tif"                                    # generated
clay = "22 %"                                        # made up; an input can be a constant
canopy_density = 0.75                                # made up

[basins]
size = 40                                            # in km2; or use outlets = "gauges.csv"
crossings = "road.geojson"                           # generated

[floods]
return_periods = [2, 5, 10, 25, 50, 100]
hydrographs = true

[output]
title = "Jacksboro demo: real terrain, generated rain and soil"
directory = "out"
overlays = "towns.geojson"                           # generated; drawn on the report's map
"""
# Each file has a kind of geometry, and features with names and places in degrees.
_FEATURES: dict[str, tuple[str, dict[str, Any]]] = {
    "road.geojson": (
        "LineString",
        {
            "Demo Road": [
                *([-84.40, 36.500], [-84.35, 36.515], [-84.30, 36.545], [-84.25, 36.552]),
                *([-84.21, 36.575], [-84.17, 36.620], [-84.13, 36.640], [-84.09, 36.690]),
            ]
        },
    ),
    "towns.geojson": (
        "Point",
        {"Westford": [-84.35, 36.515], "Midvale": [-84.21, 36.575], "Eastby": [-84.13, 36.640]},
    ),
}
_COARSE = 3  # terrain cells along a side of a climate cell


def write_demo(directory: Path) -> Path:
    """Write any of the demo's files that are missing. An edited recipe is not changed."""
    recipe = directory / "recipe.toml"
    files = {
        name: directory / name
        for name in ("elevation.tif", "sand.tif", "rain.nc", "temperature.nc", *_FEATURES)
    }
    if recipe.exists():
        foreign = not recipe.read_bytes().startswith(_HEADER[:30].encode())
    else:
        foreign = any(path.exists() for path in files.values())
    if foreign:
        raise RegionalError(
            f"{directory} contains files that do not belong to the demo. Choose an empty directory"
        )
    if not recipe.exists():
        write_text(recipe, RECIPE)
    for name, (kind, places) in _FEATURES.items():
        if not files[name].exists():
            features = [
                {
                    "type": "Feature",
                    "properties": {"name": label},
                    "geometry": {"type": kind, "coordinates": coordinates},
                }
                for label, coordinates in places.items()
            ]
            write_json(files[name], {"type": "FeatureCollection", "features": features})
    if all(path.exists() for path in files.values()):
        return recipe

    with np.load(str(cbook.get_sample_data("jacksboro_fault_dem.npz", asfileobj=False))) as sample:
        elevation, step = sample["elevation"].astype(np.float32), float(sample["dx"])
        grid = Grid(
            DEGREES, float(sample["xmin"]), float(sample["ymin"]), step, step, elevation.shape
        )
    rng, coarse = np.random.default_rng(1983), _COARSE * step
    height = ndimage.gaussian_filter(elevation, 4)[::_COARSE, ::_COARSE]
    cells = Grid(DEGREES, grid.west, grid.north, coarse, coarse, height.shape)
    noise = ndimage.gaussian_filter(rng.normal(size=cells.shape), 8)
    sand = np.clip(35 + 0.02 * (height - 500) + 7 * noise / noise.std(), 10, 70)
    for name, values, units, on in (
        ("elevation", elevation, "m", grid),
        ("sand", sand, "%", cells),
    ):
        if not files[f"{name}.tif"].exists():
            layer = Layer(name, {"long_name": name, "units": units})
            write_map(directory, on, layer, lambda _, w, v=values: v[w][None])  # type: ignore[misc]
    for name, field in _climate(cells, height, rng).items():
        if not files[name].exists():
            write_dataset(files[name].with_suffix(".partial"), field)
            files[name].with_suffix(".partial").replace(files[name])
    return recipe


def _climate(grid: Grid, height: np.ndarray, rng: np.random.Generator) -> dict[str, xr.Dataset]:
    """Generate rain and temperature, so that higher ground is wetter and cooler.

    The rain is a series of storms of constant intensity, summed to daily totals.
    """
    places = {"lat": grid.y, "lon": grid.x}
    days = pd.date_range("2001-01-01", "2005-12-31")
    daily = np.zeros(24 * len(days))
    count = 780
    storms = (
        rng.uniform(0, daily.size, count),
        rng.exponential(7, count),
        rng.exponential(1.15, count),
    )
    for start, duration, intensity in zip(*storms, strict=True):
        daily[int(start) : int(start + duration)] += intensity
    season = 1 + 0.15 * np.cos(2 * np.pi * (days.day_of_year.to_numpy() - 60) / 365)
    daily = daily.reshape(-1, 24).sum(1) * season
    rain = daily[:, None, None].astype("f4") * (1 + 0.0006 * (height - 400))
    warmth = 13.5 - 11 * np.cos(2 * np.pi * (np.arange(12) - 0.2) / 12)
    temperature = warmth[:, None, None] - 0.0065 * (height - 300)
    made = {"comment": "generated for the demo of regional; not observed"}
    fields = {
        "rain.nc": xr.DataArray(
            rain, {"time": days, **places}, name="pr", attrs={"units": "mm/day", **made}
        ),
        "temperature.nc": xr.DataArray(
            temperature,
            {"month": np.arange(1, 13), **places},
            name="tas",
            attrs={"units": "degC", **made},
        ),
    }
    fields["rain.nc"].encoding = {"zlib": True, "complevel": 1, "least_significant_digit": 1}
    return {name: field.to_dataset() for name, field in fields.items()}

"""Seeded properties: the same rain gives the same result, however it is written."""

import gzip
import zipfile

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from helpers import PET, daily_cube, maps_of, write_raster, yearly_total

PER_MM_A_DAY = {
    "mm/day": 1,
    "mm 24h-1": 1,
    "mm/3h": 1 / 8,
    "0.1 mm": 10,
    "inch": 1 / 25.4,
    "m/day": 1e-3,
    "kg m-2 s-1": 1 / 86400,
}
NAMES = [
    "pr_{:%Y%m}",
    "CHELSA_pr_{:%m_%Y}_V.2.1",
    "chirps-v2.0.{:%Y.%m}",
    "A{:%Y%j}",
    "{:%Y-%m-%d}",
]


def wrap(path, wrapper):
    plain = path.read_bytes()
    if wrapper == "gzip":
        path.write_bytes(gzip.compress(plain))
    elif wrapper == "zip":
        with zipfile.ZipFile(path, "w") as archive:
            archive.writestr(f"data_0{path.suffix}", plain)


@pytest.fixture(scope="module")
def control(tmp_path_factory):
    folder = tmp_path_factory.mktemp("control")
    daily_cube().to_netcdf(folder / "rain.nc")
    return maps_of(folder, 'precipitation = "rain.nc"\n' + PET)


@pytest.mark.parametrize("seed", range(14))
def test_daily_rain_in_any_units_order_axes_and_wrapper(tmp_path, control, seed):
    rng, label = np.random.default_rng(seed), list(PER_MM_A_DAY)[seed % len(PER_MM_A_DAY)]
    rain = (daily_cube() * PER_MM_A_DAY[label]).assign_attrs(units=label)
    rain = rain.isel({axis: slice(None, None, rng.choice([1, -1])) for axis in ("lat", "lon")})
    rain = rain.transpose(*rng.permutation(rain.dims).tolist())
    if rng.random() < 0.5:
        stamps = rain.time.dt.strftime("%Y%m%d").values.astype(float)
        rain["time"] = ("time", stamps, {"units": "day as %Y%m%d.%f"})
    parts = np.array_split(np.arange(rain.sizes["time"]), rng.integers(1, 4))
    upper, wrapper = rng.random() < 0.5, ["", "gzip", "zip"][seed % 3]
    for number, steps in zip(rng.permutation(len(parts)), parts, strict=True):
        part = rain.isel(time=steps)
        part = part.rename(time="TIME", lat="LATITUDE", lon="LONGITUDE") if upper else part
        part.to_netcdf(tmp_path / f"rain_{number}.nc")
        wrap(tmp_path / f"rain_{number}.nc", wrapper)
    maps = maps_of(tmp_path, 'precipitation = "rain_*.nc"\n' + PET)
    for name in ("annual_precipitation", "storm_intensity", "runoff_fraction"):
        xr.testing.assert_allclose(maps[name], control[name], rtol=1e-4)
    np.testing.assert_allclose(maps.annual_precipitation, yearly_total(daily_cube()), rtol=1e-4)


@pytest.mark.parametrize("name", NAMES)
def test_monthly_rasters_under_any_dated_names(tmp_path, name):
    rng = np.random.default_rng(len(name))
    months = pd.date_range("2001", periods=24, freq="MS")
    rates = rng.uniform(0, 6, (24, 2, 2))
    for month, rate in zip(months, rates, strict=True):
        write_raster(tmp_path / f"{name.format(month)}.tif", rate)
    maps = maps_of(tmp_path, 'precipitation = { path = "*.tif", units = "mm/day" }\n' + PET)
    expected = yearly_total(xr.DataArray(rates, {"time": months}, ("time", "y", "x")))
    np.testing.assert_allclose(maps.annual_precipitation, expected, rtol=1e-4)

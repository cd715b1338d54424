"""Each kind of oddity in gridded files, on small generated ones."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pyproj
import pytest
import rioxarray  # noqa: F401
import shapely
import xarray as xr

import regional

from helpers import (
    CLIMATE,
    PET,
    daily_cube,
    has,
    maps_of,
    near,
    pulse_train,
    run,
    value_at,
    write_raster,
    yearly_total,
)

RAIN = 'precipitation = "rain.nc"\n' + PET


def labelled(values, units):
    return values.drop_attrs(deep=False).assign_attrs(units=units)


def save(values, folder, name="rain.nc", **options):
    values.to_netcdf(folder / name, **options)


CHANGES = {
    "as it is": lambda r: r,
    "flux": lambda r: labelled(r / 86400, "kg m-2 s-1"),
    "flux with stars": lambda r: labelled(r / 86400, "kg m**-2 s**-1"),
    "flux with slashes": lambda r: labelled(r / 86400, "kg/m^2/s"),
    "metres": lambda r: labelled(r / 1000, "m"),
    "metres of water": lambda r: labelled(r / 1000, "m of water equivalent"),
    "mass": lambda r: labelled(r, "kg m-2"),
    "inches": lambda r: labelled(r / 25.4, "inches"),
    "hourly rate": lambda r: labelled(r / 24, "mm/hr"),
    "per step": lambda r: labelled(r, "mm timestep-1"),
    "south up": lambda r: r.sortby("lat"),
    "east to west": lambda r: r.sortby("lon", ascending=False),
    "axes swapped": lambda r: r.transpose("lon", "time", "lat"),
    "time backwards": lambda r: r.isel(time=slice(None, None, -1)),
    "long names": lambda r: r.rename(lat="Latitude", lon="LONGITUDE", time="valid_time"),
    "standard name": lambda r: (
        r.rename("v7").assign_attrs(standard_name="precipitation_flux").to_dataset().assign(v8=r)
    ),
    "spare dimension": lambda r: r.expand_dims(height=[2.0]),
    "two ERA5 streams": lambda r: xr.concat(
        [r.where(r.time.dt.year < 1992), r.where(r.time.dt.year >= 1992)], "expver"
    ),
    "noon stamps": lambda r: r.assign_coords(time=r.time + np.timedelta64(12, "h")),
    "single precision": lambda r: r.assign_coords(
        lat=(r.lat + 1e-9).astype("f4"), lon=r.lon.astype("f4")
    ),
}


@pytest.mark.parametrize("change", CHANGES.values(), ids=CHANGES)
def test_the_same_rain_however_it_is_written(tmp_path, change):
    rain = daily_cube()
    save(change(rain), tmp_path)
    maps = maps_of(tmp_path, RAIN)
    np.testing.assert_allclose(maps.annual_precipitation, yearly_total(rain), rtol=1e-5)
    np.testing.assert_allclose(
        maps.storm_intensity, regional.storm_statistics(rain).storm_intensity, rtol=1e-3
    )
    np.testing.assert_allclose(maps.lat, rain.lat, atol=1e-6)


def test_zarr_and_files_packed_differently(tmp_path):
    rain = daily_cube()
    rain.to_dataset().to_zarr(tmp_path / "rain.zarr", zarr_format=2)
    for k, (year, part) in enumerate(rain.groupby("time.year")):
        packing = {
            "dtype": "i2",
            "scale_factor": 0.01 * (k + 1),
            "add_offset": 100.0 * k,
            "_FillValue": -32767,
        }
        save(part, tmp_path, f"rain_{3000 - year}.nc", encoding={"pr": packing})
    for path in ("rain.zarr", "rain_*.nc"):
        maps = maps_of(tmp_path, f'precipitation = "{path}"\n{PET}')
        np.testing.assert_allclose(maps.annual_precipitation, yearly_total(rain), rtol=2e-4)


@pytest.mark.parametrize("calendar", ["360_day", "noleap", "standard"])
def test_monthly_totals_stamped_at_mid_month_or_at_the_end(tmp_path, calendar):
    starts = xr.date_range("2001-01-01", periods=25, freq="MS", calendar=calendar, use_cftime=True)
    days = np.array((starts - starts[0]).days, float)
    totals = (np.diff(days) * np.tile(np.arange(1.0, 13), 2))[:, None, None] * np.ones((2, 2))
    expected = np.arange(1, 13) @ [31, 28.25, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31]
    clock = {"units": "days since 2001-01-01", "calendar": calendar}
    for stamps, bounds in ((days[:-1] + 14.5, {}), (days[1:], {"bounds": "time_bnds"})):
        ds = xr.Dataset(
            {
                "pr": (("time", "lat", "lon"), totals, {"units": "mm"}),
                "time_bnds": (("time", "b"), np.c_[days[:-1], days[1:]]),
            },
            {"time": ("time", stamps, clock | bounds), "lat": [1.0, 2], "lon": [1.0, 2]},
        )
        save(ds, tmp_path)
        np.testing.assert_allclose(
            maps_of(tmp_path, RAIN).annual_precipitation, expected, rtol=1e-5
        )


@pytest.mark.parametrize("fill", [-9999, 1e20, 9.96921e36, -99.9, 32767])
def test_undeclared_fill_values_are_gaps(tmp_path, fill):
    rain = daily_cube()
    rain[:, :2, :3], rain[100:130, 2, 0] = np.nan, np.nan
    save(rain.fillna(fill), tmp_path)
    maps = maps_of(tmp_path, RAIN)
    np.testing.assert_allclose(maps.annual_precipitation, yearly_total(rain), rtol=1e-5)
    assert maps.runoff_fraction[:2, :3].isnull().all() and (maps.status[:2, :3] > 0).all()


def test_a_corrupt_cell_is_masked_and_counted(tmp_path):
    save(daily_cube(), tmp_path)
    porosity = np.full((3, 4), 0.4, "f4")
    porosity[1, 2] = 7
    write_raster(tmp_path / "n.tif", porosity, 9.75, 45.75)
    results = run(tmp_path, RAIN + 'porosity = "n.tif"')
    assert results.record["cells"]["flags"]["invalid_input"] == 1
    assert (results.maps.runoff_fraction.isnull() == (porosity == 7)).all()


@pytest.mark.parametrize(
    ("lon", "shown"),
    [
        ([250.0, 251, 252, 253], [-110, -109, -108, -107]),
        ([358.0, 359, 0, 1], [-2, -1, 0, 1]),
        ([0.0, 1, 358, 359], [0, 1, -2, -1]),
        ([178.0, 179, -180, -179], [178, 179, 180, 181]),
        ([45.0, 135, 225, 315], [45, 135, -135, -45]),
    ],
)
def test_longitudes_land_in_the_right_place(tmp_path, lon, shown):
    rain = daily_cube(lon=lon)
    save(rain, tmp_path)
    maps_of(tmp_path, RAIN)
    found = [value_at(tmp_path / "out/geotiff/annual_precipitation.tif", x, 45.5) for x in shown]
    np.testing.assert_allclose(found, yearly_total(rain)[0], rtol=1e-5)


@pytest.mark.parametrize("bounds", [[-3, 44, 3, 46], [177, 44, -177, 46]])
def test_a_global_input_is_cut_across_its_seam(tmp_path, bounds):
    lon = np.arange(0.5, 360)
    rain = xr.DataArray(
        np.tile(500 + lon, (4, 1)), {"lat": np.arange(43.5, 47), "lon": lon}, name="pr"
    )
    save(labelled(rain, "mm/year"), tmp_path)
    maps = maps_of(tmp_path, f"{RAIN}[grid]\nbounds = {bounds}")
    np.testing.assert_allclose(
        maps.annual_precipitation[0], 500 + (bounds[0] + np.arange(0.5, 6)) % 360, rtol=1e-6
    )


def _tilted(lon, lat):
    return 800 + 20 * (lon - 10) + 30 * (lat - 50)


@pytest.mark.parametrize("kind", ["metres", "kilometres", "rotated pole", "curvilinear"])
def test_other_grids_are_placed_correctly(tmp_path, kind):
    crs, x, y, names, scale = (
        pyproj.CRS(3035),
        4.2e6 + 5e3 * np.arange(60),
        2.9e6 + 5e3 * np.arange(50),
        "yx",
        1,
    )
    if kind == "rotated pole":
        pole = {"grid_north_pole_latitude": 39.25, "grid_north_pole_longitude": -162.0}
        crs = pyproj.CRS.from_cf({"grid_mapping_name": "rotated_latitude_longitude", **pole})
        x, y, names = np.arange(-7, -3, 0.05), np.arange(-2, 2, 0.05), ("rlat", "rlon")
    lon, lat = pyproj.Transformer.from_crs(crs, 4326, always_xy=True).transform(*np.meshgrid(x, y))
    ds = xr.Dataset({"pr": (tuple(names), _tilted(lon, lat), {"units": "mm/year"})})
    if kind == "curvilinear":
        ds = ds.assign_coords(lon=(("y", "x"), lon), lat=(("y", "x"), lat))
    else:
        scale, attrs = (1000, {"units": "km"}) if kind == "kilometres" else (1, {})
        ds = ds.assign_coords(
            {names[0]: (names[0], y / scale, attrs), names[1]: (names[1], x / scale, attrs)}
        )
        ds["crs"] = (), 0, {key: value for key, value in crs.to_cf().items() if key != "crs_wkt"}
        ds.pr.attrs["grid_mapping"] = "crs"
    save(ds, tmp_path)
    maps = maps_of(tmp_path, RAIN)
    place = pyproj.Transformer.from_crs(4326, maps.rio.crs, always_xy=True).transform(10.5, 50.3)
    assert value_at(tmp_path / "out/geotiff/annual_precipitation.tif", *place) == near(
        _tilted(10.5, 50.3), abs=2.5
    )
    warped = maps_of(
        tmp_path,
        RAIN + '[grid]\ncrs = "EPSG:4326"\nresolution = 0.25\nbounds = [9.5, 49.75, 11.5, 51]',
    )
    np.testing.assert_allclose(
        warped.annual_precipitation, _tilted(*np.meshgrid(warped.lon, warped.lat)), atol=1
    )


def test_coarsening_averages_and_outside_is_missing(tmp_path):
    save(daily_cube(), tmp_path)
    fine = np.random.default_rng(0).uniform(0.2, 0.5, (15, 10)).astype("f4")
    write_raster(tmp_path / "n.tif", fine, 9.75, 45.75, 0.1)
    maps = maps_of(tmp_path, RAIN + 'porosity = "n.tif"')
    np.testing.assert_allclose(
        maps.porosity[:, :2], fine.reshape(3, 5, 2, 5).mean((1, 3)), rtol=5e-4
    )
    assert (
        maps.runoff_fraction[:, 2:].isnull().all()
        and has(maps.status[:, 2:], "missing_input").all()
    )


def test_storms_are_found_before_cells_are_averaged(tmp_path):
    """Averaging independent cells first would halve the variance, and the intensity with it."""
    cells = [pulse_train(20, 24, seed=seed) for seed in range(4)]
    rain = xr.DataArray(
        np.stack(cells, 1).reshape(-1, 2, 2),
        {"time": cells[0].time, "lat": [0.5, -0.5], "lon": [0.5, 1.5]},
    )
    save(labelled(rain.rename("pr"), "mm"), tmp_path)
    assert maps_of(tmp_path, RAIN + "[grid]\nresolution = 2").storm_intensity.item() == near(
        1.5, rel=0.12
    )


def test_a_period_and_a_region(tmp_path):
    rain = daily_cube()
    save(rain, tmp_path)
    triangle = shapely.Polygon([(9.8, 44.3), (11.2, 44.3), (9.8, 45.6)])
    gpd.GeoDataFrame(geometry=[triangle], crs=4326).to_crs(3857).to_file(tmp_path / "region.gpkg")
    maps = maps_of(
        tmp_path, RAIN + '[period]\nstart = 1991-01-01\nend = 1991\n[grid]\nregion = "region.gpkg"'
    )
    assert maps.runoff_fraction.shape == (3, 3) and maps.runoff_fraction[0, 2].isnull()
    assert maps.annual_precipitation[2, 0] == near(
        yearly_total(rain.sel(time="1991"))[2, 0], rel=1e-5
    )


@pytest.mark.parametrize("stored", ["small", "by step", "by place"])
def test_era5_land_running_totals_and_negative_evaporation(tmp_path, monkeypatch, stored):
    if stored != "small":  # as if the file were far too large to look at whole
        monkeypatch.setattr("regional.io.read.sampling.SAMPLE", 3000)
        monkeypatch.setattr("regional.io.read.sampling.UNPACKED", 3000)
    hourly = (
        pulse_train(1.1, 1).expand_dims(lat=[45.0, 44.9], lon=[7.0, 7.1]).transpose("time", ...)
    )
    sun = 0 * hourly + 3 / 12 * hourly.time.dt.hour.isin(range(6, 18))
    running = (
        xr.Dataset({"tp": hourly, "pev": -sun})
        .groupby("time.date")
        .map(lambda day: day.cumsum("time"))
        / 1000
    )
    running = running.assign_coords(time=hourly.time.values + np.timedelta64(1, "h")).drop_vars(
        "date", errors="ignore"
    )
    running = running.where((running.lat > 44.95) & (running.lon < 7.05))  # the rest is sea
    running = running.assign({k: labelled(v, "m") for k, v in running.items()})
    chunks = {"chunksizes": (2000, 1, 1) if stored == "by place" else (1, 2, 2)}
    save(running, tmp_path, encoding={"tp": chunks, "pev": chunks})
    cell, hourly = maps_of(tmp_path, 'dataset = "rain.nc"').isel(lat=0, lon=0), hourly[:, 0, 0]
    assert cell.annual_precipitation == near(24 * yearly_total(hourly), rel=0.01)
    assert cell.storm_duration == near(regional.storm_statistics(hourly).storm_duration, rel=0.01)
    assert cell.potential_evaporation == near(3, rel=0.003)


def test_era5_hourly_amounts_are_not_taken_for_running_totals(tmp_path):
    hourly = pulse_train(1.1, 1, between=600).expand_dims(lat=[45.0, 44.9], lon=[7.0, 7.1])
    sun = 0 * hourly + np.sin(np.pi * (hourly.time.dt.hour - 6) / 12).clip(min=0) * 0.4
    save(
        xr.Dataset({"tp": labelled(hourly / 1000, "m"), "pev": labelled(-sun / 1000, "m")}),
        tmp_path,
    )
    maps = maps_of(tmp_path, 'dataset = "rain.nc"')
    np.testing.assert_allclose(maps.annual_precipitation, 24 * yearly_total(hourly), rtol=1e-4)
    np.testing.assert_allclose(maps.potential_evaporation, 24 * sun.mean(), rtol=1e-3)


def test_era5_monthly_means_are_metres_a_day(tmp_path):
    time = pd.date_range("2001", periods=24, freq="MS")
    save(
        xr.DataArray(
            np.full((24, 2, 2), 0.003),
            {"time": time, "lat": [1.0, 2], "lon": [1.0, 2]},
            name="tp",
            attrs={"units": "m"},
        ),
        tmp_path,
    )
    np.testing.assert_allclose(maps_of(tmp_path, RAIN).annual_precipitation, 3 * 365.25, rtol=1e-5)


@pytest.mark.parametrize("name", ["precipitation", "annual_precipitation"])
def test_annual_totals(tmp_path, name):
    totals = daily_cube(years=6).resample(time="YS").sum()[:6]
    save(labelled(totals, "mm"), tmp_path)
    more = 'yearly_precipitation = "rain.nc"\n[yield]\nrain = "observed"\nprobabilities = [0.5]'
    maps = maps_of(tmp_path, f'{name} = "rain.nc"\n{PET}{more}')
    np.testing.assert_allclose(maps.annual_precipitation, totals.mean("time"), rtol=1e-5)
    np.testing.assert_allclose(maps.annual_rain_0p5, totals.median("time"), rtol=1e-5)


def test_imerg_keeps_its_values_in_a_group(tmp_path):
    rain = daily_cube()
    labelled(rain / 24, "mm/hr").rename("precipitation").transpose("time", "lon", "lat").to_netcdf(
        tmp_path / "rain.nc", group="Grid"
    )
    np.testing.assert_allclose(
        maps_of(tmp_path, RAIN).annual_precipitation, yearly_total(rain), rtol=1e-5
    )


def test_daily_rasters_are_dated_by_their_names(tmp_path):
    rain = daily_cube(years=1)
    for day in rain:
        write_raster(
            tmp_path / f"chirps-v2.0.{day.time.dt.strftime('%Y.%m.%d').item()}.tif",
            day.values,
            9.75,
            45.75,
        )
    maps = maps_of(tmp_path, 'precipitation = { path = "chirps*.tif", units = "mm/day" }\n' + PET)
    np.testing.assert_allclose(maps.annual_precipitation, yearly_total(rain), rtol=1e-5)


def test_stations_serve_sites_or_the_nearest_cells(tmp_path):
    rain = daily_cube().isel(lat=0, lon=[0, 3]).rename(lon="station").drop_vars("lat")
    rain = rain.assign_coords(
        station=["007", "008"], lon=("station", [10.1, 11.9]), lat=("station", [45.0, 45.0])
    )
    save(rain, tmp_path)
    table = run(tmp_path, RAIN).basins
    assert list(table.basin) == ["007", "008"]
    np.testing.assert_allclose(table.annual_precipitation, yearly_total(rain), rtol=1e-5)
    write_raster(tmp_path / "n.tif", np.full((2, 4), 0.4))
    maps = maps_of(tmp_path, RAIN + 'porosity = "n.tif"')
    np.testing.assert_allclose(
        maps.annual_precipitation[0], np.repeat(yearly_total(rain).values, 2), rtol=1e-5
    )


def test_soil_layers_are_averaged_by_thickness(tmp_path):
    layers = xr.DataArray(
        [0.5, 0.4, 0.1], {"depth": ("depth", [0.1, 0.3, 1.7], {"units": "m"})}, name="porosity"
    )
    save(layers.expand_dims(lat=[1.0, 2], lon=[1.0, 2]), tmp_path, "n.nc")
    np.testing.assert_allclose(
        maps_of(tmp_path, CLIMATE + 'porosity = "n.nc"').porosity, 0.2 * 0.5 + 0.8 * 0.4, rtol=1e-6
    )


def test_saved_storm_statistics_replace_the_rain(tmp_path):
    save(daily_cube(years=2), tmp_path)
    first = maps_of(tmp_path, RAIN + "[output]\nstorm_statistics = true")
    (tmp_path / "rain.nc").unlink()
    again = maps_of(tmp_path, f'dataset = "out/storms.nc"\n{PET}')
    assert (tmp_path / "out/storms.nc").exists()
    np.testing.assert_allclose(again.runoff_fraction, first.runoff_fraction, atol=1e-5)
    assert has(again.status, "short_record").all()

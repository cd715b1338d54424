"""The shipped recipes, on small files in each producer's layout; and `regional init`."""

import shutil

import numpy as np
import pandas as pd
import pyproj
import pytest
import xarray as xr

import regional

from helpers import (
    PET,
    ROOT,
    command,
    daily_cube,
    has,
    near,
    pulse_train,
    run,
    valley,
    write_raster,
    yearly_total,
)

HOMOLOSINE = "+proj=igh +datum=WGS84 +units=m"


def shipped(name, folder):
    return regional.run(shutil.copy(ROOT / "recipes" / f"{name}.toml", folder))


def worldclim(folder, **monthly):
    (folder / "worldclim").mkdir()
    for name, values in monthly.items():
        for month, value in enumerate(values, 1):
            kind, nodata = ("i2", -32768) if name == "prec" else ("f4", -3.4e38)
            cells = np.full((6, 6), value, kind)
            cells[0, 0] = nodata
            write_raster(
                folder / f"worldclim/wc2.1_10m_{name}_{month:02}.tif",
                cells,
                36,
                1,
                1 / 6,
                nodata=nodata,
            )


@pytest.mark.parametrize(
    ("name", "floods"), [("santa_paula", (55.4, 97.8, 160.0)), ("nashua", (187.8, 276.0, 404.0))]
)
def test_the_papers_basins(tmp_path, name, floods):
    table = shipped(name, tmp_path).basins
    np.testing.assert_allclose(
        table.loc[0, ["flood_2", "flood_10", "flood_100"]].astype(float), floods, rtol=0.003
    )


def test_era5_with_soilgrids(tmp_path):
    (tmp_path / "era5").mkdir()
    (tmp_path / "soilgrids").mkdir()
    rain = (
        pulse_train(2, 1)
        .expand_dims(latitude=[46.25, 46.0], longitude=[7.0, 7.25])
        .rename(time="valid_time")
    )
    rain = rain.transpose("valid_time", ...).assign_coords(
        number=0, expver=("valid_time", ["0001"] * rain.sizes["valid_time"])
    )
    sun = 3600 * 300.0 * rain.valid_time.dt.hour.isin(range(7, 19))
    streams = {
        "accum": {"tp": (rain / 1000, "m"), "ssrd": (0 * rain + sun, "J m**-2")},
        "instant": {"t2m": (0 * rain + 285, "K"), "d2m": (0 * rain + 279, "K")},
    }
    for stream, fields in streams.items():
        ds = xr.Dataset(
            {name: v.astype("f4").assign_attrs(units=units) for name, (v, units) in fields.items()}
        )
        for year, part in ds.groupby("valid_time.year"):
            clock = {"valid_time": {"units": "seconds since 1970-01-01", "dtype": "i8"}}
            part.to_netcdf(
                tmp_path / f"era5/{year}_data_stream-oper_stepType-{stream}.nc", encoding=clock
            )
    x, y = pyproj.Transformer.from_crs(4326, HOMOLOSINE, always_xy=True).transform(7.1, 46.1)
    for depths, sand in {
        "0-5": 600,
        "5-15": 600,
        "15-30": 600,
        "30-60": 400,
        "60-100": 250,
        "100-200": 0,
    }.items():
        for name, value in (("sand", sand or 10), ("clay", 200)):
            cells = np.full((60, 60), value, "i2")
            write_raster(
                tmp_path / f"soilgrids/{name}_{depths}cm_mean.tif",
                cells,
                x - 6e4,
                y + 6e4,
                2000,
                HOMOLOSINE,
                nodata=-32768,
            )
    results = shipped("era5_soilgrids", tmp_path)
    maps = results.maps
    np.testing.assert_allclose(
        maps.annual_precipitation, 24 * yearly_total(rain.rename(valid_time="time")), rtol=1e-4
    )
    np.testing.assert_allclose(maps.conductivity, 15.165, rtol=1e-3)  # 40% sand in the top metre
    assert "priestley_taylor" in results.record["assumed"]["potential_evaporation"]
    assert ((maps.potential_evaporation > 1.2) & (maps.potential_evaporation < 3)).all()


def test_chirps_with_temperature(tmp_path):
    (tmp_path / "chirps").mkdir()
    rain = daily_cube(lat=0.325 + 0.05 * np.arange(3), lon=36.425 + 0.05 * np.arange(4), years=4)
    stored = rain.rename("precip").rename(lat="latitude", lon="longitude").astype("f4")
    stored = stored.assign_coords(
        {name: stored[name].astype("f4") for name in ("latitude", "longitude")}
    )
    for year, part in stored.groupby("time.year"):
        encoding = {
            "precip": {"_FillValue": -9999.0},
            "time": {"units": "days since 1980-1-1 0:0:0", "dtype": "f4"},
        }
        part.assign_attrs(standard_name="convective precipitation rate").to_netcdf(
            tmp_path / f"chirps/chirps-v2.0.{year}.days_p05.nc", encoding=encoding
        )
    worldclim(tmp_path, tmin=[12] * 12, tmax=[28] * 12)
    maps = shipped("chirps", tmp_path).maps
    found = maps.sel(lat=rain.lat, lon=rain.lon, method="nearest")
    np.testing.assert_allclose(
        found.annual_precipitation, yearly_total(rain.sel(time=slice("1991", None))), rtol=1e-4
    )
    np.testing.assert_allclose(
        found.potential_evaporation, 0.0023 * 37.8 * 4 * 0.408 * 36.0, rtol=0.01
    )  # FAO-56 table 2.6
    assert maps.runoff_fraction.count() == 12


def test_monthly_climatologies(tmp_path):
    rain = [10, 20, 80, 200, 150, 40, 0, 0, 0, 60, 120, 50]
    worldclim(tmp_path, prec=rain, tmin=[12] * 12, tmax=[28] * 12)
    maps = shipped("climatology", tmp_path).maps
    assert (
        maps.annual_precipitation[3, 3] == near(sum(rain), rel=1e-5)
        and maps.runoff_fraction[0, 0].isnull()
    )
    assert maps.monthly_runoff[:, 3, 3].idxmax() in (4, 5) and has(maps.status[3, 3], "storm_prior")


def test_every_optional_result_for_a_site_and_a_map(tmp_path):
    site = shipped("papers", tmp_path)
    inputs = {
        "annual_precipitation": 750,
        "potential_evaporation": 2.4,
        "wet_days": 90,
        "soil": "clay loam",
        "canopy_density": 0.5,
        "relief_depth": 20,
    }
    expected = regional.yield_frequency(inputs, [0.1, 0.98], canopy="yearly").annual_yield
    write_raster(tmp_path / "dem.tif", valley(12, 9), step=0.01)
    text = (
        (tmp_path / "papers.toml")
        .read_text()
        .split("[inputs]")[1]
        .replace('area = "120 km2"', 'elevation = "dem.tif"')
    )
    mapped = run(tmp_path, text.replace("out/papers", "map"))
    shown = (
        "flood_volume_10 demand_controlled runoff_change runoff_sensitivity_conductivity "
        "antecedent_moisture depression_storage rainfall_excess relative_productivity"
    )
    for table in (site.basins, mapped.basins):
        np.testing.assert_allclose(
            table.loc[0, ["dry_year_yield_10", "wet_year_yield_50"]].astype(float),
            expected,
            rtol=1e-4,
        )
        assert table.flood_100_scenario[0] > table.flood_100[0] and table.geomorphologic_peak[0] > 0
    for name in shown.split():
        assert mapped.maps[name][5, 5] == near(site.basins[name][0], rel=1e-4)
    flows = pd.read_csv(site.directory / "hydrographs.csv")
    assert flows.discharge.max() == near(site.basins.peak_discharge[0], rel=0.02)


def test_a_recipe_measures_a_plot(tmp_path):
    write_raster(tmp_path / "plot.tif", np.tile(np.linspace(0, 8, 999), (3, 1)), crs=None)
    plot = '[depressions]\nplot = { path = "plot.tif", units = "cm" }'
    table = run(tmp_path, f"annual_precipitation = 900\n{PET}{plot}").basins
    assert table.relief_depth[0] == near(80) and table.depression_storage[0] == near(10, rel=0.01)


def test_a_recipe_fits_a_yield_record(tmp_path):
    site = {"annual_precipitation": 900, "potential_evaporation": 2, "wet_days": 100}
    yields = regional.yield_frequency(
        {**site, "canopy_density": 0.5}, np.arange(1, 20) / 20
    ).annual_yield
    pd.DataFrame({"basin": "a", "year": range(1981, 2000), "yield": yields}).to_csv(
        tmp_path / "y.csv"
    )
    pd.DataFrame([{"basin": name, **site} for name in "ab"]).to_csv(tmp_path / "b.csv")
    table = run(tmp_path, 'dataset = "b.csv"\n[yield]\nobserved = "y.csv"').basins
    assert table.fitted_yield_error[0] < 2 and np.isnan(table.fitted_conductivity[1])


def test_init_drafts_a_recipe_that_runs(tmp_path):
    for year, part in daily_cube().groupby("time.year"):
        part.to_netcdf(tmp_path / f"rain_{year}.nc")
    xr.full_like(part[0], 284).rename("t2m").drop_vars("time").assign_attrs(units="K").to_netcdf(
        tmp_path / "warmth.nc"
    )
    write_raster(tmp_path / "dem.tif", valley(), 10.1, 45.4, 0.01)
    (tmp_path / "gauges.csv").write_text("Station;Lon;Lat\n01;10,255;45,11\n")
    drafted = command("init", *sorted(path.name for path in tmp_path.iterdir()), cwd=tmp_path)
    assert '"rain_*.nc"' in drafted.stdout and "TO DO" not in drafted.stdout, (
        drafted.stdout + drafted.stderr
    )
    assert list(regional.run(tmp_path / "recipe.toml").basins.basin) == ["01"]
    assert "exists already" in command("init", "dem.tif", cwd=tmp_path).stderr


def test_a_recipe_saved_by_notepad(tmp_path):
    path = tmp_path / "recipe.toml"
    for encoding in ("utf-8-sig", "utf-16"):
        path.write_bytes(
            f"[inputs]\nannual_precipitation = 900\n{PET}".replace("\n", "\r\n").encode(encoding)
        )
        assert regional.run(path).basins.annual_precipitation[0] == 900


def test_the_figures_describe_the_mapped_region(tmp_path):
    write_raster(tmp_path / "rain.tif", np.repeat([[400.0, 400, 2000, 2000]], 4, 0))
    inputs = 'annual_precipitation = { path = "rain.tif", units = "mm/year" }\n'
    inputs += "potential_evaporation = 2\n[grid]\nbounds = [10, 44, 11, 46]"
    assert run(tmp_path, inputs).record["figures"]["Rain"] == "400 mm a year"

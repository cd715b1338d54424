"""Layouts that could give a wrong map that looks right. Each is written from a known truth."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely
import xarray as xr

import regional

from helpers import CLIMATE, PET, command, maps_of, near, run, valley, write_raster, write_recipe

CELLS = {"lat": [36.25, 36.0], "lon": [10.0, 10.25]}
DAYS = pd.date_range("2001-01-01", "2004-12-31")
MONSOON = np.array([5, 5, 10, 20, 60, 200, 280, 240, 120, 40, 15, 5.0])  # 1,000 mm
RAIN = 'precipitation = "rain.nc"\n' + PET


def showers(yearly, time=DAYS):
    """Amounts in mm a step."""
    rng = np.random.default_rng(0)
    depths = rng.exponential(1, len(time)) * (rng.random(len(time)) < 0.3)
    return depths * yearly / depths.mean() * ((time[1] - time[0]) / pd.Timedelta(days=365.25))


def cube(values, units, time=DAYS, **attrs):
    series = xr.DataArray(np.broadcast_to(values, len(time)).astype("f4"), {"time": time})
    return series.expand_dims(CELLS, axis=(1, 2)).assign_attrs(units=units, **attrs).copy()


def save(folder, name="rain.nc", **variables):
    xr.Dataset(variables).to_netcdf(folder / name)


def yearly(folder, inputs=RAIN):
    result = run(folder, inputs)
    found = result.basins if result.maps is None else result.maps
    return float(found["annual_precipitation"].mean())


def about(expected):
    return near(expected, rel=0.005)


def record(folder):
    return (folder / "out/run.json").read_text()


@pytest.mark.parametrize("hours", [3, 24])
@pytest.mark.parametrize("label", ["mm {}h-1", "mm/{}h", "mm/({} hours)"])
def test_a_count_of_hours_in_the_units_divides(tmp_path, label, hours):
    time = pd.date_range("2001", "2003", freq=f"{hours}h", inclusive="left")
    save(tmp_path, pr=cube(showers(800, time), label.format(hours), time))
    assert yearly(tmp_path) == about(800)


@pytest.mark.parametrize(("name", "hour"), [("tp_daily-mean.nc", 0), ("era5.nc", 12), ("a.nc", 0)])
def test_an_hour_of_era5_a_day_is_questioned_and_the_answer_works(tmp_path, name, hour):
    save(tmp_path, name, tp=cube(showers(1500) / 24e3, "m", DAYS + pd.Timedelta(hours=hour)))
    with pytest.raises(regional.RegionalError, match='units = "m/hour"'):
        run(tmp_path, f'precipitation = "{name}"\n' + PET)
    answered = f'precipitation = {{ path = "{name}", units = "m/hour" }}\n'
    assert yearly(tmp_path, answered + PET) == about(1500)


def test_half_days_of_era5_land_are_refused(tmp_path):
    save(tmp_path, tp=cube(showers(900) / 2e3, "m", DAYS + pd.Timedelta(hours=12)))
    with pytest.raises(regional.RegionalError, match="ERA5-Land"):
        run(tmp_path, RAIN)


def test_daylight_radiation_is_spread_over_the_day_once(tmp_path):
    def evaporation(radiation, long_name):
        weather = {"tmin": cube(8, "degC"), "tmax": cube(21, "degC"), "dayl": cube(43200, "s")}
        srad = cube(radiation, "W/m2", long_name=long_name)
        save(tmp_path, prcp=cube(showers(1400), "mm/day"), srad=srad, **weather)
        return maps_of(tmp_path, 'dataset = "rain.nc"').potential_evaporation.mean()

    assert evaporation(330, "daylight average") == about(evaporation(165, "24-hour mean"))


def test_snow_beside_rain_is_added(tmp_path):
    save(tmp_path, rain=cube(showers(412), "mm/day"), snow=cube(showers(188), "mm/day"))
    assert yearly(tmp_path) == about(600)


@pytest.mark.parametrize(
    ("header", "per_mm", "units"),
    [("PRCP", 10, "0.1 mm"), ("rain", 10, "0.1 mm"), ("rain", 1 / 25.4, "inch")],
)
def test_station_rain_in_unstated_tenths_or_inches_is_questioned(tmp_path, header, per_mm, units):
    depths = (showers(600) * per_mm).round(0 if per_mm > 1 else 3)
    pd.DataFrame({"date": DAYS, header: depths}).to_csv(tmp_path / "s.csv", index=False)
    with pytest.raises(regional.RegionalError, match=f'"{units}"'):
        run(tmp_path, 'precipitation = "s.csv"\n' + PET)
    answered = f'precipitation = {{ path = "s.csv", units = "{units}" }}\n'
    assert yearly(tmp_path, answered + PET) == about(600)


def test_leaf_area_in_counts_is_questioned(tmp_path):
    write_raster(tmp_path / "lai.tif", np.array([[6, 6], [6, 254]], "u1"))
    with pytest.raises(regional.RegionalError, match="tenths"):
        run(tmp_path, CLIMATE + 'leaf_area_index = "lai.tif"')
    maps = maps_of(tmp_path, CLIMATE + 'leaf_area_index = { path = "lai.tif", units = "0.1" }')
    assert maps.canopy_density[0, 0] == about(1 - np.exp(-0.3))


@pytest.mark.parametrize(("fill", "attrs"), [(640, {"valid_range": [0, 500]}), (999.9, {})])
def test_fills_in_range_are_gaps(tmp_path, fill, attrs):
    rain = cube(showers(800), "mm/day", **attrs)
    rain[5::130] = fill
    save(tmp_path, pr=rain)
    assert yearly(tmp_path) == near(800, rel=0.02)


def test_zeros_beside_wet_land_are_gaps_but_a_desert_stays(tmp_path):
    def rain_along(scale):
        write_raster(tmp_path / "p.tif", MONSOON[:, None, None] * np.tile(scale, (4, 1)))
        given = 'precipitation = { path = "p.tif", units = "mm/month" }\n'
        return maps_of(tmp_path, given + PET).annual_precipitation[1].values

    assert rain_along([1, 1, 1, 0, 0]) == pytest.approx([1000] * 3 + [np.nan] * 2, nan_ok=True)
    assert rain_along([1, 0.2, 0.01, 0, 0]) == pytest.approx([1000, 200, 10, 0, 0])


def test_soil_of_zeros_is_left_out_before_averaging(tmp_path):
    def conductivity(land):
        write_raster(tmp_path / "sand.tif", 70.0 * land, step=0.25)
        write_raster(tmp_path / "clay.tif", 10.0 * land, step=0.25)
        soil = "".join(f'{n} = {{ path = "{n}.tif", units = "%" }}\n' for n in ("sand", "clay"))
        return maps_of(tmp_path, CLIMATE + soil + "[grid]\nresolution = 0.5").conductivity.mean()

    lakes = np.ones((4, 4))
    lakes[::2, ::2] = 0
    assert conductivity(lakes) == about(conductivity(np.ones((4, 4))))


def test_band_names_give_the_order_of_months(tmp_path):
    order = sorted(range(1, 13), key=str)
    write_raster(tmp_path / "p.tif", MONSOON[np.array(order) - 1, None, None] * np.ones((2, 2)))
    with rasterio.open(tmp_path / "p.tif", "r+") as raster:
        raster.descriptions = [f"prec_{month}" for month in order]
    given = 'precipitation = { path = "p.tif", units = "mm/month" }\n'
    runoff = maps_of(tmp_path, given + PET).monthly_runoff.mean(["lat", "lon"])
    assert runoff.idxmax("month") in (7, 8)


def test_a_column_for_each_month_is_one_gauge(tmp_path):
    names = pd.date_range("2001", periods=12, freq="MS").strftime("%b")
    sheet = pd.DataFrame([MONSOON] * 8, pd.Index(range(2001, 2009), name="Year"), names)
    sheet.to_excel(tmp_path / "gauge.xlsx")
    basins = run(tmp_path, 'precipitation = "gauge.xlsx"\n' + PET).basins
    assert list(basins["annual_precipitation"]) == [about(1000)]


def test_a_utc_offset_moves_no_month(tmp_path):
    months = pd.date_range("2001", periods=48, freq="MS")

    def july(ending):
        table = {"date": months.strftime(f"%Y-%m-%d{ending}"), "rain_mm": np.tile(MONSOON, 4)}
        pd.DataFrame(table).to_csv(tmp_path / "s.csv", index=False)
        run(tmp_path, 'precipitation = "s.csv"\n' + PET)
        return pd.read_csv(tmp_path / "out/basins.csv").monthly_runoff_7[0]

    assert july("T00:00:00+05:30") == july("")


def test_year_and_day_of_year_are_dates(tmp_path):
    table = {"year": DAYS.year, "yday": DAYS.day_of_year, "prcp (mm/day)": showers(1000)}
    pd.DataFrame(table).to_csv(tmp_path / "s.csv", index=False)
    assert yearly(tmp_path, 'precipitation = "s.csv"\n' + PET) == about(1000)


def test_soil_at_point_depths_is_integrated_over_the_top_metre(tmp_path):
    for depth in (0, 10, 30, 60, 100, 200):  # a straight profile, so its mean is at 50 cm
        write_raster(tmp_path / f"sand_b{depth}..{depth}cm.tif", np.full((2, 2), 30 + depth / 5))
    layered = 'clay = "20 %"\nsand = { path = "sand_*.tif", units = "%" }'
    cosby = 25.4 * 10 ** (-0.6 + 0.0126 * 40 - 0.0064 * 20)  # Cosby et al. 1984, table 4
    assert maps_of(tmp_path, CLIMATE + layered).conductivity.mean() == about(cosby)


def test_hydrobasins_keep_their_ids(tmp_path):
    boxes = [shapely.box(10, 45, 10.1, 45.1), shapely.box(10.1, 45, 10.2, 45.1)]
    basins = gpd.GeoDataFrame({"HYBAS_ID": [2120000010, 2120000020]}, geometry=boxes, crs=4326)
    basins.to_file(tmp_path / "b.gpkg")
    run(tmp_path, CLIMATE + '[grid]\nresolution = 0.05\n[basins]\npolygons = "b.gpkg"')
    assert list(pd.read_csv(tmp_path / "out/basins.csv").basin) == [2120000010, 2120000020]


def test_skipped_rows_are_named(tmp_path):
    rows = "basin,annual_precipitation\nAlder,900\n# 3 gauge,800\nBirch,700\nSum,600\n"
    (tmp_path / "b.csv").write_text(rows)
    run(tmp_path, 'dataset = "b.csv"\n' + PET)
    assert "# 3 gauge" in record(tmp_path)
    assert "'Sum'" in record(tmp_path)


def test_grib_messages_have_their_own_dates(tmp_path):
    with (tmp_path / "rain.grib").open("wb") as series:
        for month in pd.date_range("2001", periods=24, freq="MS"):
            rate = MONSOON[month.month - 1] / month.days_in_month
            stamp = f"REF_TIME={month:%Y-%m-%dT%H:%M:%SZ}"
            write_raster(tmp_path / "one.grb2", np.full((2, 2), rate), driver="GRIB", IDS=stamp)
            series.write((tmp_path / "one.grb2").read_bytes())
    given = 'precipitation = { path = "rain.grib", units = "mm/day" }\n'
    assert yearly(tmp_path, given + PET) == about(1000)


def test_forecasts_by_time_and_step_are_one_series(tmp_path):
    hours = pd.date_range("2001-01-01 07:00", periods=730 * 12, freq="h")
    amounts = cube(showers(1000, hours) / 1e3, "m", hours).values.reshape(730, 12, 2, 2)
    starts = hours[::12] - pd.Timedelta(hours=1)
    axes = {"time": starts, "step": pd.to_timedelta(range(1, 13), "h"), **CELLS}
    save(tmp_path, tp=xr.DataArray(amounts, axes, attrs={"units": "m"}))
    assert yearly(tmp_path) == about(1000)


def test_wrf_is_differenced_and_its_two_rains_are_added(tmp_path):
    time = pd.date_range("2001", "2002", freq="3h")
    dims = ("Time", "south_north", "west_east")
    rain = cube(showers(250, time), "mm", time)
    lat, lon = (rain[name].broadcast_like(rain).values for name in CELLS)
    totals = rain.values.cumsum(0)
    xr.Dataset(
        {"RAINNC": (dims, 0.6 * totals, rain.attrs), "RAINC": (dims, 0.4 * totals, rain.attrs)},
        {"XLAT": (dims, lat), "XLONG": (dims, lon), "XTIME": ("Time", time)},
    ).to_netcdf(tmp_path / "rain.nc")
    assert yearly(tmp_path) == about(250)


def test_tenths_of_a_degree(tmp_path):
    write_raster(tmp_path / "t.tif", np.full((12, 2, 2), 90, "i2"))
    write_recipe(tmp_path, CLIMATE + 'temperature = { path = "t.tif", units = "0.1 degC" }')
    assert "mean 9.0" in command("check", "recipe.toml", cwd=tmp_path).stdout


def test_init_knows_srtm_merra_and_an_unnamed_band(tmp_path):
    np.resize(valley(), (1201, 1201)).astype(">i2").tofile(tmp_path / "N36E010.hgt")
    weather = {"PRECTOTCORR": cube(showers(900) / 86400, "kg m-2 s-1"), "T2M": cube(288, "K")}
    save(tmp_path, "MERRA2_400.nc4", **weather)
    codes = np.random.default_rng(0).choice([1, 2, 4, 8, 16, 32, 64, 128], (2, 2))
    save(tmp_path, "flow_dir.nc", Band1=xr.DataArray(codes, CELLS))
    command("init", *sorted(f.name for f in tmp_path.iterdir()), cwd=tmp_path)
    lines = (tmp_path / "recipe.toml").read_text().splitlines()
    drafted = {line.split(" =")[0] for line in lines}
    assert {"elevation", "precipitation", "temperature", "flow_direction"} <= drafted


@pytest.mark.parametrize(
    ("inputs", "words"),
    [
        ("annual_precipitation = 9000\n" + PET, "more than almost any place"),
        (CLIMATE + "wet_days = 5", "too much for 5 wet days"),
        ("annual_precipitation = 900\npotential_evaporation = 0.3\ntemperature = 25", "too low"),
    ],
)
def test_figures_beyond_the_earth_are_doubted(tmp_path, inputs, words):
    write_raster(tmp_path / "n.tif", np.full((2, 2), 0.4))
    run(tmp_path, inputs + '\nporosity = "n.tif"')
    assert words in record(tmp_path)
    assert words in (tmp_path / "out/report.html").read_text("utf-8")

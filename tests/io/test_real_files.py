"""Real files, as their producers wrote them. Skipped unless REGIONAL_DATA is set."""

import shutil

import geopandas as gpd
import numpy as np
import pytest
import rasterio
import xarray as xr

import regional
from regional.io.read.sources import open_source
from regional.io.spec import InputSpec

from helpers import CLIMATE, PET, ROOT, command, has, maps_of, near, run, value_at, write_recipe


@pytest.fixture
def here(data, tmp_path):
    (tmp_path / "data").symlink_to(data)
    return tmp_path


def shipped(name, folder):
    return regional.run(shutil.copy(ROOT / "recipes" / f"{name}.toml", folder))


@pytest.mark.parametrize(
    ("entry", "words"),
    [
        ('porosity = "data/fraser/thetas1_o.nc"', "'mm' do not fit porosity.*units = \"1\""),
        ('precipitation = "data/bhima/pr_avg.nc"', 'does not state its units.*"kg m-2 s-1"'),
        ('potential_evaporation = "data/bhima/ETRef_avg.nc"', 'units = "m/day"'),
        ('precipitation = "data/producers/SURF_2018*.nc"', "too short: 2018-10-01 to 2018-12-31"),
        ('precipitation = "data/producers/bcsd_obs_1999.nc"', "'mm/m'.*\"mm/month\""),
        ('precipitation = "data/producers/lcc_km.nc"', "of what time"),
        ('precipitation = "data/producers/test_stageiv_xyt.nc"', "too short"),
        ('temperature = "data/producers/eobs_tg.nc"', "too short"),
        ('clay = "data/producers/clay_0-5cm_mean.tif"', "g/kg"),
    ],
)
def test_refusals_name_the_cause_and_the_mend(here, entry, words):
    with pytest.raises(regional.RegionalError, match=words):
        run(here, entry)


def test_fraser(here, data):
    results = shipped("fraser", here)
    maps, main = results.maps, results.basins.iloc[0]
    assert maps.annual_precipitation.mean() == near(729, abs=1) and maps.porosity.mean() == near(
        0.441, abs=0.001
    )
    assert maps.potential_evaporation.mean() == near(1.19, abs=0.01)
    assert (
        has(main.status, "cut_off")
        and main["area"] < xr.load_dataset(data / "fraser/upArea.nc").upArea.max() / 1e6 / 2
    )
    assert main.filter(like="monthly_runoff").astype(float).argmax() in (3, 4, 5)  # the freshet


def test_bhima(here):
    rain = 'precipitation = { path = "data/bhima/pr_avg.nc", units = "kg m-2 s-1" }\n'
    maps = maps_of(here, rain + 'temperature = "data/bhima/tas_avg.nc"')
    assert maps.annual_precipitation.mean() == near(1150, rel=0.01)
    assert regional.Results(here / "out").record["inputs"]["temperature"]["out_of_range"] == 11
    corrupt = (
        xr.load_dataset(here / "data/bhima/tas_avg.nc")
        .tavg[0]
        .sortby("lat", ascending=False)
        .values
        > 350
    )
    assert corrupt.sum() == 11 and np.isnan(maps.runoff_fraction.values[corrupt]).all()
    assert (
        has(maps.status, "invalid_input") == corrupt & maps.annual_precipitation.notnull()
    ).all()
    results = shipped("bhima", here)
    assert results.maps.potential_evaporation.mean() * 365.25 == near(1800, rel=0.01)
    assert results.basins.flood_100.max() > 1000


def test_walnut_gulch(here):
    maps = shipped("walnut_gulch", here).maps
    assert maps.annual_precipitation.min() == near(
        385, rel=0.005
    ) and maps.annual_precipitation.max() == near(433, rel=0.005)
    assert has(maps.status, "spread_daily_totals").all() and (maps.storm_duration == 7).all()


def test_rhine(here):
    results = run(
        here, CLIMATE + 'flow_direction = "data/rhine/rhine_d8.tif"\n[grid]\nresolution = 0.25'
    )
    basin = results.basins.iloc[0]
    assert basin["area"] == near(195_451, rel=0.005) and not has(basin.status, "cut_off")
    assert 3 < basin.bifurcation_ratio < 5.5 and 1.5 < basin.length_ratio < 3.5
    assert (results.rivers.flood_100 > 0).all() and results.rivers.flood_100.max() == near(
        basin.flood_100, rel=0.3
    )


def test_the_rhine_from_elevation_alone(here):
    inputs = 'elevation = "data/rhine/rhine_elv0.tif"\n[grid]\nresolution = 0.5'
    assert run(here, CLIMATE + inputs).basins["area"][0] == near(195_451, rel=0.005)


def test_piave(here, data):
    terrain = CLIMATE + 'flow_direction = "data/piave/staticmaps.nc"\n'
    traced, drawn = (
        run(here, terrain).basins.to_crs(3035),
        gpd.read_file(data / "piave/basins.geojson").to_crs(3035),
    )
    assert traced["area"][0] == near(3933, rel=0.02)
    assert traced.geometry[0].symmetric_difference(drawn.geometry[0]).area < 0.02 * drawn.area[0]
    gauges = run(here, terrain + '[basins]\noutlets = "data/piave/gauges_grdc.geojson"').basins
    np.testing.assert_allclose(gauges["area"], [313, 357, 82], rtol=0.1)


def test_three_packed_months_are_one_series(data):
    source = open_source("precipitation", InputSpec(path="producers/SURF_2018*.nc"), data)
    expected = np.concatenate(
        [xr.load_dataset(path).tp for path in sorted(data.glob("producers/SURF*"))]
    )
    np.testing.assert_allclose(source.stored(np.arange(2208), slice(None), slice(None)), expected)
    assert source.clock.step == 1 and source.layout.grid().bounds == (6.375, 59.625, 8.875, 61.375)


def test_era5_point(here):
    site = run(here, 'dataset = "data/producers/era5_hourly_point.nc"').basins.iloc[0]
    assert (
        site.annual_precipitation == near(1105, rel=0.01) and site.storm_duration < 24
    )  # not drizzle


@pytest.mark.parametrize(
    ("name", "rate"), [("hadgem_360day_pr", 3.29), ("cmip6_pr", 3.08), ("cordex_rotated_pr", 3.29)]
)
def test_climate_models(here, data, name, rate):
    extremes = "".join(
        f'{k}imum_temperature = "data/producers/hadgem_360day_tas{k}.nc"\n' for k in ("min", "max")
    )
    maps = maps_of(
        here,
        f'precipitation = "data/producers/{name}.nc"\n' + (extremes if "hadgem" in name else PET),
    )
    stored = xr.load_dataset(data / f"producers/{name}.nc").pr.mean("time") * 86400
    lon, lat = (c.values.ravel() for c in xr.broadcast(stored, stored.lon, stored.lat)[1:])
    path = here / "out/geotiff/annual_precipitation.tif"
    places = gpd.points_from_xy((lon + 180) % 360 - 180, lat, crs=4326)
    with rasterio.open(path) as raster:
        places = places.to_crs(raster.crs)
        found = np.ravel(list(raster.sample(zip(places.x, places.y, strict=True)))) / 365.25
    assert maps.annual_precipitation.mean() / 365.25 == near(rate, rel=0.01)
    assert np.nanmean(found) == near(rate, rel=0.01)
    np.testing.assert_allclose(found, stored.values.ravel(), rtol=0.03)
    assert 1.5 < maps.potential_evaporation.mean() < 4.5


def test_global_temperature_lands_in_the_right_place(here):
    run(here, 'annual_precipitation = 900\ntemperature = "data/producers/canesm_global_tas.nc"')
    path = here / "out/geotiff/potential_evaporation.tif"
    greenland, norwegian_sea, sahara = (
        value_at(path, *place) for place in ((-40, 72), (5, 72), (5, 22))
    )
    assert greenland < 0.7 * norwegian_sea < norwegian_sea < 0.3 * sahara


def test_overrides_mend_the_rest(here):
    bcsd = maps_of(
        here,
        'precipitation = { path = "data/producers/bcsd_obs_1999.nc", units = "mm/month" }\n' + PET,
    )
    assert bcsd.annual_precipitation.mean() == near(1216, abs=2)
    texture = "".join(
        f'{n} = {{ path = "data/producers/{n}_0-5cm_mean.tif", units = "g/kg" }}\n'
        for n in ("clay", "silt")
    )
    results = run(here, CLIMATE + texture)
    low, _, high = results.record["inputs"]["clay"]["range"]
    assert (round(low), round(high)) == (28, 47) and results.maps.runoff_fraction.count() > 1000


def test_odd_grids_are_placed(data):
    def layout(name):
        return open_source(
            "precipitation", InputSpec(path=f"producers/{name}.nc"), data
        ).layout.grid()

    daymet = layout("lcc_km")
    assert daymet.dx == 1000 and daymet.degrees(0, 0) == pytest.approx((-109.7, 40.9), abs=0.15)
    assert layout("test_stageiv_xyt").bounds == pytest.approx(
        (-80.61, 32.44, -74.88, 37.62), abs=0.06
    )


def test_the_worlds_deserts_raise_no_alarm(tmp_path, data):
    recipe = write_recipe(tmp_path, f'dataset = "{data}/world/climate.nc"')
    checked = command("check", recipe).stdout
    assert "No problems found" in checked
    assert "taken for" not in checked
    assert "Check the inputs" not in checked

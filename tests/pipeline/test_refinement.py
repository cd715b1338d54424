"""Coarse climate on a fine map: smooth, with the same rain, and cooler on the heights."""

import numpy as np
import pytest
import xarray as xr

from helpers import PET, daily_cube, maps_of, run, valley, write_raster, yearly_total

SMOOTH = '[grid]\nresolution = 0.05\nrefine = "smooth"\n'


def test_each_coarse_cell_keeps_its_rain_whatever_the_tiles(tmp_path):
    rain = np.random.default_rng(0).lognormal(6.5, 0.9, (30, 30)).astype("f4")
    rain[3:5, 7] = np.nan
    write_raster(tmp_path / "rain.tif", rain, north=7.5)
    inputs = f'annual_precipitation = {{ path = "rain.tif", units = "mm/year" }}\n{PET}{SMOOTH}'
    fine = maps_of(tmp_path, inputs).annual_precipitation.values
    np.testing.assert_allclose(fine.reshape(30, 10, 30, 10).mean((1, 3)), rain, rtol=1e-5)
    assert np.nanmin(fine) > 0
    tiled = maps_of(tmp_path, inputs + "[compute]\ntile = 64").annual_precipitation.values
    np.testing.assert_array_equal(tiled, fine)


def test_a_smooth_field_is_recovered_from_its_means(tmp_path):
    wave = np.sin(np.arange(200) / 12)
    truth = 1000 + 600 * np.outer(wave, wave)
    means = truth.reshape(20, 10, 20, 10).mean((1, 3))
    write_raster(tmp_path / "rain.tif", means, north=5)
    inputs = f'annual_precipitation = {{ path = "rain.tif", units = "mm/year" }}\n{PET}{SMOOTH}'
    fine, blocks = maps_of(tmp_path, inputs).annual_precipitation, np.kron(means, np.ones((10, 10)))
    assert (fine - truth)[10:-10, 10:-10].std() < 0.15 * (blocks - truth).std()


def test_a_series_keeps_its_rain_beside_a_gappy_cell(tmp_path):
    rain = daily_cube()
    rain[:400, 1, 1] = np.nan
    rain.to_netcdf(tmp_path / "rain.nc")
    fine = maps_of(tmp_path, f'precipitation = "rain.nc"\n{PET}{SMOOTH}').annual_precipitation
    np.testing.assert_allclose(fine.coarsen(lat=10, lon=10).mean(), yearly_total(rain), rtol=1e-4)
    assert abs(fine.diff("lon")).max() < 0.3 * abs(yearly_total(rain).diff("lon")).max()


@pytest.mark.parametrize("series", [False, True])
@pytest.mark.parametrize("stated", [False, True])
def test_temperature_falls_with_height(tmp_path, series, stated):
    heights = valley(50, 50)
    heights[:25] += 1000
    write_raster(tmp_path / "dem.tif", heights, 10.25, 45.25, 0.01)
    air = xr.full_like(daily_cube(), 15.0).rename("tas").assign_attrs(units="degC")
    air = air if series else air.groupby("time.month").mean(keep_attrs=True)
    air.to_netcdf(tmp_path / "air.nc")
    (tmp_path / "g.csv").write_text("basin,lon,lat\nhigh,10.505,45.005\n")
    results = run(
        tmp_path,
        f'annual_precipitation = 900\n{PET}temperature = "air.nc"\nelevation = "dem.tif"\n'
        + "climate_elevation = 200\n" * stated
        + '[grid]\nlike = "elevation"\nlapse_rate = 6\n[basins]\noutlets = "g.csv"',
    )
    rise = heights[:25].mean() - (200 if stated else heights.mean())
    assert results.basins.temperature[0] == pytest.approx(15 - 0.006 * rise, abs=0.05)
    assert "6 °C" in results.record["assumed"]["temperature"]

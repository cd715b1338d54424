"""Storm statistics and potential evaporation."""

import dask
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import regional
from regional.core import reference_evaporation as fao

from helpers import daily_cube, has, near, pulse_train, yearly_total


def test_a_finely_sampled_pulse_train_is_recovered():
    found = regional.storm_statistics(pulse_train(25, 1 / 6), minimum_gap=1 / 6, drizzle=0)
    assert found.storm_duration == near(7, rel=0.06)
    assert found.interstorm_duration == near(70, rel=0.05)
    assert found.storm_intensity == near(1.5, rel=0.07)
    assert found.storm_depth_shape == near(1 / 3, rel=0.2)  # a product of exponentials
    assert found.season_length == 365.25 and found.status == 0


@pytest.mark.parametrize("gap", [6, "auto"])
def test_an_hourly_pulse_train_is_recovered(gap):
    found = regional.storm_statistics(pulse_train(60, 1, 20, 200, 2), minimum_gap=gap, drizzle=0)
    assert found.storm_duration == near(20, rel=0.1)
    assert found.interstorm_duration == near(200, rel=0.1)
    assert found.storm_intensity == near(2, rel=0.1)


@pytest.mark.parametrize("duration", [7, 15])
def test_daily_totals_give_the_intensity(duration):
    rain = pulse_train(200, 24, duration, 120)
    found = regional.storm_statistics(rain, storm_duration=None if duration == 7 else duration)
    assert found.storm_intensity == near(1.5, rel=0.1)
    assert found.storm_count == near(8766 / (120 + duration), rel=0.1)


def test_monthly_totals_with_wet_days_give_the_count():
    """The dry-day formula is for storms that arrive at random, and may overlap."""
    rng, hourly = np.random.default_rng(0), np.zeros(100 * 8766)
    for start, length in zip(
        rng.uniform(0, hourly.size, 10_000), rng.exponential(7, 10_000), strict=True
    ):
        hourly[int(start) : int(start + length) + 1] += 1
    daily = xr.DataArray(
        hourly.reshape(-1, 24).sum(1), {"time": pd.date_range("1901", periods=36525)}
    )
    monthly = daily.resample(time="MS").sum().assign_attrs(units="mm/month")[:-1]
    found = regional.storm_statistics(monthly, wet_days=float((daily > 0).mean() * 365.25))
    assert found.storm_count == near(100, rel=0.03)
    assert found.annual_precipitation == near(daily.mean() * 365.25, rel=0.002)
    assert not has(found.status, "storm_prior")
    assert has(regional.storm_statistics(monthly).status, "storm_prior")


def test_the_auto_gap_joins_bursts_and_ignores_the_dry_season():
    rain = pulse_train(30, 1, 1.0, 150, 3, seed=2)
    rain = rain + rain.shift(time=10, fill_value=0)  # every storm has a second burst
    rain = rain.where(rain.time.dt.month <= 7, 0).assign_attrs(units="mm")
    fixed, auto = (regional.storm_statistics(rain, minimum_gap=gap) for gap in (3, "auto"))
    storms = 212.25 * 24 / 151 * np.exp(-22 / 150)  # less those within 12 hours of the last burst
    assert auto.storm_count == near(storms, rel=0.12)
    assert fixed.storm_count > 1.6 * storms
    assert auto.season_length == near(212.25, abs=1)


@pytest.mark.parametrize("step", [1, 24])
@pytest.mark.parametrize("absent", [False, True])
def test_gaps_are_not_dry_spells(step, absent):
    rain = pulse_train(30, step)
    kept = rain.time.dt.year % 2 == 0
    whole, gappy = (
        regional.storm_statistics(rain),
        regional.storm_statistics(rain.where(kept, drop=absent)),
    )
    assert gappy.annual_precipitation == near(whole.annual_precipitation, rel=0.08)
    assert gappy.interstorm_duration == near(whole.interstorm_duration, rel=0.15)
    assert has(gappy.status, "gappy_record") and not has(whole.status, "gappy_record")


def test_scattered_missing_hours_do_not_split_storms():
    rain = pulse_train(10, 1)
    holed = rain.where(np.random.default_rng(0).random(rain.size) > 0.1)
    assert regional.storm_statistics(holed).storm_count == near(
        regional.storm_statistics(rain).storm_count, rel=0.04
    )


def test_drizzle_makes_no_storms_but_keeps_its_water():
    rain = pulse_train(10, 1)
    clean, damp = (
        regional.storm_statistics(rain),
        regional.storm_statistics((rain + 0.005).assign_attrs(units="mm")),
    )
    assert damp.storm_count == near(clean.storm_count, rel=0.02)
    assert damp.annual_precipitation - clean.annual_precipitation == near(0.005 * 8766)


def test_short_empty_dry_and_corrupt_records_are_flagged():
    rain = daily_cube(years=1)
    rain[:, 0, 0], rain[:, 0, 1], rain[:, 0, 2], rain[5, 0, 3] = np.nan, 0, -9999, 1e20
    found = regional.storm_statistics(rain)
    for column, flag in enumerate(["missing_input", "no_rain", "invalid_input", "rejected_values"]):
        assert has(found.status[0, column], flag)
    assert found.storm_intensity[0].isnull().values.tolist() == [True, True, True, False]
    assert has(found.status[1], "short_record").all()


@pytest.mark.parametrize("shift", [0, 2])
def test_daily_totals_spread_over_the_day_are_read_as_daily(shift):
    daily = pulse_train(4, 24)
    time = pd.date_range("1990-01-01", periods=8 * daily.size, freq="3h") + pd.Timedelta(
        hours=3 * shift
    )
    found = regional.storm_statistics(xr.DataArray(np.repeat(daily.values / 8, 8), {"time": time}))
    assert has(found.status, "spread_daily_totals") and found.storm_duration == 7
    expected = regional.storm_statistics(daily).storm_intensity
    assert found.storm_intensity == near(expected, rel=0.4 if shift else 0.001)


@pytest.mark.parametrize("step", [1, 24])
def test_chunks_along_time_change_nothing(step):
    rain = xr.concat([pulse_train(2, step, seed=seed) for seed in range(3)], "site")
    with dask.config.set(scheduler=lambda *a, **k: pytest.fail("computed too early")):
        lazy = regional.storm_statistics(rain.chunk(time=101, site=2))
    xr.testing.assert_allclose(lazy.compute(), regional.storm_statistics(rain), rtol=1e-12)


@pytest.mark.parametrize("calendar", ["360_day", "noleap", "all_leap", "julian"])
def test_monthly_totals_in_any_calendar(calendar):
    time = xr.date_range("2001-01-01", periods=48, freq="MS", calendar=calendar, use_cftime=True)
    rain = xr.DataArray(2.0 * np.array(time.days_in_month), {"time": time}, attrs={"units": "mm"})
    assert regional.storm_statistics(rain).annual_precipitation == near(730.5)


def test_a_time_axis_may_have_another_name():
    rain = daily_cube()
    renamed = regional.storm_statistics(rain.rename(time="valid_time"))
    xr.testing.assert_equal(renamed, regional.storm_statistics(rain))


def test_a_series_serves_the_balance_directly():
    rain = daily_cube()
    stats = regional.storm_statistics(rain)
    np.testing.assert_allclose(stats.annual_precipitation, yearly_total(rain))
    direct = regional.water_balance({"precipitation": rain, "potential_evaporation": 2.0})
    np.testing.assert_allclose(
        direct.runoff, regional.water_balance(stats.assign(potential_evaporation=2.0)).runoff
    )


def test_evaporation_is_taken_within_the_rainy_season():
    wet = xr.DataArray([1.0] * 3 + [0] * 6 + [1] * 3, dims="month")
    by_month = regional.water_balance(
        {"precipitation": 5 * wet, "potential_evaporation": 6 - 4.5 * wet}
    )
    by_hand = {
        "annual_precipitation": 5 * 182.25,
        "season_length": 182.25,
        "potential_evaporation": 1.5,
    }
    assert by_month.runoff == near(regional.water_balance(by_hand).runoff)


def test_daily_intensity_is_near_the_hourly_at_real_stations(data):
    ratios = []
    for path in sorted((data / "hourly_rain").glob("*.csv.gz")):
        hourly = pd.read_csv(path, parse_dates=["time"], index_col="time")["rain_mm"]
        daily = hourly.resample("D").sum(min_count=24)
        fine, coarse = (regional.storm_statistics(xr.DataArray(rain)) for rain in (hourly, daily))
        assert 4.5 < fine.storm_duration < 9
        ratios.append(float(coarse.storm_intensity / fine.storm_intensity))
    print("daily over hourly intensity:", np.round(ratios, 2), np.median(ratios))
    assert len(ratios) == 10 and abs(np.median(ratios) - 1) < 0.2


def test_fao_example_8_extraterrestrial_radiation():
    assert fao.extraterrestrial_radiation(-20, 246) == near(32.2, abs=0.05)
    assert fao.extraterrestrial_radiation(80, 355) == near(0)


def test_fao_example_18_brussels():
    air = fao.Air(12.3, 21.5, 1.409, fao.air_pressure(100))
    net = fao.net_radiation(air, 22.07, fao.extraterrestrial_radiation(50.8, 187), 100)
    assert net == near(13.28, abs=0.02)
    assert fao.penman_monteith(air, net, fao.wind_at_two_metres(2.78, 10)) == near(3.88, abs=0.02)
    assert fao.priestley_taylor(air, net) == near(
        1.26 * 0.122 / (0.122 + 0.0666) * 13.28 / 2.45, rel=0.005
    )


def test_fao_example_17_bangkok_in_april():
    warmer = xr.DataArray([0, 0, -1, 0, 1] + [0] * 7, dims="month")  # March is 1 degree cooler
    weather = {
        "minimum_temperature": 25.6 + warmer,
        "maximum_temperature": 34.8 + warmer,
        "vapour_pressure": 2.85,
        "wind_speed": 2,
        "wind_height": 2,
        "solar_radiation": xr.DataArray(22.65, attrs={"units": "MJ m-2 day-1"}),
        "latitude": 13.73,
        "elevation": 2,
    }
    result = regional.potential_evaporation(weather)
    assert result.potential_evaporation.sel(month=4) == near(5.72, abs=0.02)
    assert "penman_monteith" in result.attrs["assumed"]
    del weather["wind_speed"]
    assert "priestley_taylor" in regional.potential_evaporation(weather).attrs["assumed"]


def test_fao_example_20_hargreaves_near_lyon():
    weather = {"minimum_temperature": 14.8, "maximum_temperature": 26.6, "latitude": 45.72}
    assert regional.potential_evaporation(weather).potential_evaporation.sel(month=7) == near(
        5.0, abs=0.05
    )


def test_evaporation_from_mean_temperature_alone():
    """Lyon in July again, where Ra is 40.55 MJ."""
    weather = {"temperature": xr.DataArray(293.85, attrs={"units": "K"}), "latitude": 45.72}
    usual, oudin = (
        regional.potential_evaporation(weather, m).potential_evaporation.sel(month=7)
        for m in ("auto", "oudin")
    )
    assert usual == near(0.0023 * 38.5 * 11**0.5 * 0.408 * 40.55, rel=0.005)
    assert oudin == near(40.55 / 2.45 * 0.257, rel=0.005)

"""The seasonal balance and seasonal floods, which are ours."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats
from scipy.optimize import brentq

import regional
from regional.core.calibration import calibration
from regional.core.papers import floods, hydrograph
from regional.core.seasonal import balance as seasonal_balance
from regional.core.seasonal import floods as seasonal_floods
from regional.core.seasonal import year
from regional.core.seasonal.weather import MONTH_HOURS
from regional.functions.budyko import budyko_balance

from helpers import CLIMATE, climates, has, near, run

WAVE = xr.DataArray(np.cos(2 * np.pi * (np.arange(12) - 6) / 12), dims="month")  # 1 in July
SITE = {
    "precipitation": 2.5 + 0 * WAVE,
    "potential_evaporation": 2.5 + 2 * WAVE,
    "wet_days": 110,
    "canopy_density": 0.6,
}


def seasons(count):
    ds, rng = climates(count, seed=4), np.random.default_rng(4)
    swing, warmth = (
        xr.DataArray(rng.uniform(*span, count), dims="cell") for span in ((-1, 1), (-25, 28))
    )
    return ds.assign(
        precipitation=ds.annual_precipitation / 365.25 * (1 + swing * WAVE),
        potential_evaporation=ds.potential_evaporation * (1 + 0.9 * WAVE),
        temperature=warmth + 12 * WAVE,
    ).drop_vars("annual_precipitation")


@pytest.mark.parametrize(
    "extra", [{}, {"impervious_fraction": 0.2, "water_table_depth": 10.0, "root_depth": 0.3}]
)
def test_the_cycle_repeats_and_conserves_water(extra):
    ds = seasons(3000).assign(extra)
    result = regional.seasonal_balance(ds)
    rain = regional.storm_statistics(ds.precipitation).annual_precipitation
    assert result.runoff.notnull().all()
    np.testing.assert_allclose(result.runoff + result.evapotranspiration, rain, rtol=1e-5)
    np.testing.assert_allclose(result.monthly_runoff.sum("month"), result.runoff, atol=1e-6)
    np.testing.assert_allclose(
        result.monthly_evapotranspiration.sum("month"), result.evapotranspiration, atol=1e-6
    )
    assert ((result.monthly_soil_moisture >= 0) & (result.monthly_soil_moisture <= 1)).all()
    assert (result.monthly_evapotranspiration >= 0).all() and (result.monthly_snowpack >= 0).all()


def test_the_balance_closes_in_extreme_deserts_soils_and_root_zones():
    rng = np.random.default_rng(1)
    spans = {
        "annual_precipitation": (0.01, 12_000),
        "potential_evaporation": (0.01, 12),
        "porosity": (0.03, 0.9),
        "conductivity": (1e-4, 3000),
        "suction": (1, 5e4),
        "disconnectedness": (3.1, 38),
        "plant_coefficient": (0.05, 2),
        "root_depth": (0.02, 20),
        "water_table_depth": (0.1, 500),
    }
    ds = xr.Dataset({n: ("cell", np.exp(rng.uniform(*np.log(s), 5000))) for n, s in spans.items()})
    ds["potential_evaporation"] = ds.potential_evaporation * (1 + 0.9 * WAVE)
    result = regional.seasonal_balance(ds)
    solved = result.runoff.notnull()
    assert solved.mean() > 0.999 and has(result.status, "not_converged")[~solved].all()
    closure = (result.runoff + result.evapotranspiration) / ds.annual_precipitation
    np.testing.assert_allclose(closure[solved], 1, rtol=1e-6)


@pytest.mark.parametrize("root_depth", [0.03, 0.1, 0.3])
def test_a_thin_root_zone_gives_the_runoff_of_very_short_steps(monkeypatch, root_depth):
    site = {"precipitation": 2 + 1.9 * WAVE, "potential_evaporation": 5.5 + WAVE}
    site |= {"root_depth": root_depth, "sand": 20, "clay": 55}
    given, solve = [], year.repeating_cycle
    monkeypatch.setattr(year, "repeating_cycle", lambda *both: given.append(both) or solve(*both))
    runoff = regional.seasonal_balance(site).runoff
    # Simulate the same store in plain NumPy, in 100 steps a month, and keep its third year.
    monkeypatch.setattr(seasonal_balance, "STEPS", 100)
    monkeypatch.setattr(seasonal_balance, "MOST_STEPS", 100)
    (zone, months), stored, simulated = given[0], np.zeros(1), []
    for month, hours in [*enumerate(MONTH_HOURS)] * 3:
        weather = seasonal_balance.Months(*(each[month] for each in months))
        fixed = seasonal_balance.fixed_terms(zone, weather.rain, weather.potential, hours)
        stored, fluxes = seasonal_balance.through_month(zone, stored, weather, fixed, hours)
        simulated.append(10 * (fluxes.surface_runoff + fluxes.groundwater_runoff).item())
    assert abs(runoff - sum(simulated[-12:])) < 0.015 * 730


def test_a_warm_place_has_no_snow_at_all_whatever_its_neighbours():
    warm, mixed = (
        regional.seasonal_balance(SITE | {"temperature": xr.DataArray(two, dims="cell") + 5 * WAVE})
        for two in ([22, 25], [22, 0])
    )
    assert warm.snow_fraction[0] == 0 and mixed.snow_fraction[1] > 0.3
    xr.testing.assert_equal(warm.isel(cell=0), mixed.isel(cell=0))


def test_more_rain_never_gives_less_runoff():
    ds = seasons(500)
    ds["precipitation"] = ds.precipitation * xr.DataArray(np.geomspace(0.3, 2, 12), dims="rain")
    assert (regional.seasonal_balance(ds).runoff.diff("rain") > -1e-3).all()


def test_without_evaporation_the_soil_settles_where_drainage_takes_the_rest():
    """The steady state P·(1 - quick) = K·s^c, which the stepping approaches from below."""
    soil = {
        "porosity": 0.4,
        "conductivity": 100,
        "suction": 300,
        "disconnectedness": 10,
        "root_depth": 20,
    }
    result = regional.seasonal_balance({**SITE, **soil, "potential_evaporation": 0.0})
    wilting, field = (30 / 15_000) ** (2 / 7), (30 / 330) ** (2 / 7)  # Brooks and Corey

    def surplus(s):
        quick = calibration().runoff.quick_flow * min((s - wilting) / (field - wilting), 1) ** 2
        return 2.5 / 24 * (1 - quick) - 100 * s**10

    assert result.runoff_fraction == near(1, abs=1e-5)
    assert result.soil_moisture == near(brentq(surplus, wilting, 1), rel=0.005)


def test_winter_rain_runs_off_more_than_summer_rain():
    winter, summer = (
        regional.seasonal_balance({**SITE, "precipitation": 2.5 + k * WAVE}) for k in (-2.4, 2.4)
    )
    assert winter.runoff > summer.runoff + 30


def test_a_season_length_stands_in_for_monthly_rain():
    site = {"potential_evaporation": 3, "daily_dispersion": 20, "canopy_density": 0.5}
    monsoon = xr.DataArray([10.0] * 4 + [0] * 8, dims="month")
    by_length = regional.seasonal_balance(
        {**site, "annual_precipitation": 1202.5, "season_length": 120.25}
    )
    assert by_length.runoff == near(
        regional.seasonal_balance({**site, "precipitation": monsoon}).runoff
    )


def test_snow_waits_for_spring():
    cold = regional.seasonal_balance({**SITE, "temperature": 2 + 16 * WAVE})
    assert 0.35 < cold.snow_fraction < 0.55
    assert cold.monthly_runoff.idxmax("month") in (4, 5)
    assert cold.monthly_snowpack.sel(month=2) > 200 and cold.monthly_snowpack.sel(month=8) == 0
    ice = regional.seasonal_balance({**SITE, "temperature": -20 + 10 * WAVE})
    assert has(ice.status, "perennial_snow") and ice.runoff_fraction > 0.95


def test_southern_seasons_mirror_northern_ones():
    north = xr.Dataset({**SITE, "temperature": 5 + 14 * WAVE})
    ahead, behind = regional.seasonal_balance(north), regional.seasonal_balance(north.roll(month=6))
    assert behind.runoff == near(ahead.runoff, rel=0.02)


def test_budyko_beside_it():
    result = regional.seasonal_balance({**SITE, "potential_evaporation": 2.5})
    assert result.budyko_runoff_fraction == near(1 - np.sqrt(np.tanh(1) * (1 - np.exp(-1))))


@pytest.mark.parametrize(("impervious", "loss"), [(0.0, 0.0), (0.2, 0.4)])
def test_seasonal_flood_curve_matches_a_simulation(impervious, loss):
    rng, count = np.random.default_rng(0), 3_000_000
    share, storage, base = np.arange(1, 13) / 78, np.linspace(2, 9, 12), np.linspace(0.02, 0, 12)
    month = rng.choice(12, count, p=share)
    t = rng.exponential(7, count)
    depth = t * stats.genpareto(0.1, scale=0.09).rvs(count, random_state=rng)
    pervious = np.maximum(0.6 * depth**2 / (depth + storage[month]) - loss, 0)
    excess = impervious * depth + (1 - impervious) * pervious
    u = np.minimum(0.871 * 0.1 * (excess / t) ** 0.4 * t / 2, 1)
    expected = np.quantile(base[month] + excess / t * u * (2 - u), [0.99, 0.9995])
    months = seasonal_floods.Month(share[:, None], storage[:, None], base[:, None])
    basin = floods.Catchment(np.array([0.1]), 7.0, 0.1, impervious, loss)
    curve = seasonal_floods.seasonal(basin, seasonal_floods.Losses(months, 0.6, 0.1))
    with np.errstate(all="ignore"):
        found = floods.quantiles(curve, [0.01, 0.0005])
    np.testing.assert_allclose(found.ravel(), expected, rtol=0.025)


def test_sand_floods_less_than_clay():
    sand, clay = (
        regional.flood_frequency(
            {**SITE, "area": 200, "sand": s, "clay": c}, method="seasonal"
        ).flood
        for s, c in ((80, 5), (20, 45))
    )
    assert (sand < clay).all() and (sand > 0).all()


@pytest.mark.parametrize("response", [0.01, 0.05, 0.3, 2.0])
@pytest.mark.parametrize("duration", [1.0, 6.0, 24.0, 70.0])
def test_a_daily_peak_is_the_hydrographs_greatest_mean_over_a_day(response, duration):
    flow = hydrograph.storm_hydrograph(response, 0.5, duration, np.arange(0, 600, 0.05))
    means = np.convolve(flow, np.full(480, 1 / 480))
    by_calendar = np.mean([means[midnight::480].max() for midnight in range(480)])
    daily = hydrograph.averaged_peak(response, 0.5, duration, 24.0)
    assert 0.98 * by_calendar <= daily <= min(1.05 * means.max(), 1.15 * by_calendar)


@pytest.mark.parametrize("method", ["seasonal", "exact"])
def test_daily_peaks_fall_short_most_in_small_basins(method):
    site = {**SITE, "area": xr.DataArray([10, 300, 30_000], dims="size")}
    daily, peak = (
        regional.flood_frequency(site, method=method, peaks=kind).flood
        for kind in ("daily", "instantaneous")
    )
    ratio = daily / peak
    assert (ratio < 1).all() and (ratio[:, -1] > ratio[:, 0]).all() and (ratio[0, 0] < 0.6)


def test_daily_peaks_in_a_recipe_and_where_a_method_has_none(tmp_path):
    results = run(tmp_path, CLIMATE + 'area = 50\n[floods]\npeaks = "daily"')
    site = {"annual_precipitation": 900, "potential_evaporation": 2, "area": 50}
    daily = regional.flood_frequency(site, method="seasonal", peaks="daily").flood
    assert (
        results.basins.flood_100[0] == near(daily[-1])
        and results.record["methods"]["peaks"] == "daily"
    )
    with pytest.raises(regional.RegionalError, match="exact and seasonal"):
        regional.flood_frequency(site, method="published", peaks="daily")


def test_floods_rise_with_the_return_period_and_pass_the_mean_flow():
    result = regional.estimate(seasons(1500), (1.01, 2, 10, 100, 10_000))
    assert (result.flood.diff("return_period") >= 0).all()
    assert (result.flood >= result.mean_flow * (1 - 1e-9)).all()
    np.testing.assert_allclose(
        result.mean_flow * 365.25 * 86400, result.runoff * 1000 * seasons(1500).area
    )


def test_wet_days_leave_runoff_alone_and_move_floods_little():
    usual, fewer = (regional.estimate({**SITE, "area": 200, "wet_days": n}) for n in (110, 77))
    assert fewer.runoff == usual.runoff
    assert ((fewer.flood > usual.flood) & (fewer.flood < 1.5 * usual.flood)).all()


@pytest.mark.parametrize("threshold", [0.1, 2.5, 5.0])
def test_counts_at_any_threshold_give_the_same_storms(threshold):
    rng = np.random.default_rng(0)
    rain = 3 * rng.weibull(0.5, 400_000) * (rng.random(400_000) < 0.5)

    def count(least):
        days = 365.25 * (rain >= least).mean()
        mean = xr.DataArray(rain.mean())
        return regional.storm_statistics(mean, wet_days=days, wet_day_threshold=least).storm_count

    unstated = regional.storm_statistics(
        xr.DataArray(rain.mean()), wet_days=365.25 * (rain >= 1).mean()
    )
    assert count(threshold) == near(unstated.storm_count, rel=0.02)
    assert count(1) == near(unstated.storm_count)


@pytest.mark.parametrize("canopy", ["fixed", "yearly"])
@pytest.mark.parametrize("method", ["seasonal", "budyko"])
def test_dry_and_wet_years_lie_either_side_of_the_mean(method, canopy):
    ds = seasons(1500)
    balance = regional.seasonal_balance if method == "seasonal" else budyko_balance
    mean, years = (
        balance(ds).runoff,
        regional.yield_frequency(ds, (0.01, 0.1, 0.9), method=method, canopy=canopy),
    )
    dry, wet = years.annual_yield[1], years.annual_yield[2]
    assert (dry <= mean + 1e-4).all() and (wet >= mean - 1e-4).all()
    assert (years.annual_yield.diff("probability") > -1e-4).all()


@pytest.mark.parametrize("months", ["", 'temperature = "warmth.csv"\n'])
def test_a_recipes_years_follow_its_balance(tmp_path, months):
    pd.DataFrame({"month": range(1, 13), "temperature": 22 + 3 * WAVE}).to_csv(
        tmp_path / "warmth.csv", index=False
    )
    inputs = "annual_precipitation = 1800\npotential_evaporation = 4\nsand = 50\nclay = 28\n"
    basin = run(tmp_path, inputs + months + "[yield]\nreturn_periods = [2.01, 10]").basins.iloc[0]
    assert basin.dry_year_yield_10 < basin.runoff < basin.wet_year_yield_10
    assert basin.dry_year_yield_2p01 == near(basin.runoff, rel=0.04)


def test_annual_means_give_budykos_runoff_unless_the_land_is_in_question(tmp_path):
    site = {"annual_precipitation": 730.5, "potential_evaporation": 2, "sand": 40, "clay": 20}
    result = regional.estimate(site)
    assert result.runoff_fraction == near(1 - np.sqrt(np.tanh(1) * (1 - np.exp(-1))))
    assert result.surface_runoff + result.groundwater_runoff + result.evapotranspiration == near(
        730.5
    )
    assert regional.estimate(site | {"conductivity": 2}).balance_method == "annual"
    wetter = run(tmp_path, CLIMATE + "[scenario]\nrain_factor = 1.1").basins.iloc[0]
    assert wetter.runoff_scenario - wetter.runoff_change == near(wetter.runoff)
    cleared = run(tmp_path, CLIMATE + "[scenario]\ncanopy_density = 0.1")
    assert cleared.record["methods"]["balance"] == "annual" and cleared.basins.runoff_change[0] != 0


def test_intervals_widen_with_hardship():
    def widths(site):
        runoff, floods = (
            regional.seasonal_balance(site),
            regional.flood_frequency(site, method="seasonal"),
        )
        angle = np.arcsin(np.sqrt([runoff.runoff_fraction, runoff.runoff_fraction_upper]))
        return np.diff(angle)[0], float(floods.flood_upper[-1] / floods.flood[-1])

    site = {**SITE, "area": 300, "temperature": 16 + 8 * WAVE}
    runoff, flood = widths(site)
    assert widths(site | {"temperature": 12 * WAVE})[0] > 1.1 * runoff
    assert widths(site | {"precipitation": 1 + 0 * WAVE})[1] > 1.2 * flood
    assert widths({k: v for k, v in site.items() if k != "wet_days"})[1] > flood
    flat = widths(site | {"precipitation": 2.5})
    assert flat[0] > runoff and flat[1] > flood


@pytest.mark.parametrize(
    ("rain", "warmth", "strange"), [(2.8, 11, False), (0.05, 25, True), (0.8, -22, True)]
)
def test_deserts_and_ice_are_unfamiliar(rain, warmth, strange):
    site = {**SITE, "precipitation": rain + 0 * WAVE, "temperature": warmth + 10 * WAVE, "area": 99}
    for result in (
        regional.seasonal_balance(site),
        regional.flood_frequency(site, method="seasonal"),
    ):
        assert has(result.status, "unfamiliar_climate") == strange

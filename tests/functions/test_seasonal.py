"""The seasonal balance and seasonal floods, which are ours."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats

import regional
from regional.core.calibration import calibration
from regional.core.papers import floods
from regional.core.seasonal import floods as seasonal_floods

from helpers import climates, has, near, run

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
    drainage = 2.5 / 24 * (1 - calibration().runoff.quick_flow)
    assert result.runoff_fraction == near(1, abs=1e-5)
    assert result.soil_moisture == near((drainage / 100) ** 0.1, rel=0.005)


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
    ice = regional.seasonal_balance({**SITE, "temperature": -15 + 10 * WAVE})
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
    constants = seasonal_floods.Constants(0, 0, 0, response=1.0, tail=0.1)
    share, storage, base = np.arange(1, 13) / 78, np.linspace(2, 9, 12), np.linspace(0.02, 0, 12)
    month = rng.choice(12, count, p=share)
    t = rng.exponential(7, count)
    depth = t * stats.genpareto(0.1, scale=0.09).rvs(count, random_state=rng)
    excess = impervious * depth + (1 - impervious) * np.maximum(
        depth**2 / (depth + storage[month]) - loss, 0
    )
    u = np.minimum(0.871 * 0.1 * (excess / t) ** 0.4 * t / 2, 1)
    expected = np.quantile(base[month] + excess / t * u * (2 - u), [0.99, 0.9995])
    months = seasonal_floods.Month(share[:, None], storage[:, None], base[:, None])
    basin = floods.Catchment(np.array([0.1]), 7.0, 0.1, impervious, loss)
    with np.errstate(all="ignore"):
        found = floods.quantiles(seasonal_floods.seasonal(basin, months, constants), [0.01, 0.0005])
    np.testing.assert_allclose(found.ravel(), expected, rtol=0.025)


def test_sand_floods_less_than_clay():
    sand, clay = (
        regional.flood_frequency(
            {**SITE, "area": 200, "sand": s, "clay": c}, method="seasonal"
        ).flood
        for s, c in ((80, 5), (20, 45))
    )
    assert (sand < clay).all() and (sand > 0).all()


@pytest.mark.parametrize(("name", "least"), [("daily", 0.80), ("monthly", 0.77)])
def test_scores_on_real_basins_through_a_recipe(data, tmp_path, name, least):
    """With the shipped constants. `python -m validation` gives the left-out scores."""
    results = run(tmp_path, f'dataset = "{data}/basins/{name}.nc"')
    table, seen = results.basins, pd.read_csv(data / "basins/observed.csv", dtype={"basin": str})
    assert list(table.basin) == list(seen.basin) and results.maps is None
    assert results.record["methods"]["balance"] == results.record["methods"]["floods"] == "seasonal"
    assert (
        1
        - ((table.runoff_fraction - seen.runoff_fraction) ** 2).mean() / seen.runoff_fraction.var()
        > least
    )
    # The left-out scores come from the functions, so a recipe must give what they give.
    direct = regional.flood_frequency(
        xr.load_dataset(data / f"basins/{name}.nc"), method="seasonal"
    )
    np.testing.assert_allclose(table.flood_100, direct.flood.sel(return_period=100), rtol=1e-4)
    dry = table.potential_evaporation * 365.25 > table.annual_precipitation
    for group in (dry, ~dry, seen.snow_fraction > 0.25):
        ours, budyko = (
            ((table[c] - seen.runoff_fraction)[group] ** 2).mean()
            for c in ("runoff_fraction", "budyko_runoff_fraction")
        )
        assert ours < budyko
    for column in ("runoff_fraction", "flood_2", "flood_10", "flood_100"):
        assert (
            0.85
            <= seen[column].between(table[f"{column}_lower"], table[f"{column}_upper"]).mean()
            <= 0.95
        )
        if column.startswith("flood"):
            error = np.log10(table[column] / seen[column])
            assert np.sqrt((error**2).mean()) <= 0.30 and abs(error.mean()) <= 0.08

"""The shipped constants on the gauges of every country, and on the world's climate.

Nothing is left out here: `python -m validation` gives the left-out scores.
"""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import regional
from validation.sets import COUNTRIES, folder_of, world_inputs

from helpers import run


def solved(data, tmp_path, kind, country, name="monthly"):
    folder = folder_of(data, kind, country)
    seen = pd.read_csv(folder / "observed.csv")
    peaks = seen["peaks"][0] if "peaks" in seen else "instantaneous"
    inputs = f'dataset = "{folder}/{name}.nc"\nterrain_slope = "{folder}/monthly.nc"\n'
    return run(tmp_path, inputs + f'[floods]\npeaks = "{peaks}"').basins, seen


def inside(table, seen, name):
    return seen[name].between(table[f"{name}_lower"], table[f"{name}_upper"]).mean()


def test_runoff_through_a_recipe(data, tmp_path):
    scores, shares = {}, []
    for country in COUNTRIES["runoff"]:
        table, seen = solved(data, tmp_path, "runoff", country)
        error = table.runoff_fraction - seen.runoff_fraction
        scores[country] = 1 - (error**2).mean() / seen.runoff_fraction.var(ddof=0)
        shares.append(inside(table, seen, "runoff_fraction"))
    assert (
        np.mean(list(scores.values())) >= 0.52 and scores["us"] >= 0.81 and scores["brazil"] >= 0.45
    )
    assert min(shares) >= 0.78 and 0.85 <= np.mean(shares) <= 0.95


def test_floods_through_a_recipe(data, tmp_path):
    errors, shares, names = [], [], ["flood_2", "flood_10", "flood_100"]
    for country in COUNTRIES["floods"][:4]:
        table, seen = solved(data, tmp_path, "floods", country)
        errors.append(np.sqrt((np.log10(table[names] / seen[names]) ** 2).mean()))
        shares += [inside(table, seen, name) for name in names]
        ours, theirs = ((each.flood_100 / each.flood_2).median() for each in (table, seen))
        assert ours == pytest.approx(theirs, rel=0.25)
    assert (np.mean(errors, axis=0) <= [0.29, 0.30, 0.33]).all()
    assert min(shares) >= 0.78 and 0.85 <= np.mean(shares) <= 0.95


@pytest.mark.parametrize("name", ["daily", "monthly"])
def test_a_recipe_gives_the_floods_that_are_scored(data, tmp_path, name):
    table, seen = solved(data, tmp_path, "floods", "us", name)
    ds = xr.load_dataset(data / f"basins/{name}.nc")
    ds["terrain_slope"] = xr.load_dataset(data / "basins/monthly.nc").terrain_slope
    np.testing.assert_allclose(
        table.flood_100, regional.flood_frequency(ds, method="seasonal").flood[-1], rtol=1e-4
    )
    for column in ("flood_2", "flood_10", "flood_100"):
        error = np.log10(table[column] / seen[column])
        assert np.sqrt((error**2).mean()) <= 0.30 and abs(error.mean()) <= 0.08
    dry = table.potential_evaporation * 365.25 > table.annual_precipitation
    for group in (dry, ~dry, seen.snow_fraction > 0.25):
        ours, budyko = (
            ((table[c] - seen.runoff_fraction)[group] ** 2).mean()
            for c in ("runoff_fraction", "budyko_runoff_fraction")
        )
        assert ours < budyko


def test_the_worlds_runoff_and_the_saharas(data):
    world = regional.seasonal_balance(world_inputs(data).sortby("lat"))
    area = 55.6**2 * np.cos(np.radians(world.lat))
    assert 36_000 <= (world.runoff * area).sum() / 1e6 <= 47_000
    sahara = world.sel(lon=slice(-12, 32), lat=slice(18, 30))
    assert sahara.runoff.sum() < 0.02 * (sahara.runoff + sahara.evapotranspiration).sum()

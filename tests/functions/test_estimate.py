"""The front door: `estimate`, the soil that floods take unasked, and misspelt keys."""

import warnings

import numpy as np
import pytest
import xarray as xr

import regional
from regional.vocabulary.variables import INPUTS

from helpers import climates, run

SITE = {"annual_precipitation": 900, "potential_evaporation": 1.8, "wet_days": 130, "area": 100}
TEXTURE = {"sand": 40, "clay": 20}
WAVE = xr.DataArray(np.cos(np.arange(12) * np.pi / 6), {"month": np.arange(1, 13)})


@pytest.mark.parametrize(
    "more",
    [
        {},
        TEXTURE,
        {"temperature": 6 - 12 * WAVE, "stream_length": 30.0, "leaf_area_index": 2.0},
        {"soil_moisture": 0.6, **TEXTURE},
        {"phi_index": 2.0},
    ],
    ids=["bare", "texture", "months", "moisture", "phi_index"],
)
def test_estimate_gives_what_a_recipe_gives(more, tmp_path):
    factor = xr.DataArray([1.0, 1.7], {"basin": ["a", "b"]})
    ds = xr.Dataset(SITE | more).astype(float) + 0 * factor
    ds["annual_precipitation"] *= factor
    for name, values in ds.items():
        values.attrs["units"] = INPUTS[name].units
    ds.to_netcdf(tmp_path / "basins.nc")
    results, ours = run(tmp_path, 'dataset = "basins.nc"'), regional.estimate(ds)
    table, methods = results.basins, results.record["methods"]
    assert (ours.balance_method, ours.flood_method) == (methods["balance"], methods["floods"])
    assert list(ours.basin) == ["a", "b"]
    for name, values in ours.items():
        if values.dims == ("basin",):
            np.testing.assert_allclose(table[name], values, rtol=1e-6, err_msg=name)
    for end in ("", "_lower", "_upper"):
        flood = ours[f"flood{end}"].sel(return_period=100)
        np.testing.assert_allclose(table[f"flood_100{end}"], flood, rtol=1e-6)


def test_without_an_area_there_is_no_flood():
    result = regional.estimate(climates(5).drop_vars("area"))
    assert "flood" not in result and result.climax_conductivity.notnull().all()


@pytest.mark.parametrize("method", ["exact", "published", "phi_index"])
def test_floods_take_the_climax_soil_in_place_of_a_texture(method):
    unasked, climax, given = (
        regional.flood_frequency(SITE | TEXTURE, method=method, soil=soil)
        for soil in ("auto", "climax", "given")
    )
    xr.testing.assert_identical(unasked, climax)
    assert given.soil == "given" and (given.flood == 0).all()
    measured = SITE | TEXTURE | {"conductivity": 1}
    assert regional.flood_frequency(measured, method=method).soil == "given"


def test_so_do_hydrographs_scenarios_and_recipes(tmp_path):
    site = SITE | TEXTURE
    expected = regional.flood_frequency(site, soil="climax").flood
    assert (expected > 0).all() and regional.storm_hydrograph(site, 10, 5).soil == "climax"
    unchanged = regional.scenario(site)
    np.testing.assert_allclose(unchanged.flood_scenario, expected, rtol=0.02)
    assert unchanged.soil == "given"
    lines = "\n".join(f"{name} = {value}" for name, value in site.items())
    table = run(tmp_path, f'{lines}\n[floods]\nmethod = "exact"\nsoil = "auto"').basins
    assert table.flood_100[0] == pytest.approx(expected[-1].item())


@pytest.mark.parametrize(
    ("key", "meant"),
    [
        ("temprature", "temperature"),
        ("Temperature", "temperature"),
        ("tas", "temperature"),
        ("caly", "clay"),
        ("canopy density", "canopy_density"),
        ("storm_durations", "storm_duration"),
    ],
)
def test_a_near_miss_is_named(key, meant):
    with pytest.warns(UserWarning, match=f"'{key}'.*Did you mean '{meant}'") as caught:
        regional.estimate(SITE | {key: 0.5})
    assert [each.filename for each in caught] == [__file__]


def test_unrelated_columns_and_results_stay_silent():
    others = "land name slope lon lat longitude year band runoff flood_lower snow_fraction Area"
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert regional.estimate(SITE | dict.fromkeys(others.split(), 1.0)).runoff > 0

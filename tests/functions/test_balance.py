"""The annual balance and the climax soil."""

import numpy as np
import pytest
import xarray as xr

import regional

from helpers import CLINTON, SANTA_PAULA, SOIL, climates, has, near, reference


def test_reference_table():
    table = reference("water_balance")
    result = regional.water_balance(table)
    np.testing.assert_allclose(result.soil_moisture, table.expected_soil_moisture, atol=1e-4)
    for name in ("evapotranspiration", "surface_runoff", "groundwater_runoff"):
        error = (result[name].values - table[f"expected_{name}"]) / table.annual_precipitation
        assert error.abs().max() < 5e-4
    np.testing.assert_allclose(result.runoff_fraction, table.expected_runoff_fraction, atol=5e-4)
    assert (has(result.status, "water_stressed") == (table.expected_soil_moisture == 0)).all()


def test_climax_reference_table():
    table = reference("climax_soil")
    result = regional.climax_soil(table)
    for name, limit in {
        "disconnectedness": 0.02,
        "soil_moisture": 0.002,
        "canopy_density": 0.005,
    }.items():
        np.testing.assert_allclose(
            result[f"climax_{name}"], table[f"expected_climax_{name}"], atol=limit
        )
    for name in ("conductivity", "suction"):
        np.testing.assert_allclose(
            result[f"climax_{name}"], table[f"expected_climax_{name}"], rtol=0.05
        )
    balance = regional.water_balance(table)
    assert balance.attrs["soil"] == "climax"
    np.testing.assert_allclose(balance.runoff_fraction, table.expected_runoff_fraction, atol=1e-3)
    assert (
        has(result.status, "unrealistic_soil") == (table.expected_climax_conductivity < 0.01)
    ).all()


@pytest.mark.parametrize(
    ("climate", "porosity", "expected"),
    [
        (SANTA_PAULA, 0.30, (0.41, 16.1e-15, 5.01, 0.54)),
        (CLINTON, 0.35, (0.94, 5.18e-15, 4.68, 0.77)),
    ],
)
def test_climax_of_the_papers_basins(climate, porosity, expected):
    result = regional.climax_soil({**climate, "porosity": porosity})
    assert result.climax_canopy_density == near(expected[0], abs=0.01)
    assert result.climax_permeability == near(expected[1], rel=0.05, abs=0)
    assert result.climax_disconnectedness == near(expected[2], abs=0.02)
    assert result.climax_soil_moisture == near(expected[3], abs=0.01)


def test_no_nearby_soil_carries_more_canopy_than_the_climax():
    site = {**SANTA_PAULA, "porosity": 0.3}
    best = regional.climax_soil(site)
    k = best.climax_permeability.item() * 1e4 * xr.DataArray([0.7, 1, 1.4], dims="k")
    c = best.climax_disconnectedness.item() + xr.DataArray([-0.3, 0, 0.3], dims="c")
    suction = 0.745 * np.sqrt(0.3 / (k * 10 ** (0.15 + 0.065 * c + 0.035 * c**2)))
    canopy = regional.water_balance(
        site | dict(zip(SOIL, (3e9 * k, suction, c), strict=True))
    ).canopy_density
    assert canopy.argmax(...) == {"k": 1, "c": 1}
    assert canopy.max() == near(best.climax_canopy_density, abs=1e-3)


def test_canopy_method_takes_the_wetter_root_or_falls_back():
    site = {**SANTA_PAULA, "porosity": 0.3, "canopy_density": xr.DataArray([0.4, 0.95], dims="x")}
    result = regional.climax_soil(site, "canopy")
    assert result.climax_soil_moisture[0] == near(0.57, abs=0.01)
    assert has(result.status, "no_canopy_root").tolist() == [False, True]
    assert result.climax_soil_moisture[1] == near(0.54, abs=0.01)


@pytest.mark.parametrize(
    ("climate", "kv", "expected"),
    [(CLINTON, 1, 0.85), (SANTA_PAULA, 0.7, 0.64), (SANTA_PAULA, 1, 0.39)],
)
def test_equilibrium_canopy_on_silty_loam(climate, kv, expected):
    result = regional.water_balance({**climate, "plant_coefficient": kv}, soil="silty loam")
    assert result.canopy_density == near(expected, abs=0.01)


@pytest.mark.parametrize(
    ("climate", "soil", "kv", "expected"),
    [
        (CLINTON, "clay loam", 0.7, 0.90),
        (CLINTON, "silty loam", 0.9, 1.0),
        (CLINTON, "sandy loam", 0.7, 1.0),
        (SANTA_PAULA, "clay loam", 0.3, 0.75),
        (SANTA_PAULA, "silty loam", 0.5, 1.0),
        (SANTA_PAULA, "sandy loam", 0.3, 1.0),
    ],
)
def test_eaglesons_table_3(climate, soil, kv, expected):
    result = regional.water_balance({**climate, "plant_coefficient": kv, "soil": soil})
    assert result.canopy_density == near(expected, abs=0.03)


def test_equilibrium_canopy_keeps_the_soil_wettest():
    ds = climates(200).drop_vars("canopy_density")
    scan = regional.water_balance(ds.assign(canopy_density=("m", np.linspace(0, 1, 101))))
    assert (regional.water_balance(ds).soil_moisture >= scan.soil_moisture.max("m") - 1e-5).all()


@pytest.mark.parametrize("soil", ["given", "climax"])
@pytest.mark.parametrize(
    "extra", [{}, {"impervious_fraction": 0.3, "water_table_depth": 8.0, "relief_depth": 80.0}]
)
def test_water_is_conserved(soil, extra):
    ds = climates(3000).assign(extra)
    result = regional.water_balance(ds, soil)
    assert result.runoff.notnull().all()
    spent = result.evapotranspiration + result.surface_runoff + result.groundwater_runoff
    np.testing.assert_allclose(spent, ds.annual_precipitation, rtol=1e-9)
    assert (result.evapotranspiration >= 0).all()
    assert ((result.soil_moisture >= 0) & (result.soil_moisture <= 1)).all()
    assert (has(result.status, "negative_runoff") == (result.runoff < 0)).all()


def test_more_rain_never_gives_less_runoff():
    ds = climates(1500, seed=2)
    ds["annual_precipitation"] = ds.annual_precipitation * xr.DataArray(
        np.geomspace(0.3, 3, 25), dims="rain"
    )
    runoff = regional.water_balance(ds).runoff
    assert (runoff.diff("rain") >= -1e-4).all()


def test_a_saturated_soil_sheds_its_surplus():
    site = {**CLINTON, "annual_precipitation": 4000, "storm_intensity": 0.05, "canopy_density": 0.5}
    result = regional.water_balance(site | dict(zip(SOIL, (0.2, 200, 10), strict=True)))
    assert has(result.status, "saturated") and result.soil_moisture == 1
    assert result.groundwater_runoff == near(0.2 * 365 * 24)


def test_an_impervious_share_sheds_all_its_rain():
    natural = regional.water_balance(CLINTON, "silty loam")
    paved = regional.water_balance({**CLINTON, "impervious_fraction": 0.25}, "silty loam")
    assert paved.runoff == near(0.25 * 1113 + 0.75 * natural.runoff)


def test_a_water_table_feeds_the_soil():
    depth = xr.DataArray([np.inf, 10, 0.5], dims="z")
    result = regional.water_balance(
        {**SANTA_PAULA, "canopy_density": 0.4, "water_table_depth": depth}, "silty loam"
    )
    conductivity = 9.94e-4 * 3600
    rise = conductivity * 1.5 * (1.66 / 10) ** 4  # mc = 4
    recharge = 212 * 24 * conductivity * result.soil_moisture[1] ** 6
    assert result.groundwater_runoff[1] == near(recharge - 8766 * rise)
    assert (result.evapotranspiration.diff("z") > 0).all()
    assert has(result.status, "shallow_water_table").tolist() == [False, False, True]


def test_soil_from_texture_is_cosbys():
    """For 40% sand and 20% clay, worked by hand."""
    site = {**CLINTON, "canopy_density": 0.6}
    by_hand = {
        "porosity": 0.4408,
        "conductivity": 15.165,
        "suction": 258.23,
        "disconnectedness": 15.24,
    }
    expected = regional.water_balance(site | by_hand).soil_moisture
    for texture in ({"sand": 40, "clay": 20}, {"silt": 40, "clay": 20}):
        assert regional.water_balance(site | texture).soil_moisture == near(expected, abs=1e-4)


def test_canopy_from_leaves_or_greenness():
    assert regional.water_balance({**CLINTON, "leaf_area_index": 2}).canopy_density == near(
        1 - 1 / np.e
    )
    assert regional.water_balance({**CLINTON, "ndvi": 0.45}).canopy_density == near(0.5)

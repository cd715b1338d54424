"""Yield frequency, storm runoff, vegetation, change, and soil moisture before storms."""

import io

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats

import regional

from helpers import CLINTON, SANTA_PAULA, SOIL, STREAM, has, near, pulse_train

LEVELS = (0.02, 0.1, 0.5, 0.9, 0.98)
# E5: mi = 0.24 cm/h, mH = 2.54 cm, 75 storms a year.
E5 = {
    "annual_precipitation": 75 * 25.4,
    "storm_count": 75,
    "storm_duration": 25.4 / 2.4,
    "interstorm_duration": 1 / 7e-3,
    "potential_evaporation": 2,
    "canopy_density": 0,
}


@pytest.mark.parametrize(
    "climate",
    [
        CLINTON,
        SANTA_PAULA,
        {**SANTA_PAULA, "interstorm_duration": 1500},
        {**CLINTON, "storm_count": 900},
    ],
)
def test_annual_rain_matches_simulated_years(climate):
    shape, rng = climate.get("storm_depth_shape", 0.5), np.random.default_rng(0)
    count = climate.get(
        "storm_count",
        24
        * climate["season_length"]
        / (climate["storm_duration"] + climate["interstorm_duration"]),
    )
    years = rng.gamma(
        shape * rng.poisson(count, 10**6), climate["annual_precipitation"] / count / shape
    )
    result = regional.yield_frequency(climate, LEVELS, "silty loam")
    np.testing.assert_allclose(result.annual_rain, np.quantile(years, LEVELS), rtol=0.01, atol=0.1)
    assert (result.annual_yield.diff("probability") >= 0).all()


def test_a_years_yield_keeps_the_mean_storms():
    """E7 eqs 33 and 35 by hand: choose s, and find the rain and yield that go with it."""
    site = {
        **CLINTON,
        "canopy_density": 1.0,
        "retention_capacity": 0,
        "soil": "sandy loam",
        "storm_intensity": 0.01,
    }
    result = regional.yield_frequency(site, LEVELS)
    evaporation = 365 * 72 / (72 + 7.68) * 1.5  # a full canopy transpires at its potential
    np.testing.assert_allclose(result.annual_yield, result.annual_rain - evaporation, rtol=1e-6)


def test_lognormal_and_observed_rain():
    spread = np.sqrt(np.log(1 + 0.4**2))
    rain = stats.lognorm(spread, scale=544 * np.exp(-(spread**2) / 2))
    fitted = regional.yield_frequency(
        {**SANTA_PAULA, "precipitation_variation": 0.4}, rain="lognormal"
    )
    np.testing.assert_allclose(fitted.annual_rain, rain.ppf(fitted.probability))
    years = xr.DataArray(rain.rvs(40_000, random_state=0), dims="year")
    seen = regional.yield_frequency({**SANTA_PAULA, "yearly_precipitation": years}, rain="observed")
    np.testing.assert_allclose(seen.annual_rain, fitted.annual_rain, rtol=0.01)


def test_observed_rain_from_the_whole_years_of_a_series():
    rain = pulse_train(9.5, 24)
    years = rain.groupby("time.year").sum()[:-1]
    result = regional.yield_frequency(
        {"precipitation": rain, "potential_evaporation": 2}, rain="observed"
    )
    expected = np.quantile(years, [0.1, 0.5, 0.9], method="weibull")
    np.testing.assert_allclose(result.annual_rain / result.annual_rain[1], expected / expected[1])


def test_a_yearly_canopy_thins_in_dry_years_and_saves_their_yield():
    """E7 figure 8: from 0.04 to 0.58 about a mean of 0.38."""
    fixed, yearly = (
        regional.yield_frequency(SANTA_PAULA, LEVELS, "silty loam", canopy=c)
        for c in ("fixed", "yearly")
    )
    np.testing.assert_allclose(fixed.yearly_canopy_density, 0.39, atol=0.01)
    assert yearly.yearly_canopy_density[0] < 0.15 and 0.5 < yearly.yearly_canopy_density[-1] < 0.7
    assert (yearly.annual_yield >= fixed.annual_yield - 1e-6).all()


def test_a_fit_recovers_the_yield_curve_of_a_known_soil():
    k, c = 6e-10, 5.5
    suction = 0.745 * np.sqrt(0.35 / (k * 10 ** (0.15 + 0.065 * c + 0.035 * c * c)))
    truth = {
        **SANTA_PAULA,
        **dict(zip(SOIL, (3e9 * k, suction, c), strict=True)),
        "canopy_density": 0.3,
    }
    record = regional.yield_frequency(truth, np.arange(1, 40) / 40).annual_yield
    fit = regional.fit_yield(SANTA_PAULA, record.rename(probability="year"))
    again = regional.yield_frequency(SANTA_PAULA | dict(fit.data_vars))
    assert fit.yield_error < 1
    np.testing.assert_allclose(
        again.annual_yield, regional.yield_frequency(truth).annual_yield, atol=2
    )


@pytest.mark.parametrize(
    ("soil", "gravity", "sigma", "fractions"),
    [
        ("clay", 0.0621, 0.432, (0.49, 0.85)),
        ("clay loam", 0.174, 0.482, (0.37, 0.68)),
        ("silty loam", 0.746, 1.340, (0, 0.20)),
        ("sandy loam", 1.560, 1.220, (0, 0.01)),
    ],
)
def test_eaglesons_runoff_tables(soil, gravity, sigma, fractions):
    result = regional.storm_runoff(
        {**E5, "soil_moisture": xr.DataArray([0, 1], dims="s")}, soil=soil
    )
    np.testing.assert_allclose(result.gravity_parameter, [gravity, 2 * gravity], rtol=0.003)
    assert result.capillary_parameter[0] == near(sigma, rel=0.03)
    np.testing.assert_allclose(result.surface_runoff_fraction, fractions, atol=0.02)


@pytest.mark.parametrize("storage", [0, 8])
def test_storm_runoff_by_the_integral_matches_a_simulation(storage):
    site = {**E5, "soil_moisture": 0.4, "retention_capacity": 0, "depression_storage": storage}
    result = regional.storm_runoff(site, (2, 20, 80), (1, 20), "integral", "clay loam")
    rng = np.random.default_rng(0)
    i, t = rng.exponential(2.4, 4_000_000), rng.exponential(25.4 / 2.4, 4_000_000)
    sorptivity = np.sqrt((2 * result.capillary_parameter.item()) ** 3 * 2.4 * 25.4)
    excess = np.maximum(
        (i - 2.4 * result.gravity_parameter.item()) * t - sorptivity * np.sqrt(t / 2) - storage, 0
    )
    assert result.runoff_probability == near((excess > 0).mean(), rel=0.005)
    assert result.storm_runoff_mean == near(excess.mean(), rel=0.005)
    assert result.storm_runoff_variance == near(excess.var(), rel=0.02)
    np.testing.assert_allclose(
        result.storm_runoff_exceedance, [(excess > z).mean() for z in (2, 20, 80)], rtol=0.01
    )
    np.testing.assert_allclose(
        result.flood_volume, np.quantile(excess, [1 - 1 / 75, 1 - 1 / 1500]), rtol=0.02
    )
    assert result.infiltration == near(75 * (25.4 - excess.mean()), rel=0.005)


@pytest.mark.parametrize("storage", [0, 8])
def test_the_closed_form_is_a_scaled_product_of_exponentials(storage):
    site = {**E5, "soil_moisture": 0.4}
    chance = regional.storm_runoff(site, soil="clay").runoff_probability.item()
    result = regional.storm_runoff(site | {"depression_storage": storage}, soil="clay")
    rng, count = np.random.default_rng(1), 4_000_000
    excess = np.maximum(
        25.4 * rng.exponential(size=(2, count)).prod(0) * (rng.random(count) < chance) - storage, 0
    )
    assert result.storm_runoff_mean == near(excess.mean(), rel=0.005)
    assert result.storm_runoff_variance == near(excess.var(), rel=0.02)
    np.testing.assert_allclose(
        result.storm_runoff_exceedance, [(excess > z).mean() for z in (1, 10, 50)], rtol=0.01
    )


@pytest.mark.parametrize(
    ("climate", "coefficient", "productivity"), [(CLINTON, 0.9, 0.8), (SANTA_PAULA, 0.5, 0.38)]
)
def test_equilibrium_plant_coefficient_on_silty_loam(climate, coefficient, productivity):
    """E7 table 3, which gives one decimal, and its text."""
    result = regional.equilibrium_vegetation(climate, "silty loam")
    assert result.equilibrium_plant_coefficient == near(coefficient, abs=0.1)
    assert result.potential_productivity == near(coefficient, abs=0.1)
    assert result.productivity == near(productivity, abs=0.06)
    assert 0 < result.relative_productivity < 1


def test_similarity_parameters():
    result = regional.similarity({**E5, "retention_capacity": 0}, "clay")
    assert result.gravitational_infiltration_potential == near(0.124, rel=0.003)  # E5 table 1b
    assert result.capillary_infiltration_effectiveness == near(2 * 0.432, rel=0.03)
    assert result.potential_humidity == near(25.4 / (2 / 24 / 7e-3))
    assert result.recharge_potential == near(8766 * 8.28e-5 * 3600 / 1905)
    bare = [
        regional.similarity({**c, "canopy_density": 0}, "silty loam")
        for c in (CLINTON, {**SANTA_PAULA, "annual_precipitation": 200})
    ]
    assert [site.demand_controlled for site in bare] == [1, 0]


def test_similar_places_share_their_budget():
    """Double every depth and rate, and no dimensionless group changes."""
    site = {**SANTA_PAULA, **dict(zip(SOIL, (2, 900, 6), strict=True)), "retention_capacity": 1}
    doubled = {
        name: 2 * site[name]
        for name in (
            "annual_precipitation",
            "potential_evaporation",
            "conductivity",
            "suction",
            "retention_capacity",
        )
    }
    xr.testing.assert_allclose(
        regional.similarity(site), regional.similarity(site | doubled), rtol=1e-4
    )


def test_a_scenario_holds_the_climax_soil():
    climax = regional.climax_soil(CLINTON)
    held = {name: climax[f"climax_{name}"] for name in (*SOIL, "canopy_density")}
    wetter = regional.water_balance({**CLINTON, **held, "annual_precipitation": 1.2 * 1113})
    result = regional.scenario({**CLINTON, **STREAM}, rain_factor=1.2)
    assert result.runoff_scenario == near(wetter.runoff, rel=1e-4)
    assert result.runoff_change == near(
        wetter.runoff - regional.water_balance(CLINTON).runoff, rel=1e-3
    )
    assert (result.flood_change > 0).all()


@pytest.mark.parametrize("method", ["annual", "seasonal"])
def test_paving_and_clearing(method):
    site = {**CLINTON, "sand": 40, "clay": 20, "canopy_density": 0.9}
    paved = regional.scenario(site, impervious_fraction=0.3, method=method)
    lost = -paved.evapotranspiration_change
    assert lost == near(0.3 * (paved.evapotranspiration_scenario + lost))
    assert paved.runoff_change == near(lost, rel=1e-4)
    assert regional.scenario(site, canopy_density=0, method=method).evapotranspiration_change != 0
    assert regional.scenario(site, method=method).runoff_change == 0


def test_a_map_of_factors_is_matched_by_place():
    ds = xr.Dataset(CLINTON).assign(porosity=xr.DataArray([0.35, 0.35], {"x": [1, 2]}))
    result = regional.scenario(ds, rain_factor=xr.DataArray([1.5, 1], {"x": [2, 1]}))
    assert result.runoff_change.sel(x=1) == 0 and result.runoff_change.sel(x=2) > 300


def test_sensitivity_is_the_slope_of_the_balance():
    site = {**SANTA_PAULA, **dict(zip(SOIL, (2, 900, 6), strict=True)), "canopy_density": 0.3}
    result = regional.sensitivity(site)
    for name in ("annual_precipitation", "potential_evaporation", "conductivity", "canopy_density"):
        up, down = (
            regional.water_balance({**site, name: site[name] * np.exp(k)}).runoff
            for k in (1e-3, -1e-3)
        )
        assert result.runoff_sensitivity.sel(parameter=name) == near((up - down) / 2e-3, rel=0.01)


# DG eq 4.32 takes the intensity as printed.
DG_PAULA = {
    **SANTA_PAULA,
    "storm_intensity": 1,
    "storm_duration": 34.3,
    "interstorm_duration": 250,
    "potential_evaporation": 2.736,
    "canopy_density": 0.4,
}
DG_NASHUA = {
    **CLINTON,
    "storm_intensity": 0.84,
    "storm_duration": 7.7,
    "potential_evaporation": 1.512,
    "canopy_density": 0.8,
}


@pytest.mark.parametrize(
    ("site", "expected"),
    [
        ({**DG_PAULA, "soil": "silty loam"}, 0.32),
        ({**DG_NASHUA, "soil": "clay loam"}, 0.42),
        ({**DG_PAULA, "porosity": 0.3, **dict(zip(SOIL, (0.44, 6500, 5.15), strict=True))}, 0.56),
    ],
)
def test_the_regression_for_mean_moisture(site, expected):
    assert regional.antecedent_moisture(site, "regression").antecedent_moisture == near(
        expected, abs=0.01
    )


FIGURE_A2 = """
mi   tr   tb  ep     kv  M   K    suction n    m     Z     mean  spread
0.1  34.3 250 0.011  1   0.7 0.36 166     0.35 0.667 219.2 0.332 0.1326
0.1  34.3 250 0.011  1   0.7 0.75 200     0.25 2     243.4 0.169 0.0955
0.1  34.3 250 0.011  1   0.7 0.03 25      0.45 0.222 33.7  0.464 0.1804
0.4  4    16  0.004  1   0.7 0.36 166     0.35 0.667 93.8  0.698 0.0832
1    2    6   0.005  1   0.7 0.75 200     0.25 2     72.4  0.601 0.1098
1    1    5   0.003  1   0.7 0.36 166     0.35 0.667 49.0  0.772 0.0619
1    1    5   0.003  1   0.7 0.36 250     0.35 0.667 60.5  0.781 0.0573
1    1    5   0.003  1   0.7 0.36 166     0.30 0.667 52.8  0.759 0.0618
1    1    5   0.003  1   0.7 0.36 166     0.40 0.667 45.8  0.777 0.0596
1    1    5   0.003  1   0.5 0.36 166     0.35 0.667 49.0  0.764 0.0658
1    1    5   0.003  1   0.3 0.36 166     0.35 0.667 49.0  0.772 0.0661
1    1    5   0.003  1.2 0.7 0.36 166     0.35 0.667 49.0  0.769 0.0602
1    1    5   0.002  1   0.7 0.36 166     0.35 0.667 49.3  0.777 0.0631
1    1.5  5   0.005  1   0.7 0.36 166     0.35 0.667 61.3  0.794 0.0606
0.5  1    5   0.005  1   0.7 0.36 166     0.35 0.667 47.4  0.718 0.0620
"""


def test_simulated_moisture_matches_figure_a2():
    """The printed cases rest on 2,000 draws each, so not all are met as closely as most."""
    case = pd.read_csv(io.StringIO(FIGURE_A2), sep=r"\s+")
    sites = {
        "storm_intensity": 10 * case.mi,
        "storm_duration": case.tr,
        "interstorm_duration": case.tb,
        "potential_evaporation": 240 * case.ep,
        "plant_coefficient": case.kv,
        "canopy_density": case.M,
        "porosity": case.n,
        **dict(zip(SOIL, (10 * case.K, 10 * case.suction, 3 + 2 / case.m), strict=True)),
    }
    result = regional.antecedent_moisture(
        pd.DataFrame(sites).assign(annual_precipitation=1000), events=40_000
    )
    depth = abs(result.layer_depth.values / 10 / case.Z - 1)
    mean = abs(result.antecedent_moisture.values - case["mean"])
    spread = abs(result.antecedent_moisture_spread.values / case.spread - 1)
    print(depth.round(3).values, mean.round(3).values, spread.round(2).values)
    assert ((depth < 0.01) & (mean < 0.01) & (spread < 0.2)).sum() >= 9
    assert depth.max() < 0.02 and mean.max() < 0.02 and spread.max() < 0.2


def test_the_beta_fit_and_the_histogram_have_the_simulated_moments():
    result = regional.antecedent_moisture(SANTA_PAULA, soil="silty loam")
    beta = stats.beta(result.beta_r, result.beta_t - result.beta_r)
    assert beta.mean() == near(result.antecedent_moisture)
    assert beta.std() == near(result.antecedent_moisture_spread)
    histogram = result.antecedent_moisture_density / 20
    assert histogram.sum() == near(1)
    assert (histogram * result.saturation).sum() == near(result.antecedent_moisture, abs=0.005)


def test_the_simulation_is_seeded():
    first, again, other = (regional.antecedent_moisture(CLINTON, seed=seed) for seed in (1, 1, 2))
    xr.testing.assert_identical(first, again)
    assert first.antecedent_moisture != other.antecedent_moisture and not has(
        first.status, "not_converged"
    )

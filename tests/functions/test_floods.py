"""Flood frequency and the unit hydrograph."""

import numpy as np
import pytest
import xarray as xr
from scipy import integrate, special, stats

import regional

from helpers import CLINTON, SANTA_PAULA, STREAM, climates, has, near, reference

NAMES = (
    "area length_ratio stream_length kinematic_parameter storm_intensity storm_duration "
    "storm_count conductivity suction porosity disconnectedness soil_moisture"
).split()
PAULA = dict(
    zip(NAMES, (103.6, 2.3, 16.9, 1, 1, 34.3, 15.7, 0.44, 6500, 0.3, 5.15, 0.55), strict=True)
)
NASHUA = dict(
    zip(NAMES, (277, 3, 22, 1.5, 0.84, 7.7, 109, 0.17, 14000, 0.35, 4.75, 0.72), strict=True)
)
DAVIDSON = dict(zip(NAMES, (104.6, 2.41, 8.8, 1, 10 / 2.46, 1 / 0.19, 24), strict=False))


@pytest.mark.parametrize("method", ["exact", "published"])
def test_reference_table(method):
    table, periods = reference("flood_frequency"), (2, 10, 100, 1000)
    result = regional.flood_frequency(table, periods, method)
    expected = table[[f"expected_{method}_{period}" for period in periods]].T
    np.testing.assert_allclose(result.flood, expected, rtol=0.003)
    assert (has(result.status, "no_flood") == (expected == 0).any()).all()


@pytest.mark.parametrize(
    ("basin", "method", "expected"),
    [
        (PAULA, "published", (26.0, 61.0, 117.7)),
        (PAULA, "exact", (55.4, 97.8, 160.0)),
        (NASHUA, "published", (86.6, 158.8, 271.8)),
        (NASHUA, "exact", (187.8, 276.0, 404.0)),
        ({**DAVIDSON, "phi_index": 10.5}, "phi_index", (101.3, 278.4, 534.5)),
    ],
)
def test_the_papers_basins(basin, method, expected):
    result = regional.flood_frequency(basin, method=method, series="exceedance")
    np.testing.assert_allclose(result.flood, expected, rtol=0.003)


def simulated_peaks(basin, count, moisture=None, storage=0.0, impervious=0.0):
    """Storm by storm, in m³/s, straight from the report's equations."""
    rng, area, tr = np.random.default_rng(7), basin["area"], basin["storm_duration"]
    s = basin["soil_moisture"] if moisture is None else moisture
    reduction = 1 - np.exp(-1.1 * tr**0.25) + np.exp(-1.1 * tr**0.25 - 0.003861 * area)
    i, t = (
        rng.exponential(reduction * basin["storm_intensity"] / 10, count),
        rng.exponential(tr, count),
    )
    k, psi, c = basin["conductivity"] / 10, basin["suction"] / 10, basin["disconnectedness"]
    phi = 0.6 * special.hyp2f1(-(c + 1) / 2, 1, 8 / 3, 1 - s)
    sorptivity = (
        2 * (1 - s) * np.sqrt(5 * basin["porosity"] * k * psi * phi * (c - 3) / (6 * np.pi))
    )
    surplus = np.maximum(i - k * (1 + s**c) / 2, 1e-12)
    wet_time = np.maximum(t - sorptivity**2 / (2 * surplus**2), 1e-12)
    excess = np.maximum(surplus * t - sorptivity * np.sqrt(t / 2), 1e-30)
    k1 = (
        (area * basin["length_ratio"]) ** 0.4
        * basin["kinematic_parameter"] ** 0.6
        / basin["stream_length"]
    )

    def peak(ie, te):
        u = np.clip(0.871 * k1 * ie**0.4 * te / 2, 0, 1)
        return ie * u * (2 - u) * area / 0.36

    pervious = peak(excess / wet_time, wet_time * (1 - storage / 10 / excess))
    return (1 - impervious) * pervious + impervious * peak(i, t)


@pytest.mark.parametrize("basin", [PAULA, NASHUA])
def test_exact_floods_match_simulated_annual_maxima(basin):
    years = int(4e6 / basin["storm_count"])
    counts = np.random.default_rng(3).poisson(basin["storm_count"], years)
    maxima = np.maximum.reduceat(simulated_peaks(basin, counts.sum()), np.cumsum(counts) - counts)
    expected = np.quantile(maxima, [0.5, 0.9, 0.99])
    np.testing.assert_allclose(regional.flood_frequency(basin).flood, expected, rtol=0.02)


def test_storage_and_pavement_match_a_simulation():
    peaks = simulated_peaks(PAULA, 3_000_000, storage=15, impervious=0.2)
    expected = np.quantile(peaks, 1 - 1 / (15.7 * np.array([2, 10, 100])))
    basin = {**PAULA, "depression_storage": 15, "impervious_fraction": 0.2}
    np.testing.assert_allclose(
        regional.flood_frequency(basin, series="exceedance").flood, expected, rtol=0.015
    )


def test_floods_over_the_moisture_distribution_match_a_simulation():
    basin = {**PAULA, **SANTA_PAULA, "canopy_density": 0.4, "storm_duration": 34.3}
    fit = regional.antecedent_moisture(basin)
    moisture = stats.beta(fit.beta_r, fit.beta_t - fit.beta_r).rvs(1_500_000, random_state=1)
    peaks = simulated_peaks(basin, len(moisture), moisture)
    result = regional.flood_frequency(basin, series="exceedance", moisture="distribution")
    np.testing.assert_allclose(
        result.flood, np.quantile(peaks, 1 - 1 / (15.7 * np.array([2, 10, 100]))), rtol=0.02
    )


@pytest.mark.parametrize("method", ["exact", "published", "phi_index", "seasonal"])
@pytest.mark.parametrize("series", ["annual_maximum", "exceedance"])
def test_floods_rise_with_the_return_period(method, series):
    soil = "auto" if method == "seasonal" else "climax"
    result = regional.flood_frequency(
        climates(400, 3), (1.5, 2, 10, 100, 1e4), method, soil, series
    )
    assert result.flood.notnull().all()
    assert (result.flood.diff("return_period") >= 0).all()
    rising = result.flood.where(result.flood > 0)
    assert not ((result.flood_lower > rising) | (result.flood_upper < rising)).any()


def test_a_length_from_area_is_flagged():
    unknown = regional.flood_frequency({**CLINTON, "area": 100})
    known = regional.flood_frequency({**CLINTON, "area": 100, "stream_length": 0.7 * 100**0.57})
    np.testing.assert_allclose(unknown.flood, known.flood)
    assert has(unknown.status, "length_from_area") and not has(known.status, "length_from_area")
    assert has(regional.flood_frequency({**CLINTON, "area": 1e5}).status, "area_out_of_range")


def test_unit_hydrograph_follows_the_reports_densities():
    """DG eqs 2.20-2.26, with their printed constants."""
    result = regional.unit_hydrograph({**STREAM, "effective_intensity": 5.0})
    pi = 12**2.5 / (0.5 * 100 * 2.3)
    assert result.unit_peak == near(0.871 / pi**0.4)
    assert result.time_to_peak == near(0.585 * pi**0.4)
    for p, qp, tp in zip(
        result.probability, result.unit_peak_quantile, result.time_to_peak_quantile, strict=True
    ):
        assert integrate.quad(lambda q: 3.534 * pi * q**1.5 * np.exp(-1.412 * pi * q**2.5), 0, qp)[
            0
        ] == near(p, abs=0.003)
        assert integrate.quad(
            lambda t: 0.656 * pi * t**-3.5 * np.exp(-0.262 * pi * t**-2.5), 0.01, tp
        )[0] == near(p, abs=0.003)
    storms = np.random.default_rng(0).exponential(0.5, 400_000)
    simulated = np.quantile(0.871 * (storms * 100 * 2.3) ** 0.4 / 12, result.probability)
    np.testing.assert_allclose(result.unit_peak_quantile, simulated, rtol=0.01)


def test_geomorphologic_unit_hydrograph():
    basin = {"area": 104.6, "stream_length": 8.8, "length_ratio": 2.41, "velocity": 2.0}
    result = regional.unit_hydrograph(basin | {"bifurcation_ratio": 3.96, "area_ratio": 4.8})
    assert result.geomorphologic_peak == near(0.4346, rel=1e-3)  # by hand
    assert result.geomorphologic_time_to_peak == near(1.2468, rel=1e-3)


@pytest.mark.parametrize("duration", [1.5, 30])
def test_a_storms_hydrograph_holds_its_excess(duration):
    hours = np.linspace(0, 80, 8001)
    result = regional.storm_hydrograph({**PAULA, **SANTA_PAULA}, 25, duration, hours)
    depth = result.discharge.integrate("hours") * 3600 / 103.6e3
    assert depth == near(result.rainfall_excess, rel=1e-3)
    assert result.discharge.max() == near(result.peak_discharge, rel=1e-3)
    assert result.discharge[0] == 0 and 0 < result.rainfall_excess < 25 * duration


def test_one_return_period_may_be_a_plain_number():
    result = regional.flood_frequency(xr.Dataset(PAULA), 100, series="exceedance")
    assert result.flood.sel(return_period=100) == near(160.0, rel=0.003)

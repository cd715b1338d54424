"""The Gaussian process against its textbook formulas, and on errors drawn from it."""

import numpy as np
import pytest

from regional.gauges.places import Places, pairs_of, upstream_spans
from regional.gauges.process import Evidence, Parameters, Process, refitted

TRUE = Parameters(0.1, 0.2, 0.2, 0.3, 0.1, 500.0, 100.0, 8.0, 1.0, 1.0)


def covariance_by_hand(table, p):
    """The five terms for basins that are not nested, with chords from the haversine formula."""
    lon, lat, rain = *np.radians([table["lon"], table["lat"]]), table["annual_precipitation"]

    def differences(x):
        return np.subtract.outer(x, x)

    east = np.outer(np.cos(lat), np.cos(lat)) * np.sin(differences(lon) / 2) ** 2
    km = 2 * 6371 * np.sqrt(np.sin(differences(lat) / 2) ** 2 + east)
    aridity = 365.25 * table["potential_evaporation"] / rain
    scaled = np.log(table["area"]) / p.area, np.log(aridity) / p.dryness, np.log(rain) / p.rain
    alike = np.exp(-np.sqrt(sum(differences(each) ** 2 for each in scaled)))
    return (
        np.exp(-((km / 2500) ** 2)) * (p.regional + p.similarity * alike)
        + p.far * np.exp(-km / p.far_range)
        + p.near * np.exp(-km / p.near_range) * alike
        + p.river * np.eye(len(km))
    )


def drawn(count, parameters=TRUE, seed=0):
    rng = np.random.default_rng(seed)
    table = {
        "lon": rng.uniform(0, 15, count),
        "lat": rng.uniform(0, 15, count),
        "potential_evaporation": 3,
    }
    table |= {
        "area": 10 ** rng.uniform(1, 4, count),
        "annual_precipitation": rng.uniform(500, 2000, count),
    }
    places, noise = Places.of(table), rng.uniform(0.01, 0.1, (2, count))
    covariance = covariance_by_hand(table, parameters)
    errors = rng.multivariate_normal(np.zeros(count), covariance, 2) + rng.normal(0, np.sqrt(noise))
    return Evidence(places, errors, noise), covariance


def test_predictions_are_the_conditional_normal():
    evidence, k = drawn(60)
    learned = Process(TRUE, evidence.take(np.arange(40))).at(evidence.places.take(slice(40, None)))
    for q in range(2):
        gain = np.linalg.solve(k[:40, :40] + np.diag(evidence.noise[q, :40]), k[:40, 40:]).T
        np.testing.assert_allclose(learned.error[q], gain @ evidence.errors[q, :40], atol=1e-4)
        np.testing.assert_allclose(
            learned.variance[q], np.diag(k[40:, 40:] - gain @ k[:40, 40:]), atol=1e-4
        )


def test_leaving_out_equals_solving_without():
    evidence = drawn(30)[0]
    left_out = Process(TRUE, evidence).left_out()
    without = Process(TRUE, evidence.take(np.arange(1, 30))).at(evidence.places.take([0]))
    np.testing.assert_allclose(np.array(left_out)[..., :1], np.array(without), atol=1e-4)


@pytest.mark.parametrize("scale", [0.3, 3.0])
def test_many_gauges_move_the_parameters_and_few_do_not(scale):
    local = Parameters(*(scale * np.array(TRUE[:5])), *TRUE[5:])
    evidence = drawn(400, local)[0]
    assert refitted(TRUE, evidence.take(np.arange(10))) == TRUE
    assert abs(np.log(refitted(TRUE, evidence).total / local.total)) < 0.6 * abs(np.log(scale))


def test_spans_tell_which_reaches_are_nested():
    rng = np.random.default_rng(1)
    parent = np.array([rng.integers(-1, k) for k in range(200)])
    above = np.eye(200, dtype=bool)
    for reach in range(200):
        if parent[reach] >= 0:
            above[reach] |= above[parent[reach]]
    area = above.sum(0)
    places = Places.of({"annual_precipitation": np.ones(200), "area": area}, upstream_spans(parent))
    expected = (1.0 * above.T @ above) / np.sqrt(np.outer(area, area))
    np.testing.assert_allclose(pairs_of(places, places).shared, expected, atol=1e-12)

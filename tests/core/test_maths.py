"""The compiled elementary functions against SciPy's, and soil integrals against quadrature."""

import numba
import numpy as np
import pytest
from scipy import integrate, special

from regional.core.papers import evapotranspiration, soil
from regional.core.simd import maths
from regional.core.simd.lanes import WIDTH
from regional.core.simd.tables import load, run, store


@numba.njit(error_model="numpy")
def _all_functions(table, given, wanted):
    for at in range(0, table.shape[1], WIDTH):
        x, shape = load(table, given, at)
        values = maths.exp(-x), maths.log(x), maths.log_gamma(x + 1), maths.erfcx(x)
        store(table, wanted, at, (*values, maths.gamma_cdf(shape, x)))


def test_compiled_functions_match_scipy():
    x = np.geomspace(1e-8, 600, 5001)
    shape = np.random.default_rng(0).uniform(0.02, 20, x.size)
    exp, log, log_gamma, erfcx, gamma_cdf = run(_all_functions, (x, shape), (1,) * 5)
    np.testing.assert_allclose(exp, np.exp(-x), rtol=1e-11)
    np.testing.assert_allclose(log, np.log(x), atol=1e-11)
    np.testing.assert_allclose(log_gamma, special.gammaln(x + 1), atol=1e-10)
    np.testing.assert_allclose(erfcx, special.erfcx(x), rtol=1e-10)
    np.testing.assert_allclose(gamma_cdf, special.gammainc(shape, x), atol=1e-9)


@pytest.mark.parametrize("c", [3.2, 5.0, 12.0, 25.0])
@pytest.mark.parametrize("s", [0.0, 0.3, 1.0])
def test_diffusivities_match_their_integrals(c, s):
    d = (c + 1) / 2
    sorption = integrate.quad(lambda u: (s + (1 - s) * u) ** d * u ** (2 / 3), 0, 1)[0]
    assert soil.sorption_diffusivity(c, s) == pytest.approx(sorption, rel=2e-5)
    assert soil.desorption_diffusivity(c) == pytest.approx(1.85 * special.beta(d + 1, 1.85))


@numba.njit(error_model="numpy")
def _in_single_precision(table, given, wanted):
    for at in range(0, table.shape[1], WIDTH):
        x, density, kv = maths.single(load(table, given, at))
        values = maths.exp(-x), maths.log(x), maths.one_minus_exp(x), maths.log1p(x), maths.erfcx(x)
        bare = evapotranspiration.bare_soil_efficiency(x, density, kv)
        store(table, wanted, at, maths.double((*values, bare)))


def test_single_precision_keeps_six_digits_even_of_small_results():
    x, rng = np.geomspace(1e-12, 1e6, 5001).astype("f4").astype(float), np.random.default_rng(0)
    density, kv = rng.uniform(0, 1, x.size), rng.uniform(-0.3, 2, x.size).clip(0)
    exp, log, rest, log1p, erfcx, bare = run(_in_single_precision, (x, density, kv), (1,) * 6)
    np.testing.assert_allclose(exp, np.exp(-x), rtol=1e-5, atol=1e-37)
    np.testing.assert_allclose(log, np.log(x), rtol=1e-6)
    np.testing.assert_allclose(rest, -np.expm1(-x), rtol=2e-6)
    np.testing.assert_allclose(log1p, np.log1p(x), rtol=1e-6)
    np.testing.assert_allclose(erfcx, special.erfcx(x), rtol=2e-6)
    # This is the paper's own form of the equation, in double precision.
    share, decay = evapotranspiration.shortfall(x, density, kv, 0.0)
    assert (abs(bare - (1 - share * np.exp(-decay))) < 3e-6 * np.minimum(np.sqrt(x), 1)).all()


def test_a_cell_with_the_default_storm_shape_does_not_depend_on_its_neighbours():
    x = np.geomspace(1e-8, 600, 640)
    alone, mixed = (
        run(_all_functions, (x, np.resize(shapes, x.size)), (1,) * 5)[-1]
        for shapes in ([0.5], [0.5, 2.0])
    )
    np.testing.assert_allclose(alone, special.gammainc(0.5, x), atol=1e-9)
    np.testing.assert_array_equal(alone[::2], mixed[::2])

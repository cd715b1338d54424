"""The distribution of a year's rain, as a multiple of the mean (E7 eq 30)."""

import numpy as np
from scipy.special import gammainc, gammaln, ndtri

from ..arrays import Real
from ..simd.maths import some
from ..simd.search import advance, begin

_TERMS = np.arange(40)[:, None]


def poisson_gamma_cdf(x: Real, storm_count: Real, shape: Real) -> Real:
    """Give the probability that annual rain is below x times its mean.

    The number of storms is Poisson, and their depths follow a gamma distribution.
    """
    # For large counts the terms vary slowly, so it is enough to sum every few of them.
    reach = 6 * np.sqrt(storm_count) + 4
    stride = np.ceil(2 * reach / len(_TERMS))
    counts = np.maximum(np.floor(storm_count - reach), 1) + stride * _TERMS
    weights = stride * np.exp(counts * np.log(storm_count) - storm_count - gammaln(counts + 1))
    below = gammainc(counts * shape, storm_count * shape * x)
    return np.exp(-storm_count) + (weights * below).sum(0)


def poisson_gamma_variation(storm_count: Real, shape: Real) -> Real:
    """Give the coefficient of variation of annual rain in the Poisson-gamma model."""
    return np.sqrt((1 + 1 / shape) / storm_count)


def poisson_gamma_quantile(probability: float, storm_count: Real, shape: Real) -> Real:
    # This is the standard deviation of the square root of rain, which is nearly normal.
    spread = poisson_gamma_variation(storm_count, shape) / 2
    rains = np.exp(-storm_count) < probability
    search = begin(1 + spread * ndtri(probability) - spread**2, 0.0, 100.0, 1 / spread, rains)
    while some(search.active):
        reached = np.clip(poisson_gamma_cdf(search.x**2, storm_count, shape), 1e-300, 1 - 1e-15)
        search = advance(search, ndtri(reached) - ndtri(probability), 1e-7)
    return np.where(rains, search.x**2, 0.0)


def lognormal_quantile(probability: float, variation: Real) -> Real:
    variance = np.log1p(variation**2)
    return np.exp(np.sqrt(variance) * ndtri(probability) - variance / 2)

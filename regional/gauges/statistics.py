"""Statistics of gauge records, and the spreading of their errors to places without gauges."""

import numpy as np
from scipy.special import gamma

from ..core.simd.tables import Array

REACH = 200.0  # km over which a gauge's say falls by a factor e


def flood_quantiles(peaks: Array, return_periods: Array) -> Array:
    """The generalised extreme value distribution, fitted by L-moments (Hosking et al. 1985)."""
    x, n = np.sort(peaks), len(peaks)
    rank = np.arange(n)
    b0, b1, b2 = (
        np.mean(w * x) for w in (1, rank / (n - 1), rank * (rank - 1) / ((n - 1) * (n - 2)))
    )
    if x[0] == x[-1]:
        return np.full(len(return_periods), b0)
    c = (2 * b1 - b0) / (3 * b2 - b0) - np.log(2) / np.log(3)
    k = 7.8590 * c + 2.9554 * c * c or 1e-9
    scale = (2 * b1 - b0) * k / (gamma(1 + k) * (1 - 2**-k))
    return b0 + scale / k * (gamma(1 + k) - (-np.log1p(-1 / return_periods)) ** k)


def spread_errors(errors: Array, distances: Array) -> Array:
    """The correction at each place, from `distances` (places, gauges) in km.

    It is a weighted mean of the gauges' errors in which no error at all counts as one more
    gauge: a lone gauge corrects by half, and the correction fades far from all of them.
    """
    weights = np.exp(-distances / REACH)
    return weights @ errors / (weights.sum(1) + 1)

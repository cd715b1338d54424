"""Elementary functions for the equations.

Called from Python, each is NumPy's or SciPy's. Compiled, each is a branch-free form for
`lanes`, good to about 1e-11, because the C library's functions take one number at a time.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numba.extending import overload
from numpy.polynomial import Chebyshev, Polynomial
from scipy import special

from ..arrays import Real
from . import lanes

TINY = 1e-300


def _compiles_to(implementation: Callable[..., Any]) -> Callable[[Any], Callable[..., Any]]:
    def register(function: Any) -> Callable[..., Any]:
        options = {"error_model": "numpy", "forceinline": True}
        overload(function, jit_options=options, strict=False)(lambda *_: implementation)
        return function

    return register


@_compiles_to(lambda test, a, b: lanes.select(test, a, b))
def where(test: Real, a: Real, b: Real) -> Real:
    return np.where(test, a, b)


@_compiles_to(lambda value, like: lanes.repeat(value))
def uniform(value: Real, like: Real) -> Real:
    """Repeat `value` for every cell of `like`."""
    return np.zeros(np.shape(like)) + value


@_compiles_to(lambda test: lanes.any_lane(test))
def some(test: Real) -> bool:
    return bool(np.any(test))


@_compiles_to(lambda a, b: lanes.select(a < b, b, a))
def maximum(a: Real, b: Real) -> Real:
    return np.maximum(a, b)


@_compiles_to(lambda a, b: lanes.select(a > b, b, a))
def minimum(a: Real, b: Real) -> Real:
    return np.minimum(a, b)


@_compiles_to(lambda x, low, high: minimum(maximum(x, low), high))
def clip(x: Real, low: Real, high: Real) -> Real:
    return np.clip(x, low, high)


@_compiles_to(lambda x: lanes.square_root(x))
def sqrt(x: Real) -> Real:
    return np.sqrt(x)


def _series(function: Callable[[Real], Real], degree: int, low: float, high: float) -> Any:
    """Give the coefficients of a near-minimax polynomial of this degree, highest power first."""
    fit = Chebyshev.interpolate(function, degree, domain=(low, high))
    return tuple(fit.convert(kind=Polynomial).coef[::-1])


_EXP_SERIES = (*_series(lambda x: np.expm1(x) / x, 7, -0.3466, 0.3466), 1.0)
_LOG_SERIES = _series(lambda w: 2 * np.arctanh(np.sqrt(w)) / np.sqrt(w), 5, 0.0, 0.0295)
_STIRLING = (-691 / 360360, 1 / 1188, -1 / 1680, 1 / 1260, -1 / 360, 1 / 12)
_LN2 = math.log(2)


def _exp(x: Real) -> Real:
    held = clip(x, -708.0, 708.0)
    twos = lanes.floor(held * (1 / _LN2) + 0.5)
    value = lanes.horner(held - twos * _LN2, _EXP_SERIES) * lanes.power_of_two(twos)
    return where(x < -708.0, 0.0, value)


@_compiles_to(_exp)
def exp(x: Real) -> Real:
    return np.exp(x)


def _log(x: Real) -> Real:
    x = clip(x, TINY, 1e300)
    twos = lanes.binary_exponent(x * math.sqrt(2))
    near_one = x * lanes.power_of_two(-twos)
    z = (near_one - 1) / (near_one + 1)
    return twos * _LN2 + z * lanes.horner(z * z, _LOG_SERIES)


@_compiles_to(_log)
def log(x: Real) -> Real:
    """Give the natural logarithm, clipped so that it is finite: log(0) is about -691."""
    return np.log(np.clip(x, TINY, 1e300))


@_compiles_to(lambda x, y: exp(y * log(x)))
def power(x: Real, y: Real) -> Real:
    return np.maximum(x, TINY) ** y


def _log_gamma(x: Real) -> Real:
    z = x + 6
    inverse = 1 / z
    stirling = (z - 0.5) * log(z) - z + inverse * lanes.horner(inverse * inverse, _STIRLING)
    steps = x * (x + 1) * (x + 2) * (x + 3) * (x + 4) * (x + 5)
    return stirling + 0.5 * math.log(2 * math.pi) - log(steps)


@_compiles_to(_log_gamma)
def log_gamma(x: Real) -> Real:
    return special.gammaln(x)


def _smooth_erfcx(t: Real) -> Real:
    x = 3 * (1 + t) / (1 - t)
    return special.erfcx(x) * (x + 3)


_ERFCX = _series(_smooth_erfcx, 19, -1.0, 1.0)


def _erfcx(x: Real) -> Real:
    inverse = 1 / (x + 3)
    return lanes.horner(1 - 6 * inverse, _ERFCX) * inverse


@_compiles_to(_erfcx)
def erfcx(x: Real) -> Real:
    """Give the scaled complementary error function exp(x²)·erfc(x), for x >= 0."""
    return special.erfcx(x)


def _gamma_cdf(shape: Real, x: Real) -> Real:
    x = minimum(x, 30 + 3 * shape)
    term = total = uniform(1, x)
    divisor = shape
    while some(term > 1e-12 * total):
        divisor = divisor + 1
        term = where(term > 1e-12 * total, term * x / divisor, 0.0)
        total = total + term
    return minimum(total * exp(shape * log(x) - x - log_gamma(shape + 1)), 1.0)


@_compiles_to(_gamma_cdf)
def gamma_cdf(shape: Real, x: Real) -> Real:
    """The regularised lower incomplete gamma function."""
    return special.gammainc(shape, x)

"""Elementary functions for the equations.

Called from Python, each is NumPy's or SciPy's. Compiled, each is a branch-free form for
`lanes`, because the C library's functions take one number at a time. The compiled forms are good to
about 1e-11, or to about 1e-6 in single precision.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numba.extending import overload
from numpy.polynomial import Chebyshev, Polynomial
from scipy import special

from ..arrays import Real
from . import lanes
from .linking import LinkedOnly

TINY = 1e-300


def _compiles_by(choose: Callable[..., Any]) -> Callable[[Any], Callable[..., Any]]:
    """Compile a function to the one that `choose` gives for the types of its arguments."""

    def register(function: Any) -> Callable[..., Any]:
        options = {"error_model": "numpy", "forceinline": True, "pipeline_class": LinkedOnly}
        overload(function, jit_options=options, strict=False)(choose)
        return function

    return register


def _compiles_to(implementation: Callable[..., Any]) -> Callable[[Any], Callable[..., Any]]:
    return _compiles_by(lambda *_: implementation)


@_compiles_to(lambda test, a, b: lanes.select(test, a, b))
def where(test: Real, a: Real, b: Real) -> Real:
    return np.where(test, a, b)


@_compiles_to(lambda value, like: lanes.repeat(value, like))
def uniform(value: Real, like: Real) -> Real:
    """Repeat `value` for every cell of `like`."""
    return np.zeros(np.shape(like)) + value


@_compiles_to(lambda fields: lanes.to_singles(fields))
def single(fields: Any) -> Any:
    """Convert a value, or all fields of a tuple, to single precision. From Python, do nothing."""
    return fields


@_compiles_to(lambda fields: lanes.to_doubles(fields))
def double(fields: Any) -> Any:
    """Undo `single`."""
    return fields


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


def _smooth_erfcx(t: Real) -> Real:
    x = 3 * (1 + t) / (1 - t)
    return special.erfcx(x) * (x + 3)


class _Precision(NamedTuple):
    """This holds the series and the limits for one type of float."""

    exp: tuple[float, ...]
    log: tuple[float, ...]
    erfcx: tuple[float, ...]
    largest_log: float
    smallest: float


def _precision(exp: int, log: int, erfcx: int, largest_log: float, smallest: float) -> _Precision:
    return _Precision(
        _series(special.exprel, exp, -0.3466, 0.3466),
        _series(lambda w: 2 * np.arctanh(np.sqrt(w)) / np.sqrt(w), log, 0.0, 0.0295),
        _series(_smooth_erfcx, erfcx, -1.0, 1.0),
        largest_log,
        smallest,
    )


_DOUBLE, _SINGLE = _precision(7, 5, 19, 708.0, TINY), _precision(4, 2, 9, 87.0, 1e-37)
_STIRLING = (-691 / 360360, 1 / 1188, -1 / 1680, 1 / 1260, -1 / 360, 1 / 12)
_LN2 = math.log(2)


def _by_precision(build: Callable[[_Precision], Any]) -> Callable[[Any], Callable[..., Any]]:
    return _compiles_by(lambda *kinds: build(_SINGLE if lanes.singles in kinds else _DOUBLE))


def _exp(precision: _Precision) -> Callable[[Real], Real]:
    series, largest = (*precision.exp, 1.0), precision.largest_log

    def compiled(x: Real) -> Real:
        held = clip(x, -largest, largest)
        twos = lanes.floor(held * (1 / _LN2) + 0.5)
        value = lanes.horner(held - twos * _LN2, series) * lanes.power_of_two(twos)
        return where(x < -largest, 0.0, value)

    return compiled


@_by_precision(_exp)
def exp(x: Real) -> Real:
    return np.exp(x)


def _complement(precision: _Precision) -> Callable[[Real], Real]:
    series, largest = precision.exp, precision.largest_log

    def compiled(x: Real) -> Real:
        held = minimum(x, largest)
        twos = lanes.floor(0.5 - held * (1 / _LN2))
        rest, scale = -held - twos * _LN2, lanes.power_of_two(twos)
        return (1 - scale) - scale * rest * lanes.horner(rest, series)

    return compiled


@_by_precision(_complement)
def one_minus_exp(x: Real) -> Real:
    """Give 1 - exp(-x) for x >= 0. It keeps its digits when x is small."""
    return -np.expm1(-x)


def _log(precision: _Precision) -> Callable[[Real], Real]:
    series, smallest = precision.log, precision.smallest

    def compiled(x: Real) -> Real:
        x = clip(x, smallest, 1 / smallest)
        twos = lanes.binary_exponent(x * math.sqrt(2))
        near_one = x * lanes.power_of_two(-twos)
        z = (near_one - 1) / (near_one + 1)
        return twos * _LN2 + z * lanes.horner(z * z, series)

    return compiled


@_by_precision(_log)
def log(x: Real) -> Real:
    """Give the natural logarithm, clipped so that it is finite.

    log(0) is about -691, or -85 in single precision.
    """
    return np.log(np.clip(x, TINY, 1e300))


def _log1p(x: Real) -> Real:
    rounded = 1 + x
    return log(rounded) + (x - (rounded - 1)) / rounded


@_compiles_to(_log1p)
def log1p(x: Real) -> Real:
    """Give log(1 + x). It keeps its digits when x is small."""
    return np.log1p(x)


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


def _erfcx(precision: _Precision) -> Callable[[Real], Real]:
    series = precision.erfcx

    def compiled(x: Real) -> Real:
        inverse = 1 / (x + 3)
        return lanes.horner(1 - 6 * inverse, series) * inverse

    return compiled


@_by_precision(_erfcx)
def erfcx(x: Real) -> Real:
    """Give the scaled complementary error function exp(x²)·erfc(x), for x >= 0."""
    return special.erfcx(x)


def _gamma_cdf(shape: Real, x: Real) -> Real:
    # The default shape of storm depths is 1/2. The function is then erf(sqrt(x)).
    half, erf = shape == 0.5, maximum(1 - exp(-x) * erfcx(sqrt(x)), 0.0)
    if not some(~half):
        return erf
    x = minimum(x, 30 + 3 * shape)
    term = total = uniform(1, x)
    divisor = shape
    while some(term > 1e-12 * total):
        divisor = divisor + 1
        term = where(term > 1e-12 * total, term * x / divisor, 0.0)
        total = total + term
    return where(half, erf, minimum(total * exp(shape * log(x) - x - log_gamma(shape + 1)), 1.0))


@_compiles_to(_gamma_cdf)
def gamma_cdf(shape: Real, x: Real) -> Real:
    """The regularised lower incomplete gamma function."""
    return special.gammainc(shape, x)

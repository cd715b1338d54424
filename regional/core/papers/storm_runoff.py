"""Surface runoff from one storm (E5)."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from scipy.special import k1, kv

from ..arrays import Real
from ..parameters import Climate
from ..simd.compiler import equation
from ..simd.maths import exp, log, log_gamma, minimum, power, some, uniform
from ..simd.search import advance, begin

Exceedance: TypeAlias = Callable[[Real, Real, Real], Real]


@equation
def capillary_parameter(sorptivity: Real, intensity: Real, duration: Real) -> Real:
    """Give the capillary parameter sigma (E5 eq 44), from mean storm intensity and duration."""
    return 0.5 * power(sorptivity * sorptivity / (intensity * intensity * duration), 1 / 3)


@equation
def log_runoff_chance(gravity: Real, sigma: Real) -> Real:
    """Give the logarithm of the probability F that a storm makes a rainfall excess.

    F = exp(-G - 2·sigma)·Gamma(sigma + 1)/sigma^sigma (E5 eq 46).
    """
    sigma = minimum(sigma, 1e6)
    return -gravity - 2 * sigma + log_gamma(sigma + 1) - sigma * log(sigma)


@equation
def runoff_chance(climate: Climate, sorptivity: Real, gravity_rate: Real) -> Real:
    """Give the probability F that a storm makes a rainfall excess.

    F is also the ratio of the mean excess to the mean storm depth.
    """
    sigma = capillary_parameter(sorptivity, climate.intensity, climate.storm_duration)
    return minimum(exp(log_runoff_chance(gravity_rate / climate.intensity, sigma)), 1.0)


def exceedance_closed_form(gravity: Real, sigma: Real, z: Real) -> Real:
    """Give the probability of a rainfall excess above z mean storm depths (E5 eq 56)."""
    root = 2 * np.sqrt(np.maximum(z, 1e-30))
    return np.exp(log_runoff_chance(gravity, sigma)) * root * k1(root)


def _integrate(gravity: Real, sigma: Real, z: Real, moment: int) -> Real:
    step, total = 0.2, 0.0
    for y in np.exp(np.arange(-18, 5, step)):
        total = total + y ** (1 + moment) * np.exp(-y - z / y - 2 * sigma**1.5 / np.sqrt(y))
    return np.exp(-gravity) * total * step


def exceedance_integral(gravity: Real, sigma: Real, z: Real) -> Real:
    """Give the probability of a rainfall excess above z mean storm depths, by integration.

    This is E5 eq 57, which avoids Eagleson's approximation.
    """
    return _integrate(gravity, sigma, z, 0)


def spill_share(z: Real) -> Real:
    """Give the share of the mean excess that remains after a loss of z mean storm depths."""
    z = np.maximum(z, 1e-30)
    return np.minimum(2 * z * kv(2, 2 * np.sqrt(z)), 1.0)


def moments_closed_form(gravity: Real, sigma: Real, z: Real) -> tuple[Real, Real]:
    """Give the mean and variance of the excess above z, all in mean storm depths.

    At z = 0 they are F and F·(4 - F). These are E5 eq 53, and eq 55 without its spurious term.
    """
    chance, z = np.exp(log_runoff_chance(gravity, sigma)), np.maximum(z, 1e-30)
    mean = chance * spill_share(z)
    return mean, 4 * chance * z**1.5 * kv(3, 2 * np.sqrt(z)) - mean**2


def moments_integral(gravity: Real, sigma: Real, z: Real) -> tuple[Real, Real]:
    """Give the mean and variance of the excess above z, by integrating E5 eq 57."""
    mean = _integrate(gravity, sigma, z, 1)
    return mean, 2 * _integrate(gravity, sigma, z, 2) - mean**2


def excess_quantile(exceedance: Exceedance, gravity: Real, sigma: Real, chance: Real) -> Real:
    """Give the excess z that is exceeded with this probability, or 0 if any excess is rarer."""
    possible = exceedance(gravity, sigma, 0.0) > chance
    search = begin(uniform(1, gravity), 0.0, 30.0, 2.0, possible)
    while some(search.active):
        search = advance(search, log(chance) - log(exceedance(gravity, sigma, search.x**2)), 1e-8)
    return np.where(possible, search.x**2, 0.0)

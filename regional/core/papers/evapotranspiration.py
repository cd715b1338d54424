"""Surface retention and evapotranspiration between storms (E7 eqs 10-17)."""

import math
from typing import NamedTuple

from ..parameters import Canopy, Climate, Soil
from ..simd.compiler import equation
from ..simd.maths import (
    Real,
    erfcx,
    exp,
    gamma_cdf,
    log,
    maximum,
    minimum,
    one_minus_exp,
    power,
    some,
    sqrt,
    uniform,
    where,
)
from ..simd.search import begin_climb, climb
from .soil import desorptivity, diffusivity_index

CRITICAL_EXFILTRATION = 2 / math.pi
"""Bare soil evaporates under supply control below this E, and demand control above."""


class Demand(NamedTuple):
    """This is a year's evaporative demand on bare soil and on canopy, at any canopy density."""

    potential: Real  # nu·tb·ep
    bare_retention: Real
    canopy_retention: Real
    plant_coefficient: Real
    rise: Real  # w/ep


@equation
def storm_retention(climate: Climate, capacity: Real, factor: Real) -> Real:
    """Give the mean depth that a surface retains and evaporates after a storm.

    This is one of the terms in braces in E7 eq 13.
    """
    kappa, thirst = climate.depth_shape, climate.evaporation * climate.interstorm_duration
    x = capacity / thirst
    z = kappa * climate.storm_count / climate.rain * factor * capacity
    full = exp(-x) * (1 - gamma_cdf(kappa, z))
    partly_full = power(1 + x / z, -kappa) * gamma_cdf(kappa, z + x)
    return where(capacity > 0, factor * thirst * maximum(1 - full - partly_full, 0.0), 0.0)


@equation
def demand_of(climate: Climate, canopy: Canopy, capillary_rise: Real) -> Demand:
    kv, nu = canopy.plant_coefficient, climate.storm_count
    bare = leafy = storm_retention(climate, canopy.retention_capacity, uniform(1, kv))
    if some(~(kv == 1)):
        leafy = where(kv == 1, bare, storm_retention(climate, canopy.retention_capacity, kv))
    potential = nu * climate.interstorm_duration * climate.evaporation
    return Demand(potential, nu * bare, nu * leafy, kv, capillary_rise / climate.evaporation)


@equation
def retention(demand: Demand, density: Real) -> Real:
    """Give Er, the annual evaporation from surface retention."""
    return demand.bare_retention + density * (demand.canopy_retention - demand.bare_retention)


@equation
def soil_demand(demand: Demand, density: Real) -> Real:
    """Give Ep, the annual potential evapotranspiration from soil moisture (E7 eq 12)."""
    cover = 1 + density * (demand.plant_coefficient - 1)
    return demand.potential * cover - retention(demand, density)


@equation
def saturated_exfiltration(climate: Climate, soil: Soil) -> Real:
    """Give the exfiltration parameter E of a saturated soil, Se²/(2·ep²·tb) (E7 eq 10)."""
    scale = desorptivity(soil, uniform(1, soil.porosity)) / climate.evaporation
    return scale * scale / (2 * climate.interstorm_duration)


@equation
def exfiltration(saturated: Real, disconnectedness: Real, moisture: Real) -> Real:
    """Give the exfiltration parameter at a soil moisture s, E = E(1)·s^(d + 2)."""
    return saturated * power(moisture, diffusivity_index(disconnectedness) + 2)


@equation
def drying_coefficient(density: Real, plant_coefficient: Real, rise: Real) -> Real:
    """Give the coefficient B (E7 eq 15). The soil limits evaporation after a time B·E·tb."""
    a = density * plant_coefficient - rise
    lag = density * density * plant_coefficient + (1 - density) * rise
    return (1 - density + lag / (2 * (1 + a))) / (1 + a)


@equation
def shortfall(e: Real, density: Real, plant_coefficient: Real, rise: Real) -> tuple[Real, Real]:
    """Give X, the share of the evaporative demand that bare soil fails to meet.

    X is the term in braces in E7 eq 14. It is returned as a pair (x, B·E) with X = x·exp(-B·E), so
    that it does not underflow at large E.
    """
    a = density * plant_coefficient - rise
    b = drying_coefficient(density, plant_coefficient, rise)
    c = maximum(b, 0.5 / maximum(a * a, 1e-100))
    root = sqrt(0.5 * math.pi * e)
    late = where(a > 0, (a - root * erfcx(sqrt(c * e))) * exp((b - c) * e), 0.0)
    x = 1 + a - root * erfcx(sqrt(b * e)) - late
    return where(rise < 1, maximum(x, 0.0), 0.0), where(rise < 1, b * e, 0.0)


@equation
def bare_soil_efficiency(e: Real, density: Real, plant_coefficient: Real) -> Real:
    """Give 1 - X without capillary rise, in a form that keeps its digits when E is small."""
    a, b = (
        density * plant_coefficient,
        drying_coefficient(density, plant_coefficient, uniform(0, e)),
    )
    c = maximum(b, 0.5 / maximum(a * a, 1e-30))
    early, late = one_minus_exp(b * e), where(a > 0, one_minus_exp(c * e), 1.0)
    tails = erfcx(sqrt(b * e)) * (1 - early) - erfcx(sqrt(c * e)) * (1 - late)
    return minimum((1 + a) * early - a * late + sqrt(0.5 * math.pi * e) * tails, 1.0)


@equation
def evaporation_efficiency(e: Real, density: Real, plant_coefficient: Real, rise: Real) -> Real:
    """Give J, the ratio of actual to potential evapotranspiration from the soil (E7 eq 14)."""
    x, decay = shortfall(e, density, plant_coefficient, rise)
    return 1 - x * exp(-decay) * (1 - density) / (1 - density + density * plant_coefficient)


@equation
def _water_saved(demand: Demand, e: Real, excess: Real, density: Real) -> Real:
    """Give a score that rises with the water that a canopy leaves in the soil.

    The reference is bare soil that evaporates at the potential rate.
    """
    kv = demand.plant_coefficient
    x, decay = shortfall(e, density, kv, demand.rise)
    spared = soil_demand(demand, density) * x * (1 - density) / (1 - density + density * kv)
    held = retention(demand, density)
    cost = demand.potential * density * (kv - 1) + maximum(excess - held, 0.0)
    # With kv = 1 the cost is the same for every canopy. Leave it out, or rounding would hide a tiny
    # X.
    return where(kv == 1, log(spared) - decay, spared * exp(-decay) - cost)


@equation
def equilibrium_density(demand: Demand, e: Real, excess: Real) -> Real:
    """Find the canopy density that uses least water at this E, and so maximises s (E7 eq 17)."""
    best, most = uniform(0, e), uniform(-1e300, e)
    for step in range(11):
        density = uniform(0.1 * step, e)
        saved = _water_saved(demand, e, excess, density)
        best, most = where(saved >= most, density, best), maximum(saved, most)
    search = begin_climb(best, most, 0.1)
    for _ in range(24):
        search = climb(search, _water_saved(demand, e, excess, search.x))
    return search.best

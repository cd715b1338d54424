"""The climatic-climax soil (DG 4.5.2): the soil that lets the climate carry most canopy."""

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Chebyshev

from ..arrays import Array, Real
from ..parameters import Canopy, Climate, Ground, Soil
from ..simd.compiler import equation, kernel
from ..simd.lanes import WIDTH
from ..simd.maths import (
    clip,
    exp,
    log,
    maximum,
    minimum,
    one_minus_exp,
    power,
    some,
    uniform,
    where,
)
from ..simd.search import advance, begin
from ..simd.tables import load, one_each, run, store
from .balance import budget_at, site_of, spent
from .evapotranspiration import (
    Demand,
    demand_of,
    equilibrium_density,
    exfiltration,
    saturated_exfiltration,
    shortfall,
)
from .soil import (
    THREE_NODES,
    diffusivity_index,
    gravity_infiltration,
    percolation,
    soil_from_permeability,
    sorptivity,
)
from .storm_runoff import capillary_parameter, log_runoff_chance

LOWEST_REAL_CONDUCTIVITY = 1e-3
"""This limit is in cm/h. It is a thirtieth of the conductivity of Eagleson's clay."""

_LOG_E_RANGE = (-24.0, 16.0)
_NUDGE = 1e-4


class Climax(NamedTuple):
    permeability: Real
    disconnectedness: Real
    density: Real
    moisture: Real
    found: Real  # 1 or 0


class _Setting(NamedTuple):
    climate: Climate
    porosity: Real
    demand: Demand


class _Pores(NamedTuple):
    """This is the soil with k = 1 cm² for some c, and its E at saturation."""

    soil: Soil
    saturated_exfiltration: Real


@equation
def _logistic(logit: Real) -> Real:
    return 1 / (1 + exp(-logit))


@equation
def _pores(setting: _Setting, c: Real) -> _Pores:
    unit = soil_from_permeability(setting.porosity, uniform(1, c), c)
    return _Pores(unit, saturated_exfiltration(setting.climate, unit))


@equation
def _root_permeability(pores: _Pores, e: Real, moisture: Real) -> Real:
    """Give the square root of the permeability k that produces this exfiltration parameter E.

    E is proportional to that root, since Psi is inversely proportional to it.
    """
    return e / exfiltration(pores.saturated_exfiltration, pores.soil.disconnectedness, moisture)


@equation
def _unit_losses(climate: Climate, pores: _Pores, logit: Real) -> tuple[Real, Real, Real]:
    """Give G, sigma and log Rg for the soil that has E = 1 at this moisture."""
    s, (porosity, conductivity, suction, c) = _logistic(logit), pores.soil
    root = _root_permeability(pores, uniform(1, s), s)
    soil = Soil(porosity, conductivity * root * root, suction / root, c)
    drainage = percolation(soil, s)
    gravity = gravity_infiltration(soil, drainage, uniform(0, s)) / climate.intensity
    sigma = capillary_parameter(
        sorptivity(soil, s, THREE_NODES), climate.intensity, climate.storm_duration
    )
    return gravity, sigma, log(climate.season * drainage)


@equation
def _log_excess(setting: _Setting, unit: tuple[Real, Real, Real], cube_root_e: Real) -> Real:
    """Give the logarithm of the annual rainfall excess, log(F·P).

    G grows as the square of E, and sigma as the cube root of E.
    """
    e = cube_root_e * cube_root_e * cube_root_e
    return log(setting.climate.rain) + log_runoff_chance(unit[0] * e * e, unit[1] * cube_root_e)


class _Curves(NamedTuple):
    """These are Chebyshev series in log E. With kv = 1, the equilibrium depends on E alone."""

    efficiency: Array  # log(-log(1 - J))
    density: Array  # log(M/(1 - M))


@cache
def _equilibrium_curves() -> _Curves:
    def density_at(log_e: Array) -> Array:
        return equilibrium_density(Demand(1.0, 0.0, 0.0, 1.0, 0.0), np.exp(log_e), 0.0)

    def efficiency(log_e: Array) -> Array:
        density = density_at(log_e)
        x, decay = shortfall(np.exp(log_e), density, 1.0, 0.0)
        return np.log(decay - np.log((1 - density) * x))

    # The search finds M to within 1e-6. Near 0 and 1 its odds are rough, and so they weigh little.
    log_e = np.linspace(*_LOG_E_RANGE, 1000)
    density = density_at(log_e)
    odds = Chebyshev.fit(
        log_e, np.log(density / (1 - density)), 100, w=density * (1 - density) + 1e-4
    )
    return _Curves(Chebyshev.interpolate(efficiency, 60, domain=_LOG_E_RANGE).coef, odds.coef)


@equation
def _on_curve(log_e: Real, series: Array) -> Real:
    low, high = _LOG_E_RANGE
    twice = (4 * log_e - 2 * (low + high)) / (high - low)
    later = sooner = uniform(0, log_e)
    for k in range(len(series) - 1, 0, -1):
        later, sooner = sooner, twice * sooner + (series[k] - later)
    return 0.5 * twice * sooner - later + series[0]


@equation
def _equilibrium_efficiency(log_e: Real, series: Array) -> Real:
    return one_minus_exp(exp(_on_curve(log_e, series)))


@equation
def _conditions(
    setting: _Setting, log_e: Real, efficiency: Real, here: Real, wetter: Real
) -> tuple[Real, Real, Real, Real, Real]:
    """Give the residuals of the conditions for the optimum, and two intermediate values.

    The first residual is the closure of the water balance. The next two are conditions on s, and
    the smaller of them is zero at the optimum. The intermediate values are the logarithm of the
    rainfall excess, and the rate at which it trades against log recharge.
    """
    held, rain = setting.demand.bare_retention, setting.climate.rain
    scale = exp(log_e / 3)
    excess, recharge = _log_excess(setting, here, scale), here[2] + 2 * log_e
    evaporated = (setting.demand.potential - held) * efficiency
    used = evaporated + maximum(exp(excess) - held, 0.0) + exp(recharge)
    # At a fixed E, a wetter soil has less recharge and more rainfall excess. This saves water until
    # the excess is larger than surface retention (the kink). After that, it saves water until the
    # excess grows as fast as the recharge falls.
    trade = (_log_excess(setting, wetter, scale) - excess) / (here[2] - wetter[2])
    kink, smooth = excess - log(held), excess - recharge + log(trade)
    return log(used / (rain - held)), kink, smooth, excess, trade


@equation
def optimum(setting: _Setting, curves: _Curves) -> Climax:
    """Find the largest E at which the water balance can close, by Newton's method."""
    climate, held, series = setting.climate, setting.demand.bare_retention, curves.efficiency
    wetness = log((climate.rain - held) / (setting.demand.potential - held))
    log_e = minimum(2 * wetness + 0.3, 1.5 + wetness)
    logit, c = clip(0.8 + 0.4 * wetness, -0.5, 1.2), clip(4.8 - 0.15 * wetness, 4.65, 5.2)
    active, reach, last, retreat, h = c > 0, uniform(1.5, c), uniform(0, c), uniform(0, c), _NUDGE
    for _ in range(120):
        pores, efficiency = _pores(setting, c), _equilibrium_efficiency(log_e, series)
        units = (
            _unit_losses(climate, pores, logit),
            _unit_losses(climate, pores, logit + h),
            _unit_losses(climate, pores, logit + 2 * h),
        )
        closure, kink, smooth, excess, trade = _conditions(
            setting, log_e, efficiency, units[0], units[1]
        )
        richer = _equilibrium_efficiency(log_e + h, series)
        by_e = _conditions(setting, log_e + h, richer, units[0], units[1])
        by_s = _conditions(setting, log_e, efficiency, units[1], units[2])
        balance = minimum(kink, smooth)
        near = abs(balance) < 2
        a, b = (by_e[0] - closure) / h, (by_s[0] - closure) / h
        p = (where(kink < smooth, by_e[1], by_e[2]) - balance) / h
        q = maximum((where(kink < smooth, by_s[1], by_s[2]) - balance) / h, 0.3)
        # E moves only once s is near its optimum. An overshoot halves the largest step of E.
        step_e = where(near, (b * balance / q - closure) / maximum(a - b * p / q, 1e-3), 0.0)
        reach = where(step_e * last < 0, 0.5 * reach, minimum(1.2 * reach, 1.5))
        step_e = clip(step_e, -reach, reach)
        last = where(near, step_e, last)
        step_s = clip(-(balance + p * step_e) / q, -0.7, 0.7)
        # At the optimum, changing c trades recharge for excess at the same rate as changing s. The
        # slope of this condition comes mostly from m².
        other = _unit_losses(climate, _pores(setting, c + h), logit)
        gain = (_log_excess(setting, other, exp(log_e / 3)) - excess) / trade
        slope = 0.15 + 2 / ((c - 3) * (c - 3))
        step_c = where(near, clip((units[0][2] - other[2] - gain) / (h * slope), -0.3, 0.3), 0.0)
        # As sigma falls below 0.08, Eagleson's F exceeds 1 and then falls. Step away from there.
        flooded = units[0][1] * exp(log_e / 3) < 0.075
        retreat = where(flooded, retreat + 0.4, retreat)
        step_e, step_s = where(flooded, -retreat, step_e), where(flooded, -retreat, step_s)
        step_c = where(flooded, 0.0, step_c)
        log_e = where(active, clip(log_e + step_e, _LOG_E_RANGE[0], _LOG_E_RANGE[1]), log_e)
        logit = where(active, clip(logit + step_s, -5.0, 12.0), logit)
        c = where(active, clip(c + step_c, 3.5, 9.0), c)
        error = maximum(maximum(abs(closure), abs(balance)), maximum(abs(step_c), abs(step_e)))
        active = active & ~(error < 1e-3)  # The step just taken adds two digits of accuracy.
        if not some(active):
            break
    s, density = _logistic(logit), _logistic(_on_curve(log_e, curves.density))
    root = _root_permeability(_pores(setting, c), exp(log_e), s)
    return Climax(root * root, c, density, s, where(active, 0.0, 1.0))


class _Place(NamedTuple):
    climate: Climate
    porosity: Real
    canopy: Canopy


@kernel
def _optimum_cells(table: Array, given: _Place, wanted: Climax, curves: _Curves) -> None:
    for at in range(0, table.shape[1], WIDTH):
        climate, porosity, canopy = load(table, given, at)
        demand = demand_of(climate, canopy, uniform(0, porosity))
        store(table, wanted, at, optimum(_Setting(climate, porosity, demand), curves))


def by_optimum(climate: Climate, porosity: Real, retention_capacity: Real) -> Climax:
    """Find the soil (k, c) whose equilibrium canopy is densest, with kv = 1."""
    place = _Place(climate, porosity, Canopy(0.0, 1.0, retention_capacity))
    return run(_optimum_cells, place, one_each(Climax), _equilibrium_curves())


def climax_plant_coefficient(density: Real) -> Real:
    """Give the plant coefficient kv from an observed canopy density (DG eq 4.35)."""
    cubic = -0.0018 + 2.26 * density - 6.73 * density**2 + 15.10 * density**3
    return where(density < 0.42, maximum(cubic, 1e-3), 1.0)


@equation
def _shortcut_soil(moisture: Real) -> tuple[Real, Real]:
    """Give the permeability k and the disconnectedness c from soil moisture (DG eqs 4.36-4.38).

    The iteration on c is a contraction, so it converges.
    """
    c = uniform(5, moisture)
    for _ in range(14):
        d = diffusivity_index(c)
        c = 3 + 0.75 * (5 / 3 + d * power(1 - moisture, 1.425 - 0.0375 * d))
    return power(0.058 / moisture, c + 5), c


_SCAN = np.arange(0.995, 0.06, -0.01)
_SCAN_K, _SCAN_C = _shortcut_soil(_SCAN)


@equation
def _overspend(climate: Climate, soil: Soil, canopy: Canopy, moisture: Real) -> Real:
    site = site_of(
        climate.rain, climate, soil, canopy, Ground(uniform(0, moisture), uniform(1, moisture))
    )
    return spent(budget_at(site, moisture, canopy.density, False)) / climate.rain - 1


@kernel
def _canopy_cells(table: Array, given: _Place, wanted: Climax) -> None:
    for at in range(0, table.shape[1], WIDTH):
        climate, porosity, canopy = load(table, given, at)
        below = uniform(0, porosity)
        for k in range(len(_SCAN)):  # Scan from the wet end, to find the wetter root first.
            soil = soil_from_permeability(
                porosity, uniform(_SCAN_K[k], below), uniform(_SCAN_C[k], below)
            )
            short = _overspend(climate, soil, canopy, uniform(_SCAN[k], below)) < 0
            below = where(short & (below == 0), _SCAN[k], below)
            if not some(below == 0):
                break
        found = (below > 0) & (below < _SCAN[0])
        search = begin(below + 0.005, below, below + 0.01, uniform(1, below), found)
        while True:
            permeability, c = _shortcut_soil(search.x)
            soil = soil_from_permeability(porosity, permeability, c)
            search = advance(search, _overspend(climate, soil, canopy, search.x), 1e-8)
            if not some(search.active):
                break
        store(
            table,
            wanted,
            at,
            Climax(permeability, c, canopy.density, search.x, where(found, 1.0, 0.0)),
        )


def by_canopy(climate: Climate, porosity: Real, density: Real, retention_capacity: Real) -> Climax:
    """Find the climax soil from an observed canopy, by DG's shortcut.

    Where the equation has two roots, the wetter one is taken. Where it has none, `found` is 0.
    """
    canopy = Canopy(density, climax_plant_coefficient(density), retention_capacity)
    return run(_canopy_cells, _Place(climate, porosity, canopy), one_each(Climax))

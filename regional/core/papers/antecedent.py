"""Soil moisture before a storm (DG appendix A)."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import betaincinv, roots_sh_legendre

from ..arrays import Array, Real
from ..parameters import Canopy, Climate, Soil
from ..simd.compiler import equation, kernel
from ..simd.lanes import WIDTH
from ..simd.maths import clip, maximum, minimum, power, sqrt, uniform, where
from ..simd.tables import load, one_each, run, store
from .evapotranspiration import drying_coefficient
from .soil import (
    capillary_scale,
    desorption_diffusivity,
    desorptivity,
    diffusivity_index,
    gravity_infiltration,
    percolation,
    pore_size_index,
    sorption_diffusivity,
    sorptivity,
)

BINS = 20
_REACH = 4 * math.gamma(1.5)
_WARM_UP = 50
_PASSES = 5


class Simulation(NamedTuple):
    mean: Real
    spread: Real
    layer_depth: Real
    density: Real  # This histogram over 0..1 has shape (BINS, cells).


class Column(NamedTuple):
    climate: Climate
    soil: Soil
    canopy: Canopy
    rise: Real


def regression_mean(climate: Climate, soil: Soil, canopy: Canopy) -> Real:
    """Give the mean soil moisture before a storm by DG's regression (eq 4.32), clipped to 0..1."""
    tb, m = climate.interstorm_duration, pore_size_index(soil.disconnectedness)
    demand = (1 + canopy.density * (canopy.plant_coefficient - 1)) * climate.evaporation
    holding = soil.suction * soil.porosity / (tb * soil.conductivity * m)
    mean = 0.2761 * climate.storm_duration / tb + 0.02628 * np.log(climate.intensity / demand)
    return np.clip(mean + 0.3767 * holding ** (1 / 6) - 0.15, 0, 1)


@equation
def layer_depth(climate: Climate, soil: Soil, mean: Real) -> Real:
    """Give the layer depth Z, which the deeper of two fronts reaches (DG eqs A.14, A.15).

    The two are the wetting front and the drying front.
    """
    n, c = soil.porosity, soil.disconnectedness
    scale, sinking = math.pi * capillary_scale(soil) / (n * n), percolation(soil, mean) / n
    wetting = 5 / 3 * scale * sorption_diffusivity(c, mean)
    drying = scale * power(mean, diffusivity_index(c)) * desorption_diffusivity(c)
    tr, tb = climate.storm_duration, climate.interstorm_duration
    wet_front = _REACH * sqrt(wetting * tr) + sinking * tr
    return maximum(wet_front, _REACH * sqrt(drying * tb) + sinking * tb)


@equation
def storm_gain(column: Column, s: Real, i: Real, t: Real) -> Real:
    """Give the depth of water that a storm adds to the soil layer (DG eq A.5)."""
    drainage, sorption = percolation(column.soil, s), sorptivity(column.soil, s)
    a = gravity_infiltration(column.soil, drainage, column.rise)
    t0 = where(i > a, minimum(sorption * sorption / (2 * (i - a) * (i - a)), t), t)
    return i * t0 + sorption * (sqrt(t) - sqrt(t0)) + a * (t - t0) - drainage * t


@equation
def interstorm_loss(column: Column, s: Real, t: Real) -> Real:
    """Give the depth of water that a dry spell takes from the soil layer.

    This follows DG eqs A.8 and A.9, as printed.
    """
    ep, canopy, desorption = column.climate.evaporation, column.canopy, desorptivity(column.soil, s)
    b = drying_coefficient(canopy.density, canopy.plant_coefficient, column.rise / ep)
    te = minimum(b * desorption * desorption / (2 * ep * ep), t)
    ae = column.rise - canopy.density * canopy.plant_coefficient * ep
    limited = desorption * (sqrt(t) - sqrt(te)) + ae * (t - te)
    return ep * t + limited + percolation(column.soil, s) * t


@kernel
def _simulate_cells(table: Array, given: Column, wanted: Simulation, draws: Array) -> None:
    events = len(draws) - _WARM_UP
    latest, density = table[wanted.mean], table[wanted.density : wanted.density + BINS]
    for at in range(0, table.shape[1], WIDTH):
        column = load(table, given, at)
        climate, soil = column.climate, column.soil
        mean = uniform(0.5, soil.porosity)
        for _ in range(_PASSES):  # Z depends on the mean, and the mean on Z
            depth = layer_depth(climate, soil, mean)
            room, s, total, squares = (
                soil.porosity * depth,
                mean,
                uniform(0, mean),
                uniform(0, mean),
            )
            density[:, at : at + WIDTH] = 0.0
            for event in range(len(draws)):
                i, t = climate.intensity * draws[event, 0], climate.storm_duration * draws[event, 1]
                s = clip(s + storm_gain(column, s, i, t) / room, 0.0, 1.0)
                spell = climate.interstorm_duration * draws[event, 2]
                s = clip(s - interstorm_loss(column, s, spell) / room, 0.0, 1.0)
                if event >= _WARM_UP:
                    total, squares = total + s, squares + s * s
                    store(table, wanted.mean, at, s)  # a histogram is filled lane by lane
                    for cell in range(at, at + WIDTH):
                        index = int(latest[cell] * BINS) if latest[cell] > 0 else 0
                        density[min(index, BINS - 1), cell] += BINS / events
            mean = total / events
            store(table, wanted.mean, at, mean)
            store(table, wanted.spread, at, sqrt(maximum(squares / events - mean * mean, 0.0)))
            store(table, wanted.layer_depth, at, depth)


def simulate(column: Column, events: int, seed: int) -> Simulation:
    """Simulate soil moisture through alternating storms and dry spells.

    Every cell uses the same random numbers, so that maps are smooth.
    """
    draws = np.random.default_rng(seed).exponential(size=(events + _WARM_UP, 3))
    return run(_simulate_cells, column, one_each(Simulation)._replace(density=BINS), draws)


def beta_fit(mean: Real, spread: Real) -> tuple[Real, Real]:
    """Give r and t of the beta(r, t - r) distribution with these moments (DG eqs A.17, A.18)."""
    mean = np.clip(mean, 1e-6, 1 - 1e-6)
    t = np.clip(mean * (1 - mean) / np.maximum(spread**2, 1e-12) - 1, 1e-3, 1e6)
    return mean * t, t


def beta_states(mean: Real, spread: Real) -> list[tuple[Real, float]]:
    """Give quadrature points and weights for the beta distribution of soil moisture."""
    r, t = beta_fit(mean, spread)
    points = zip(*roots_sh_legendre(16), strict=True)
    return [(np.minimum(betaincinv(r, t - r, p), 0.999), weight) for p, weight in points]

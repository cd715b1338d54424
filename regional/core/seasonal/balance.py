"""Step Eagleson's fluxes through the mean year, with snow. This method is not in the papers.

A root-zone store receives rain and melt. It loses Eagleson's storm runoff, retention, bare-soil
evaporation and drainage. We add transpiration that falls as the soil nears the wilting point, and
quick flow from wet ground. The module `year` sets up the store for a climate.

The rates of the fluxes are computed in single precision, for speed. The amounts of water are added
in double precision, so the balance still closes.
"""

from typing import NamedTuple

import numpy as np

from ..arrays import Array, Real
from ..papers.evapotranspiration import (
    bare_soil_efficiency,
    exfiltration,
    saturated_exfiltration,
    storm_retention,
)
from ..papers.soil import gravity_infiltration, percolation, pore_size_index, sorptivity
from ..papers.storm_runoff import runoff_chance
from ..parameters import YEAR, Canopy, Climate, Ground, Soil
from ..simd.compiler import equation, kernel
from ..simd.lanes import WIDTH
from ..simd.maths import (
    clip,
    double,
    log1p,
    maximum,
    minimum,
    one_minus_exp,
    power,
    single,
    some,
    uniform,
    where,
)
from ..simd.search import Search, advance, begin
from ..simd.tables import load, load_step, one_each, run, store, store_step
from ..storms import TYPICAL_DURATION, TYPICAL_SHAPE
from .weather import MONTH_HOURS

FIELD_SUCTION, WILTING_SUCTION = 330.0, 15000.0  # cm
STRESS_ONSET = 0.25  # Plants transpire less below this share of the available water.
STEPS, MOST_STEPS = 4, 64  # A month has at least and at most this many time steps.
# The search for the repeating year ends when the residual is below CLOSE, and its product with the
# previous residual is below CLOSE_PRODUCT. The error of the interpolation grows with that product.
CLOSE, CLOSE_PRODUCT = 1e-4, 3e-6


class Months(NamedTuple):
    """These are the monthly water supply and demand of the soil: depths of shape (12, cells)."""

    rain: Real  # liquid
    melt: Real
    potential: Real


class Store(NamedTuple):
    soil: Soil
    canopy: Canopy
    ground: Ground
    capacity: Real
    wilting: Real
    field_capacity: Real
    quick_flow: Real
    storm_depth: Real  # This is the mean depth of a storm.


class Cycle(NamedTuple):
    """These are the moisture and fluxes of the repeating year, each of shape (12, cells)."""

    moisture: Real
    evapotranspiration: Real
    surface_runoff: Real
    groundwater_runoff: Real


class _Fixed(NamedTuple):
    """These terms of a month's fluxes do not depend on the soil moisture s."""

    retention: Real
    saturated_exfiltration: Real


# A kernel keeps the fixed terms, and the fluxes of its latest pass, in these rows of a small table.
_FIXED, _LATEST, _SCRATCH_ROWS = _Fixed(0, 12), Cycle(24, 36, 48, 60), 72


def moisture_limits(soil: Soil) -> tuple[Real, Real]:
    """Give the soil moisture at the wilting point and at field capacity, by Brooks-Corey."""
    m = pore_size_index(soil.disconnectedness)
    field = np.clip((soil.suction / FIELD_SUCTION) ** m, 0.05, 0.95)
    return field * (FIELD_SUCTION / WILTING_SUCTION) ** m, field


@equation
def month_climate(rain: Real, potential: Real, hours: float, depth: Real) -> Climate:
    """Describe one month as a storm climate, with enough storms of `depth` to give its rain."""
    rain, shape = maximum(rain, 1e-9), uniform(TYPICAL_SHAPE, rain)
    duration = uniform(TYPICAL_DURATION, rain)
    between = clip(hours * depth / rain - duration, TYPICAL_DURATION, 3000.0)
    rate = maximum(potential / hours, 1e-6)
    return Climate(
        rain, rate, duration, between, uniform(hours, rain), rain / depth, depth / duration, shape
    )


@equation
def step(
    zone: Store, stored: Real, water: Real, demand: Real, e_saturated: Real, hours: Real
) -> tuple[Real, Real, Real, Real]:
    """Add `water` to the `stored` depth, and meet `demand`.

    Give the new depth, the evaporation, the runoff and the net drainage.
    """
    soil, canopy, c = zone.soil, zone.canopy, zone.soil.disconnectedness
    # Division is slow. These two are the same in every step, so the compiler does them only once.
    per_range, per_capacity = 1 / (zone.field_capacity - zone.wilting), 1 / zone.capacity
    s = single(stored) * per_capacity
    available = (s - zone.wilting) * per_range
    kv = canopy.plant_coefficient * clip(available / STRESS_ONSET, 0.0, 1.0)
    bare = bare_soil_efficiency(exfiltration(e_saturated, c, s), canopy.density, kv)
    wanted = demand * double((1 - canopy.density) * bare + canopy.density * kv)
    wetness = clip(available, 0.0, 1.0)
    quick = water * double(zone.quick_flow * wetness * wetness)
    rise = double(zone.ground.capillary_rise) * hours
    held = stored + water - quick + rise
    evaporated = clip(wanted, 0.0, 0.9 * held)
    held = held - evaporated
    kept = minimum(held, double(zone.capacity))
    # Drainage at K·s^c is stiff, so it is integrated exactly over the step.
    rate = soil.conductivity * per_capacity * power(single(kept) * per_capacity, c - 1)
    drained = kept * double(one_minus_exp(log1p((c - 1) * rate * single(hours)) / (c - 1)))
    return kept - drained, evaporated, quick + (held - kept), drained - rise


@equation
def _longest_step(zone: Store, stored: Real, demand: Real) -> Real:
    """Give the longest stable step, as a share of a month that has this `demand`.

    Transpiration falls to zero over a band of moisture above the wilting point. In a thin store, a
    long step would jump across that band and back again.
    """
    band = STRESS_ONSET * (zone.field_capacity - zone.wilting) * zone.capacity
    spare = maximum(stored - zone.wilting * zone.capacity, 2 * band)
    thirst = maximum(demand * maximum(zone.canopy.plant_coefficient, 1.0), 1e-9)
    return clip(spare / thirst, 1 / MOST_STEPS, 1 / STEPS)


@equation
def _fixed_terms(zone: Store, rain: Real, potential: Real, hours: float) -> _Fixed:
    climate = month_climate(rain, potential, hours, zone.storm_depth)
    held = storm_retention(climate, zone.canopy.retention_capacity, uniform(1, rain))
    held = minimum(held * climate.storm_count, minimum(rain, potential))
    return _Fixed(held, double(saturated_exfiltration(single(climate), single(zone.soil))))


@equation
def _month(
    zone: Store, stored: Real, given: Months, fixed: _Fixed, hours: float
) -> tuple[Real, Cycle]:
    """Step through one month. Give the depth that is stored at its end, and its fluxes."""
    (rain, melt, potential), held, soil = given, fixed.retention, zone.soil
    s, climate = (
        single(stored) / zone.capacity,
        month_climate(single(rain), single(potential), hours, zone.storm_depth),
    )
    gravity = gravity_infiltration(soil, percolation(soil, s), zone.ground.capillary_rise)
    chance = runoff_chance(climate, sorptivity(soil, s), gravity)
    surface = maximum(double(chance * zone.ground.spill) * rain - held, 0.0)
    water, demand, e_saturated = (
        rain - held - surface + melt,
        potential - held,
        single(fixed.saturated_exfiltration),
    )
    left, mean, evaporated, drained = uniform(1, held), uniform(0, held), held, uniform(0, held)
    while some(left > 0):
        share = minimum(left, double(_longest_step(zone, single(stored), single(demand))))
        stored, lost, shed, sunk = step(
            zone, stored, water * share, demand * share, e_saturated, hours * share
        )
        left, mean, evaporated = left - share, mean + stored * share, evaporated + lost
        surface, drained = surface + shed, drained + sunk
    moisture = minimum(mean / double(zone.capacity), 1.0)
    return stored, Cycle(moisture, evaporated, surface, drained)


@equation
def _blended(latest: Real, before: Real, weight: Real) -> Real:
    return where(weight == 0, latest, latest + weight * (before - latest))


@equation
def _is_impossible(latest: Real, before: Real, weight: Real, most: float) -> Real:
    blended = _blended(latest, before, weight)
    return ((blended < 0) & (latest >= 0)) | (blended > most)


@equation
def _keep(table: Array, wanted: Cycle, at: int, scratch: Array, weight: Real, active: Real) -> Real:
    """Store the latest fluxes of the `active` cells, moved by `weight` towards the earlier ones.

    Where that would make a flux negative, or the moisture more than 1, the weight becomes 0. Give
    the weights that were used.
    """
    for row in range(48 if some(~(weight == 0)) else 0):
        latest, before = load(scratch, _LATEST[0] + row, 0), load(table, wanted[0] + row, at)
        weight = where(
            _is_impossible(latest, before, weight, 1.0 if row < 12 else np.inf), 0.0, weight
        )
    for row in range(48):
        latest, before = load(scratch, _LATEST[0] + row, 0), load(table, wanted[0] + row, at)
        store(table, wanted[0] + row, at, where(active, _blended(latest, before, weight), before))
    return weight


@kernel
def _cycle_cells(table: Array, given: tuple[Store, Months], wanted: Cycle) -> None:
    scratch = np.empty((_SCRATCH_ROWS, WIDTH))
    for at in range(0, table.shape[1], WIDTH):
        exact = load(table, given[0], at)
        supply = demand = uniform(1e-9, exact.capacity)
        for month in range(12):
            rain, melt, potential = load_step(table, given[1], at, month)
            supply, demand = supply + rain + melt, demand + potential
            fixed = _fixed_terms(exact, rain, potential, MONTH_HOURS[month])
            store_step(scratch, _FIXED, 0, month, fixed)
        zone = single(exact)
        capacity, inflow = double(zone.capacity), 1 + exact.ground.capillary_rise * YEAR / supply
        wetness = minimum(0.7 * supply / demand, 1.3)
        guess = exact.wilting + (exact.field_capacity - exact.wilting) * wetness
        search = begin(guess, 0.0, 1.0, capacity / supply, supply > 0)
        going = search.steps == 0
        while some(going):
            stored = search.x * capacity
            for month in range(12):
                weather = load_step(table, given[1], at, month)
                fixed = load_step(scratch, _FIXED, 0, month)
                stored, fluxes = _month(zone, stored, weather, fixed, MONTH_HOURS[month])
                store_step(scratch, _LATEST, 0, month, fluxes)
            residual = (search.x * capacity - stored) / supply
            weight = _interpolation_weight(search, residual, inflow)
            weight = _keep(table, wanted, at, scratch, weight, going)
            search = advance(search, residual, 1e-7)
            going = going & search.active & (weight == 0)


@equation
def _interpolation_weight(search: Search, residual: Real, inflow: Real) -> Real:
    """Give the weight of the earlier pass that cancels the residual, or 0 if it is too soon.

    `inflow` is all the water that enters the store, as a multiple of the supply from above.
    """
    now, before = residual / inflow, search.last_residual / inflow
    converging = (abs(now) < abs(before) / 3) | (now * before < 0)
    close = converging & (abs(now) < CLOSE) & (abs(now * before) < CLOSE_PRODUCT)
    return where(close, now / (now - before), 0.0)


def repeating_cycle(zone: Store, months: Months) -> Cycle:
    """Find the annual cycle that ends with the same soil moisture as it began with.

    The residual is the change in storage over the year, as a share of the supply. Once it is small,
    the fluxes are interpolated between the last two passes to where it is zero. That closes the
    water balance exactly, and saves a pass.
    """
    return run(_cycle_cells, (zone, months), one_each(Cycle, 12))

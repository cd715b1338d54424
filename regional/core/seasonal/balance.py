"""Step Eagleson's fluxes through the mean year, with snow. This method is not in the papers.

A root-zone store receives rain and melt. It loses Eagleson's storm runoff, retention, bare-soil
evaporation and drainage. We add transpiration that falls as the soil nears the wilting point, and
quick flow from wet ground. The module `year` sets up the store for a climate, and `cycle`
finds the year that repeats.

The rates of the fluxes are computed in single precision, for speed. The amounts of water are added
in double precision, so the balance still closes.
"""

from typing import NamedTuple

import numpy as np

from ..arrays import Real
from ..papers.evapotranspiration import (
    bare_soil_efficiency,
    exfiltration,
    saturated_exfiltration,
    storm_retention,
)
from ..papers.soil import gravity_infiltration, percolation, pore_size_index, sorptivity
from ..papers.storm_runoff import runoff_chance
from ..parameters import Canopy, Climate, Ground, Soil
from ..simd.compiler import equation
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
)
from ..storms import TYPICAL_DURATION, TYPICAL_SHAPE

FIELD_SUCTION, WILTING_SUCTION = 330.0, 15000.0  # cm
STRESS_ONSET = 0.25  # Plants transpire less below this share of the available water.
STEPS, MOST_STEPS = 4, 64  # A month has at least and at most this many time steps.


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


class Fixed(NamedTuple):
    """These terms of a month's fluxes do not depend on the soil moisture s."""

    retention: Real
    saturated_exfiltration: Real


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
def fixed_terms(zone: Store, rain: Real, potential: Real, hours: float) -> Fixed:
    climate = month_climate(rain, potential, hours, zone.storm_depth)
    held = storm_retention(climate, zone.canopy.retention_capacity, uniform(1, rain))
    held = minimum(held * climate.storm_count, minimum(rain, potential))
    return Fixed(held, double(saturated_exfiltration(single(climate), single(zone.soil))))


@equation
def through_month(
    zone: Store, stored: Real, given: Months, fixed: Fixed, hours: float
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

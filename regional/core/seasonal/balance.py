"""Ours, not the papers': Eagleson's fluxes stepped through the mean year, with snow.

A root-zone store takes rain and melt, and loses Eagleson's storm runoff, retention,
bare-soil evaporation and drainage. To those we add a transpiration that falls as the soil
nears wilting, a cold season in which little evaporates, and a quick flow from wet ground.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from ..papers.evapotranspiration import (
    exfiltration,
    saturated_exfiltration,
    shortfall,
    storm_retention,
)
from ..papers.soil import gravity_infiltration, percolation, pore_size_index, sorptivity
from ..papers.storm_runoff import runoff_chance
from ..parameters import MONTH_DAYS, Canopy, Climate, Ground, Soil
from ..simd.compiler import equation, kernel
from ..simd.lanes import WIDTH
from ..simd.maths import Real, clip, exp, maximum, minimum, power, some, uniform
from ..simd.search import advance, begin
from ..simd.tables import Array, load, load_step, one_each, run, store_step
from ..storms import TYPICAL_DURATION

# Textbook values, not fitted.
FREEZING = 1.0  # degC below which a day's rain is snow
DAILY_SPREAD = 4.0  # degC, of daily temperature about its monthly mean
MELT_RATE = 0.3 / 24  # cm per degree-hour
FIELD_SUCTION, WILTING_SUCTION = 330.0, 15000.0  # cm
STRESS_ONSET = 0.5  # the share of available water below which plants hold back (FAO-56)
STEPS = 6  # a month

MONTH_HOURS = 24 * np.array(MONTH_DAYS)


class Constants(NamedTuple):
    """Fitted to gauges, and the same everywhere."""

    root_depth: Real  # cm
    transpiration: float  # multiplies the plant coefficient
    cold_limit: float  # degC at which evaporation is halved
    quick_flow: float  # the share of water that runs off soil at field capacity


class Months(NamedTuple):
    """The mean year's weather: depths in each month, as arrays of shape (12, cells)."""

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


class Cycle(NamedTuple):
    """The repeating year, each field of shape (12, cells)."""

    moisture: Real
    evapotranspiration: Real
    surface_runoff: Real
    groundwater_runoff: Real


class Storms(NamedTuple):
    depth: Real  # the mean
    shape: Real  # of its gamma distribution


class _Given(NamedTuple):
    zone: Store
    storms: Storms
    months: Months


class _Fixed(NamedTuple):
    """What a month's fluxes need that does not depend on s."""

    retention: Real
    saturated_exfiltration: Real


class _Wanted(NamedTuple):
    cycle: Cycle
    fixed: _Fixed


def snow_share(temperature: Real) -> Real:
    return ndtr((FREEZING - temperature) / DAILY_SPREAD)


def snow_cycle(snowfall: Array, temperature: Array) -> tuple[Array, Array, Array]:
    """Monthly degree-day melt, the pack at each month's end, and where it never melts out.

    A pack that would grow for ever is let go in the warmest months, as a glacier would.
    """
    z = (temperature - FREEZING) / DAILY_SPREAD
    warmth = DAILY_SPREAD * (z * ndtr(z) + np.exp(-z * z / 2) / np.sqrt(2 * np.pi))
    can_melt = MELT_RATE * np.maximum(warmth, 1e-12) * MONTH_HOURS[:, None]
    backlog = snowfall.sum(0) / can_melt.sum(0)
    can_melt = can_melt * np.maximum(backlog, 1)
    melt, packs, pack = np.empty_like(can_melt), np.empty_like(can_melt), 0.0
    for month in (*range(12), *range(12)):  # the pack empties in the first year, then repeats
        melt[month] = np.minimum(pack + snowfall[month], can_melt[month])
        pack = packs[month] = pack + snowfall[month] - melt[month]
    return melt, packs, backlog > 1


def active_share(temperature: Real, constants: Constants) -> Real:
    """The share of potential evaporation that cold, dormant or snow-covered land can use."""
    return ndtr((temperature - constants.cold_limit) / DAILY_SPREAD)


def moisture_limits(soil: Soil) -> tuple[Real, Real]:
    """s at the wilting point and at field capacity, from the Brooks-Corey curve."""
    m = pore_size_index(soil.disconnectedness)
    field = np.clip((soil.suction / FIELD_SUCTION) ** m, 0.05, 0.95)
    return field * (FIELD_SUCTION / WILTING_SUCTION) ** m, field


@equation
def month_climate(rain: Real, potential: Real, hours: float, depth: Real, shape: Real) -> Climate:
    """One month as a storm climate: storms of the usual depth, as many as its rain needs."""
    rain = maximum(rain, 1e-9)
    duration = uniform(TYPICAL_DURATION, rain)
    between = clip(hours * depth / rain - duration, TYPICAL_DURATION, 3000.0)
    rate = maximum(potential / hours, 1e-6)
    return Climate(
        rain, rate, duration, between, uniform(hours, rain), rain / depth, depth / duration, shape
    )


@equation
def step(
    zone: Store, s: Real, water: Real, demand: Real, e_saturated: Real, hours: float
) -> tuple[Real, Real, Real, Real]:
    """Add `water` and meet `demand`; give the new s, evaporation, runoff and net drainage."""
    soil, canopy, c = zone.soil, zone.canopy, zone.soil.disconnectedness
    available = (s - zone.wilting) / (zone.field_capacity - zone.wilting)
    kv = canopy.plant_coefficient * clip(available / STRESS_ONSET, 0.0, 1.0)
    x, decay = shortfall(exfiltration(e_saturated, c, s), canopy.density, kv, uniform(0, s))
    wanted = demand * ((1 - canopy.density) * (1 - x * exp(-decay)) + canopy.density * kv)
    wetness = minimum(s / zone.field_capacity, 1.0)
    quick = water * zone.quick_flow * wetness * wetness
    rise = zone.ground.capillary_rise * hours
    held = s * zone.capacity + water - quick + rise
    evaporated = clip(wanted, 0.0, 0.9 * held)
    held = held - evaporated
    full = clip(held / zone.capacity, 1e-9, 1.0)
    # Drainage at K·s^c is stiff, so it is integrated exactly over the step.
    drains = (c - 1) * percolation(soil, full) * hours / (full * zone.capacity)
    s = full * power(1 + drains, -1 / (c - 1))
    return s, evaporated, quick + held - full * zone.capacity, (full - s) * zone.capacity - rise


@equation
def _year(s: Real, table: Array, given: _Given, wanted: _Wanted, at: int) -> Real:
    """Step from s through twelve months, writing each month's fluxes; give the last s."""
    zone, storms = load(table, given.zone, at), load(table, given.storms, at)
    for month in range(12):
        rain, melt, potential = load_step(table, given.months, at, month)
        climate = month_climate(rain, potential, MONTH_HOURS[month], storms.depth, storms.shape)
        held, e_saturated = load_step(table, wanted.fixed, at, month)
        gravity = gravity_infiltration(
            zone.soil, percolation(zone.soil, s), zone.ground.capillary_rise
        )
        excess = runoff_chance(climate, sorptivity(zone.soil, s), gravity) * rain
        surface = maximum(excess * zone.ground.spill - held, 0.0)
        water, demand = (rain - held - surface + melt) / STEPS, (potential - held) / STEPS
        mean, evaporated, drained = uniform(0, s), held, uniform(0, s)
        for _ in range(STEPS):
            s, lost, shed, sunk = step(
                zone, s, water, demand, e_saturated, MONTH_HOURS[month] / STEPS
            )
            mean, evaporated = mean + s / STEPS, evaporated + lost
            surface, drained = surface + shed, drained + sunk
        store_step(table, wanted.cycle, at, month, Cycle(mean, evaporated, surface, drained))
    return s


@kernel
def _cycle_cells(table: Array, given: _Given, wanted: _Wanted) -> None:
    for at in range(0, table.shape[1], WIDTH):
        zone, storms = load(table, given.zone, at), load(table, given.storms, at)
        soil, canopy, _, capacity, wilting, field, _ = zone
        supply = uniform(1e-9, field)
        for month in range(12):
            rain, melt, potential = load_step(table, given.months, at, month)
            climate = month_climate(rain, potential, MONTH_HOURS[month], storms.depth, storms.shape)
            held = storm_retention(climate, canopy.retention_capacity, uniform(1, rain))
            held = minimum(held * climate.storm_count, minimum(rain, potential))
            store_step(
                table, wanted.fixed, at, month, _Fixed(held, saturated_exfiltration(climate, soil))
            )
            supply = supply + rain + melt
        search = begin(0.5 * (wilting + field), 0.0, 1.0, capacity / supply, field > 0)
        while some(search.active):
            loss = search.x - _year(search.x, table, given, wanted, at)
            search = advance(search, loss * capacity / supply, 1e-7)


def repeating_cycle(
    months: Months,
    storms: Storms,
    soil: Soil,
    canopy: Canopy,
    ground: Ground,
    constants: Constants,
) -> Cycle:
    """The year that ends with the soil moisture it began with."""
    canopy = canopy._replace(plant_coefficient=canopy.plant_coefficient * constants.transpiration)
    zone = (soil.porosity * constants.root_depth, *moisture_limits(soil), constants.quick_flow)
    given = _Given(Store(soil, canopy, ground, *zone), storms, months)
    return run(_cycle_cells, given, _Wanted(one_each(Cycle, 12), one_each(_Fixed, 12))).cycle

"""Step Eagleson's fluxes through the mean year, with snow. This method is not in the papers.

A root-zone store receives rain and melt. It loses Eagleson's storm runoff, retention, bare-soil
evaporation and drainage. We add transpiration that falls as the soil nears the wilting point, and
quick flow from wet ground. The module `year` sets up the store for a climate.
"""

from typing import NamedTuple

import numpy as np

from ..arrays import Array, Real
from ..papers.evapotranspiration import (
    exfiltration,
    saturated_exfiltration,
    shortfall,
    storm_retention,
)
from ..papers.soil import gravity_infiltration, percolation, pore_size_index, sorptivity
from ..papers.storm_runoff import runoff_chance
from ..parameters import Canopy, Climate, Ground, Soil
from ..simd.compiler import equation, kernel
from ..simd.lanes import WIDTH
from ..simd.maths import clip, exp, maximum, minimum, power, uniform
from ..simd.search import Search, advance, begin
from ..simd.tables import Table, load, load_step, one_each, run, store, store_step
from ..storms import TYPICAL_DURATION, TYPICAL_SHAPE
from .weather import MONTH_HOURS

FIELD_SUCTION, WILTING_SUCTION = 330.0, 15000.0  # cm
STRESS_ONSET = 0.25  # Plants transpire less below this share of the available water.
STEPS = 4  # Each month has this many time steps.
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


class _Given(NamedTuple):
    start: Real  # This is the soil moisture at the start of the year.
    zone: Store
    months: Months
    fixed: _Fixed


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
    zone: Store, s: Real, water: Real, demand: Real, e_saturated: Real, hours: float
) -> tuple[Real, Real, Real, Real]:
    """Add `water` and meet `demand`; give the new s, evaporation, runoff and net drainage."""
    soil, canopy, c = zone.soil, zone.canopy, zone.soil.disconnectedness
    # Division is slow. These two are the same in every step, so the compiler does them only once.
    per_range, per_capacity = 1 / (zone.field_capacity - zone.wilting), 1 / zone.capacity
    available = (s - zone.wilting) * per_range
    kv = canopy.plant_coefficient * clip(available / STRESS_ONSET, 0.0, 1.0)
    x, decay = shortfall(exfiltration(e_saturated, c, s), canopy.density, kv, uniform(0, s))
    wanted = demand * ((1 - canopy.density) * (1 - x * exp(-decay)) + canopy.density * kv)
    wetness = clip(available, 0.0, 1.0)
    quick = water * zone.quick_flow * wetness * wetness
    rise = zone.ground.capillary_rise * hours
    held = s * zone.capacity + water - quick + rise
    evaporated = clip(wanted, 0.0, 0.9 * held)
    held = held - evaporated
    full = clip(held * per_capacity, 1e-9, 1.0)
    # Drainage at K·s^c is stiff, so it is integrated exactly over the step.
    drains = (c - 1) * soil.conductivity * per_capacity * hours * power(full, c - 1)
    s = full * power(1 + drains, -1 / (c - 1))
    spilt = maximum(held - zone.capacity, 0.0)
    return s, evaporated, quick + spilt, (full - s) * zone.capacity - rise


@kernel
def _fixed_cells(table: Array, given: tuple[Store, Months], wanted: _Fixed) -> None:
    for at in range(0, table.shape[1], WIDTH):
        zone = load(table, given[0], at)
        for month in range(12):
            rain, _, potential = load_step(table, given[1], at, month)
            climate = month_climate(rain, potential, MONTH_HOURS[month], zone.storm_depth)
            held = storm_retention(climate, zone.canopy.retention_capacity, uniform(1, rain))
            held = minimum(held * climate.storm_count, minimum(rain, potential))
            fixed = _Fixed(held, saturated_exfiltration(climate, zone.soil))
            store_step(table, wanted, at, month, fixed)


@kernel
def _year_cells(table: Array, given: _Given, wanted: tuple[int, int]) -> None:
    """Step through twelve months, and give the last s with each month's fluxes."""
    rows = Cycle(wanted[1], wanted[1] + 12, wanted[1] + 24, wanted[1] + 36)
    for at in range(0, table.shape[1], WIDTH):
        s, zone = load(table, given.start, at), load(table, given.zone, at)
        for month in range(12):
            rain, melt, potential = load_step(table, given.months, at, month)
            climate = month_climate(rain, potential, MONTH_HOURS[month], zone.storm_depth)
            held, e_saturated = load_step(table, given.fixed, at, month)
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
            store_step(table, rows, at, month, Cycle(mean, evaporated, surface, drained))
        store(table, wanted[0], at, s)


def repeating_cycle(zone: Store, months: Months) -> Cycle:
    """Find the annual cycle that ends with the same soil moisture as it began with.

    The residual is the change in storage over the year, as a share of the supply. Once it is small,
    the fluxes are interpolated between the last two passes to where it is zero. That closes the
    water balance exactly, and saves a pass.
    """
    fixed = run(_fixed_cells, (zone, months), one_each(_Fixed, 12))
    table = Table(_Given(0.0, zone, months, fixed), (1, 48))
    supply = 1e-9 + (months.rain + months.melt).sum(0) + np.zeros(table.cells)
    scale, wetness = zone.capacity / supply, supply / (1e-9 + months.potential.sum(0))
    guess = zone.wilting + (zone.field_capacity - zone.wilting) * np.minimum(0.7 * wetness, 1.3)
    search, cells = begin(guess, 0.0, 1.0, scale, True), np.arange(table.cells)
    cycle = np.zeros((48, table.cells))
    while cells.size:
        end, fluxes = table.trial(_year_cells, search.x, cells)
        residual, before = (search.x - end) * scale[cells], search.last_residual
        close = (np.abs(residual) < np.minimum(CLOSE, np.abs(before) / 3)) & (
            np.abs(residual * before) < CLOSE_PRODUCT
        )
        weight = np.divide(residual, residual - before, out=np.zeros(len(cells)), where=close)
        _blend(cycle, cells, fluxes, weight)
        search = advance(search, residual, 1e-7)
        going = np.flatnonzero(search.active & (weight == 0))
        search, cells = Search(*(field[going] for field in search)), cells[going]
    return Cycle(*cycle.reshape(4, 12, -1))


@kernel
def _blend(kept: Array, cells: Array, new: Array, weight: Array) -> None:
    """Replace the `kept` fluxes of `cells` by the `new` ones, moved by `weight` towards the old.

    If that would make a flux negative, or the moisture more than 1, the cell's weight becomes 0.
    """
    refused = np.zeros(len(cells), np.bool_)
    for row in range(len(kept)):
        old, now, most = kept[row], new[row], 1.0 if row < 12 else np.inf
        for k in range(len(cells)):
            cell = np.uintp(cells[k])
            old[cell] = blended = now[k] + weight[k] * (old[cell] - now[k])
            refused[k] |= ((blended < 0) & (now[k] >= 0)) | (blended > most)
    for k in range(len(cells)):
        if refused[k]:
            weight[k] = 0
            for row in range(len(kept)):
                kept[row, cells[k]] = new[row, k]

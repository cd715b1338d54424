"""Search for the soil moisture to which the store of `balance` returns at the end of the year."""

from typing import NamedTuple

import numpy as np

from ..arrays import Array, Real
from ..parameters import YEAR
from ..simd.compiler import equation, kernel
from ..simd.lanes import WIDTH
from ..simd.maths import double, minimum, single, some, uniform, where
from ..simd.search import Search, advance, begin
from ..simd.tables import load, load_step, one_each, run, store, store_step
from .balance import Cycle, Fixed, Months, Store, fixed_terms, through_month
from .weather import MONTH_HOURS

# The search ends when the residual is below CLOSE, and its product with the previous residual is
# below CLOSE_PRODUCT. The error of the interpolation grows with that product.
CLOSE, CLOSE_PRODUCT = 1e-4, 3e-6

_FLUXES = 12 * len(Cycle._fields)
_MONTHLY = Cycle(0, 12, 24, 36)  # These are the rows of the latest pass, in a table of their own.


class _Given(NamedTuple):
    zone: Store
    months: Months


class _Kept(NamedTuple):
    """A cell keeps these values between its passes through the year. The results come last."""

    fixed: Fixed
    supply: Real
    search: Search
    cycle: Cycle


@equation
def _store_search(table: Array, rows: Search, at: int, search: Search, going: Real) -> None:
    store(table, rows[:-1], at, search[:-1])
    store(table, rows.active, at, where(going, 1.0, 0.0))


@equation
def _prepare(table: Array, given: _Given, kept: _Kept, at: int) -> None:
    zone = load(table, given.zone, at)
    supply = demand = uniform(1e-9, zone.capacity)
    for month in range(12):
        rain, melt, potential = load_step(table, given.months, at, month)
        supply, demand = supply + rain + melt, demand + potential
        fixed = fixed_terms(zone, rain, potential, MONTH_HOURS[month])
        store_step(table, kept.fixed, at, month, fixed)
    guess = zone.wilting + (zone.field_capacity - zone.wilting) * minimum(
        0.7 * supply / demand, 1.3
    )
    search = begin(guess, 0.0, 1.0, zone.capacity / supply, supply > 0)
    store(table, kept.supply, at, supply)
    _store_search(table, kept.search, at, search, search.active)


@equation
def _interpolation_weight(now: Real, before: Real) -> Real:
    """Give the weight of the earlier pass that cancels the residual, or 0 if it is too soon."""
    converging = (abs(now) < abs(before) / 3) | (now * before < 0)
    close = converging & (abs(now) < CLOSE) & (abs(now * before) < CLOSE_PRODUCT)
    return where(close, now / (now - before), 0.0)


@equation
def _interpolate(work: Array, first: int, latest: Array, weight: Real) -> Real:
    """Replace the earlier fluxes by the `latest` ones, moved by `weight` towards the earlier.

    Where that would make a flux negative, or the moisture more than 1, the weight becomes 0. Give
    the weights that were used.
    """
    for row in range(_FLUXES if some(~(weight == 0)) else 0):
        now, most = load(latest, row, 0), 1.0 if row < 12 else np.inf
        moved = now + weight * (load(work, first + row, 0) - now)
        weight = where(((moved < 0) & (now >= 0)) | (moved > most), 0.0, weight)
    for row in range(_FLUXES):
        now = load(latest, row, 0)
        moved = now + weight * (load(work, first + row, 0) - now)
        store(work, first + row, 0, where(weight == 0, now, moved))
    return weight


@equation
def _pass(work: Array, given: _Given, kept: _Kept, latest: Array) -> None:
    """Step once through the year, and choose where the next pass starts."""
    zone, supply = single(load(work, given.zone, 0)), load(work, kept.supply, 0)
    search = Search(*load(work, kept.search[:-1], 0), supply > 0)  # type: ignore[call-arg]
    start = stored = search.x * double(zone.capacity)
    for month in range(12):
        weather, fixed = load_step(work, (given.months, kept.fixed), 0, month)
        stored, fluxes = through_month(zone, stored, weather, fixed, MONTH_HOURS[month])
        store_step(latest, _MONTHLY, 0, month, fluxes)
    # Rounding errors grow with all the water that enters, which may rise from a water table.
    residual = (start - stored) / supply
    inflow = 1 + double(zone.ground.capillary_rise) * YEAR / supply
    weight = _interpolation_weight(residual / inflow, search.last_residual / inflow)
    weight = _interpolate(work, kept.cycle[0], latest, weight)
    search = advance(search, residual, 1e-7)
    _store_search(work, kept.search, 0, search, search.active & (weight == 0))


@kernel
def _cycle_cells(table: Array, given: _Given, kept: _Kept) -> None:
    """Solve `WIDTH` cells at a time. They need different numbers of passes.

    So as soon as a cell is solved, the next cell takes over its lane.
    """
    work, latest = np.zeros((len(table), WIDTH)), np.empty((_FLUXES, WIDTH))
    cells, results = np.full(WIDTH, -1), kept.cycle[0]
    begun = solved = 0
    while True:
        for lane in range(WIDTH):
            if cells[lane] >= 0 and not work[kept.search.active, lane]:
                for row in range(results, len(table)):
                    table[row, cells[lane]] = work[row, lane]
                cells[lane], solved = -1, solved + 1
            if cells[lane] < 0 and begun < table.shape[1]:
                if begun % WIDTH == 0:
                    _prepare(table, given, kept, begun)
                for row in range(results):
                    work[row, lane] = table[row, begun]
                cells[lane], begun = begun, begun + 1
        if solved == table.shape[1]:
            return
        _pass(work, given, kept, latest)


def repeating_cycle(zone: Store, months: Months) -> Cycle:
    """Find the annual cycle that ends with the same soil moisture as it began with.

    The residual is the change in storage over the year, as a share of the supply. Once it is small,
    the fluxes are interpolated between the last two passes to where it is zero. That closes the
    water balance exactly, and saves a pass.
    """
    kept = _Kept(one_each(Fixed, 12), 1, one_each(Search), one_each(Cycle, 12))
    return run(_cycle_cells, _Given(zone, months), kept).cycle

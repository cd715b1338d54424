"""Ours, not the papers': DG's derived flood frequency, month by month, on a basin that wets up.

DG's climax soil sheds nearly all of every large storm, so frequent floods come out too large.
Here a storm of depth h sheds C·h²/(h + D), where the storage D follows the month's soil moisture.
Melt comes in pulses as rain does. Storms ride on the flow of the month's wettest spell, which
makes most of the flood in wet and snowy basins.
"""

from typing import NamedTuple

import numpy as np
from numpy.polynomial import Polynomial

from ..papers.floods import Catchment, Curve, Floods, Trial
from ..papers.hydrograph import (
    averaged_duration,
    basin_response,
    length_from_area,
    typical_kinematic_parameter,
    unit_peak,
)
from ..parameters import YEAR
from ..simd.compiler import equation, kernel
from ..simd.lanes import WIDTH, horner
from ..simd.maths import Real, maximum, minimum, power, sqrt, uniform
from ..simd.tables import Array, load, load_step, store, store_step
from .weather import HOURS
from .year import Year

# The basin that the constants describe.
TYPICAL_CONDUCTIVITY = 1.5  # cm/h, a loam's
TYPICAL_WARMTH = 15.0  # degC while it rains
TYPICAL_POTENTIAL = 110.0  # cm a year
TYPICAL_RUNOFF = 6.0  # cm in the wettest month
STORM_AREA = 30.0  # km² beyond which a storm no longer covers a basin evenly
HEAVIEST_TAIL = 0.35  # as at the driest gauges


class Constants(NamedTuple):
    """Fitted to gauges, and the same everywhere."""

    contributing: float  # C: the share of a basin that a very large storm runs off from
    storage: float  # cm: D of a loam at field capacity
    dryness: float  # log of D at the wilting point over D at field capacity
    warmth: float  # by which log D falls for each degree, since warm rain falls harder
    duration: float  # hours: the mean burst that makes runoff
    tail: float  # the Pareto shape of storm intensity
    area: float  # flows thin out as this power of the area
    spell: float  # the flow of a month's wettest spell, over the month's drainage
    spell_demand: float  # that ratio falls as this power of potential evaporation
    wet_day_trust: float  # storm depth grows as this power of what wet days imply


class Month(NamedTuple):
    share: Real  # of the year's storms, those that fall in this month
    storage: Real  # D
    base_flow: Real  # cm/h


class Losses(NamedTuple):
    months: Month
    contributing: Real
    tail: Real


def basin_storage(year: Year, constants: Constants) -> Array:
    """D by month. Conductivity and warmth are held within what the gauges span."""
    zone, weather = year.zone, year.weather
    deficit = (zone.field_capacity - year.cycle.moisture) / (zone.field_capacity - zone.wilting)
    exponent = constants.dryness * np.clip(deficit, 0, 1)
    if weather.temperature is not None:
        rain = weather.rain + 1e-12
        warmth = np.clip((weather.temperature * rain).sum(0) / rain.sum(0), 5, 28)
        exponent = exponent - constants.warmth * (warmth - TYPICAL_WARMTH)
    permeable = np.clip(zone.soil.conductivity, 0.3, 10) / TYPICAL_CONDUCTIVITY
    return constants.storage * permeable * np.exp(exponent)


def spell_flow(year: Year, constants: Constants) -> Array:
    """The flow of each month's wettest spell: most above its drainage in cool, frontal climates."""
    demand = np.clip(year.weather.traits.potential, 50, 200) / TYPICAL_POTENTIAL
    ratio = constants.spell * demand**-constants.spell_demand
    return ratio * np.maximum(year.cycle.groundwater_runoff, 0)


def storm_tail(runoff: Array, constants: Constants) -> Array:
    """Heavier where the wettest month's runoff is small, and so comes from few storms."""
    tail = constants.tail * np.sqrt(TYPICAL_RUNOFF / (runoff.max(0) + 0.5))
    return np.minimum(tail, HEAVIEST_TAIL)


@equation
def depth_for_excess(basin: Catchment, contributing: Real, storage: Real, excess: Real) -> Real:
    """The h with this excess, where pervious ground sheds C·h²/(h + D) less its initial loss."""
    total = excess + (1 - basin.impervious) * basin.storage
    most = basin.impervious + (1 - basin.impervious) * contributing
    half = 0.5 * (total - basin.impervious * storage)
    depth = (half + sqrt(half * half + most * total * storage)) / most
    return minimum(depth, excess / basin.impervious)


# DG eq 4.5 solved for the intensity: with u = qp·t/2 at the unknown intensity and w the same at
# an intensity equal to the peak, u^1.4·(2 - u)^0.4 = w. This fits u/v to v = w^(1/1.4).
_U = np.linspace(1e-6, 1, 200)
_V = _U * (2 - _U) ** (0.4 / 1.4)
_U_OVER_V = tuple(Polynomial.fit(_V, _U / _V, 10).convert().coef[::-1])


# Storm durations, in mean durations, even in the logarithm.
_STEP = 0.6
_DURATIONS = np.exp(np.arange(3.0, -5.0, -_STEP))
_SHARES = _STEP * _DURATIONS * np.exp(-_DURATIONS)


class _Storm(NamedTuple):
    """What storms of one duration have in common, whatever the month."""

    spread: Real  # hours over which their excess counts
    unit_v: Real  # v at a rise of 1 cm/h
    per_depth: Real  # the Pareto term of 1 cm of rain


_STORM_ROWS = _Storm(*(len(_DURATIONS) * k for k in range(3)))


@equation
def _storm(basin: Catchment, tail: Real, t: Real) -> _Storm:
    spread = averaged_duration(t, basin.window)
    unit_w = 0.5 * unit_peak(basin.response, spread / t) * spread
    return _Storm(spread, power(unit_w, 1 / 1.4), tail / ((1 - tail) * t * basin.intensity))


@kernel
def _seasonal_cells(table: Array, given: Trial, wanted: int) -> None:
    """The chance that a storm lifts the river above the peak, summed over months and durations."""
    storms, rows = np.empty((3 * len(_DURATIONS), WIDTH)), _STORM_ROWS
    for at in range(0, table.shape[1], WIDTH):
        peak, basin = load(table, given.peak, at), load(table, given.basin, at)
        contributing = load(table, given.losses.contributing, at)
        tail, total = load(table, given.losses.tail, at), uniform(0, peak)
        for k in range(len(_DURATIONS)):
            store_step(storms, rows, 0, k, _storm(basin, tail, basin.duration * _DURATIONS[k]))
        for index in range(12):
            month = load_step(table, given.losses.months, at, index)
            rise = maximum(peak - month.base_flow, 1e-12)
            faster = power(rise, 0.4 / 1.4)
            for k in range(len(_DURATIONS)):
                storm = load_step(storms, rows, 0, k)
                v = minimum(storm.unit_v * faster, 1.0)
                u = v * horner(v, _U_OVER_V)
                excess = rise * storm.spread / (u * (2 - u))
                depth = depth_for_excess(basin, contributing, month.storage, excess)
                total += month.share * _SHARES[k] * power(1 + storm.per_depth * depth, -1 / tail)
        store(table, wanted, at, total)


def seasonal(basin: Catchment, losses: Losses) -> Curve:
    """p(q) over the year; the fields of `losses.months` have the shape (12, cells)."""
    return Curve(_seasonal_cells, basin, losses, basin.intensity, growth=(0.047, 1.9))


def bounded_response(area: Real, length: Real, length_ratio: Real, kinematic: Real | None) -> Real:
    """K1, within a factor of two of that of a typical basin of this area."""
    usual = typical_kinematic_parameter(area)
    typical = basin_response(area, length_from_area(area), 2.3, usual)
    own = basin_response(area, length, length_ratio, usual if kinematic is None else kinematic)
    return np.clip(own, typical / 2, 2 * typical)


def floods_in(
    year: Year, area: Real, storm_depth: Real, basin: Catchment, constants: Constants
) -> Floods:
    """The floods of a basin with this mean year. Its storms are set here, from their mean depth."""
    thinned = (1 + area / STORM_AREA) ** -constants.area
    storms = (year.weather.rain + year.weather.melt) / storm_depth + 1e-12
    runoff = np.maximum(year.monthly_runoff(basin.impervious), 0)
    spell = thinned * spell_flow(year, constants)
    base_flow = (year.shed_melt + spell) / HOURS  # a thaw covers a basin of any size
    months = Month(storms / storms.sum(0), thinned * basin_storage(year, constants), base_flow)
    tail = storm_tail(np.maximum(year.monthly_runoff(0), 0), constants)
    basin = basin._replace(
        intensity=thinned * storm_depth / constants.duration, duration=constants.duration
    )
    curve = seasonal(basin, Losses(months, constants.contributing, tail))
    # From year to year a month's flow varies as its Poisson count of storms does.
    scatter = (base_flow / np.sqrt(storms + 1)).max(0)
    return Floods(curve, storms.sum(0), np.maximum(base_flow.max(0), runoff.sum(0) / YEAR), scatter)

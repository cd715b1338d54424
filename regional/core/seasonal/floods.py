"""Derive flood frequency as DG do, but for each month's soil moisture. This is our own method.

On DG's climax soil, nearly all of every large storm runs off, so frequent floods are too large.
Here a storm of depth h gives the runoff C·h²/(h + D). The storage D depends on the month's soil
moisture. Melt comes in pulses, as rain does. Storm runoff is added to the base flow of the month's
wettest spell. That base flow makes most of the flood in wet and snowy basins.
"""

from typing import NamedTuple

import numpy as np
from numpy.polynomial import Polynomial

from ..arrays import Array, Real
from ..papers.floods import Catchment, Curve, Floods, Trial
from ..papers.hydrograph import (
    averaged_duration,
    basin_response,
    length_from_area,
    typical_kinematic_parameter,
    unit_peak,
)
from ..simd.compiler import equation, kernel
from ..simd.lanes import WIDTH, horner
from ..simd.maths import maximum, minimum, power, sqrt, uniform
from ..simd.tables import load, load_step, store, store_step
from .regime import Constants, Regime
from .weather import HOURS

STORM_AREA = 30.0  # Beyond this area in km², a storm no longer covers a basin evenly.


class Month(NamedTuple):
    share: Real  # This share of the year's storms falls in this month.
    storage: Real  # D
    base_flow: Real  # cm/h


class Losses(NamedTuple):
    months: Month
    contributing: Real
    tail: Real


@equation
def depth_for_excess(basin: Catchment, contributing: Real, storage: Real, excess: Real) -> Real:
    """Give the storm depth h that produces this rainfall excess.

    The excess of pervious ground is C·h²/(h + D), minus its initial loss.
    """
    total = excess + (1 - basin.impervious) * basin.storage
    most = basin.impervious + (1 - basin.impervious) * contributing
    half = 0.5 * (total - basin.impervious * storage)
    depth = (half + sqrt(half * half + most * total * storage)) / most
    return minimum(depth, excess / basin.impervious)


# Solve DG eq 4.5 for the intensity. Let u = qp·t/2 at the unknown intensity. Let w be qp·t/2 at an
# intensity equal to the peak. Then u^1.4·(2 - u)^0.4 = w. The polynomial below gives u/v as a
# function of v = w^(1/1.4).
_U = np.linspace(1e-6, 1, 200)
_V = _U * (2 - _U) ** (0.4 / 1.4)
_U_OVER_V = tuple(Polynomial.fit(_V, _U / _V, 10).convert().coef[::-1])


# These storm durations are multiples of the mean, evenly spaced in the logarithm.
_STEP = 0.6
_DURATIONS = np.exp(np.arange(3.0, -5.0, -_STEP))
_SHARES = _STEP * _DURATIONS * np.exp(-_DURATIONS)


class _Storm(NamedTuple):
    """These terms depend on a storm's duration, and are the same in every month."""

    spread: Real  # The excess is spread over this many hours.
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
    """Compute the probability that a storm exceeds the peak, summed over months and durations."""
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
    """Give the exceedance probability p(q) of a storm's peak, over the whole year.

    The fields of `losses.months` have the shape (12, cells).
    """
    return Curve(_seasonal_cells, basin, losses, basin.intensity, growth=(0.047, 1.9))


def typical_response(area: Real) -> Real:
    return basin_response(area, length_from_area(area), 2.3, typical_kinematic_parameter(area))


def relative_response(area: Real, length: Real, length_ratio: Real, kinematic: Real | None) -> Real:
    """Give the factor by which a basin's own streams change the K1 that is typical for its area.

    It is the square root of the ratio of their own K1 to the typical one. That ratio is clipped to
    between 1/2 and 2. Using the full ratio predicts gauges no better, and makes floods jump from
    one reach to the next.
    """
    alpha = typical_kinematic_parameter(area) if kinematic is None else kinematic
    own = basin_response(area, length, length_ratio, alpha)
    return np.sqrt(np.clip(own / typical_response(area), 1 / 2, 2))


def floods_in(
    regime: Regime, area: Real, response: Real, window: float, constants: Constants
) -> Floods:
    """Give the floods of an `area` with this regime, and this `relative_response`."""
    thinned, storms = (1 + area / STORM_AREA) ** -constants.area, regime.storms
    base_flow = (regime.melt + thinned * regime.spell) / HOURS  # a thaw covers a basin of any size
    months = Month(storms / storms.sum(0), thinned * np.exp(regime.log_storage), base_flow)
    basin = Catchment(
        thinned * regime.storm_depth / regime.duration,
        regime.duration,
        typical_response(area) * response * regime.response,
        regime.impervious,
        regime.depressions,
        window,
    )
    curve = seasonal(basin, Losses(months, regime.contributing, regime.tail))
    # From year to year a month's flow varies as its Poisson count of storms does.
    scatter = (base_flow / np.sqrt(storms + 1)).max(0)
    least = np.maximum(base_flow, regime.runoff / HOURS).max(0)
    return Floods(curve, storms.sum(0), least, scatter)

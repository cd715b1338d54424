"""Ours, not the papers': DG's derived flood frequency, month by month, on a basin that wets up.

DG's climax soil sheds nearly all of every large storm, so frequent floods come out too
large. Here a storm of depth h runs off from the share h/(h + D) of the basin, where the
storage D follows the month's soil moisture and the soil's conductivity. Snow makes no storm
runoff but joins the base flow when it melts, and intensity has a Pareto tail.
"""

from typing import NamedTuple

import numpy as np
from numpy.polynomial import Polynomial

from ..papers.floods import Catchment, Curve, Floods, Trial
from ..papers.hydrograph import (
    basin_response,
    length_from_area,
    typical_kinematic_parameter,
    unit_peak,
)
from ..parameters import Soil
from ..simd.compiler import equation, kernel
from ..simd.lanes import WIDTH, horner
from ..simd.maths import Real, maximum, minimum, power, sqrt, uniform
from ..simd.tables import Array, load, load_step, store
from ..storms import TYPICAL_DURATION
from .balance import moisture_limits
from .year import HOURS, Year

TYPICAL_CONDUCTIVITY = 1.5  # cm/h, a loam's


class Constants(NamedTuple):
    """Fitted to gauges, and the same everywhere."""

    storage: float  # cm: D of a loam at field capacity
    dryness: float  # log of D at the wilting point over D at field capacity
    texture: float  # D grows as this power of conductivity
    response: float  # multiplies K1
    tail: float  # the Pareto shape of storm intensity


class Month(NamedTuple):
    share: Real  # of the year's storms, those that fall in this month as rain
    storage: Real  # D
    base_flow: Real  # cm/h


def basin_storage(soil: Soil, moisture: Real, constants: Constants) -> Real:
    """D. Conductivity is held within the range that soils from texture span."""
    wilting, field = moisture_limits(soil)
    deficit = np.clip((field - moisture) / (field - wilting), -1, 1.5)
    permeable = np.clip(soil.conductivity, 0.3, 10) / TYPICAL_CONDUCTIVITY
    return constants.storage * np.exp(constants.dryness * deficit) * permeable**constants.texture


@equation
def depth_for_excess(basin: Catchment, storage: Real, excess: Real) -> Real:
    """The h whose excess is this, where pervious ground sheds h²/(h + D) less its initial loss."""
    total = excess + (1 - basin.impervious) * basin.storage
    half = 0.5 * (total - basin.impervious * storage)
    return minimum(half + sqrt(half * half + total * storage), excess / basin.impervious)


# DG eq 4.5 solved for the intensity: with u = qp·t/2 at the unknown intensity and w the same at
# an intensity equal to the peak, u^1.4·(2 - u)^0.4 = w. This fits u/v to v = w^(1/1.4).
_U = np.linspace(1e-6, 1, 200)
_V = _U * (2 - _U) ** (0.4 / 1.4)
_U_OVER_V = tuple(Polynomial.fit(_V, _U / _V, 10).convert().coef[::-1])

_STEP = 0.4
_DURATIONS = np.exp(np.arange(3.2, -5.0, -_STEP))
_SHARES = _STEP * _DURATIONS * np.exp(-_DURATIONS)
_STRETCH = _DURATIONS ** (1 / 1.4)


@equation
def month_exceedance(basin: Catchment, month: Month, tail: Real, peak: Real) -> Real:
    """The chance that one of this month's storms lifts the river above `peak`."""
    rise = maximum(peak - month.base_flow, 1e-12)
    mean_v = power(0.5 * unit_peak(basin.response, rise) * basin.duration, 1 / 1.4)
    total = uniform(0, peak)
    for k in range(len(_DURATIONS)):
        t, v = basin.duration * _DURATIONS[k], minimum(mean_v * _STRETCH[k], 1.0)
        u = v * horner(v, _U_OVER_V)
        depth = depth_for_excess(basin, month.storage, rise * t / (u * (2 - u)))
        intensity = depth / (t * basin.intensity)  # in means
        total = total + _SHARES[k] * power(1 + tail * intensity / (1 - tail), -1 / tail)
    return total


@kernel
def _seasonal_cells(table: Array, given: Trial, wanted: int, tail: float) -> None:
    for at in range(0, table.shape[1], WIDTH):
        peak, basin = load(table, given.peak, at), load(table, given.basin, at)
        total = uniform(0, peak)
        for index in range(12):
            month = load_step(table, given.losses, at, index)
            total = total + month.share * month_exceedance(basin, month, uniform(tail, peak), peak)
        store(table, wanted, at, total)


def seasonal(basin: Catchment, months: Month, constants: Constants) -> Curve:
    """p(q) over the year; the fields of `months` have the shape (12, cells)."""
    basin = basin._replace(response=basin.response * constants.response)
    return Curve(_seasonal_cells, basin, months, basin.intensity, (float(constants.tail),))


def bounded_response(area: Real, length: Real, length_ratio: Real, kinematic: Real | None) -> Real:
    """K1, within a factor of two of that of a typical basin of this area."""
    usual = typical_kinematic_parameter(area)
    typical = basin_response(area, length_from_area(area), 2.3, usual)
    own = basin_response(area, length, length_ratio, usual if kinematic is None else kinematic)
    return np.clip(own, typical / 2, 2 * typical)


def floods_in(
    year: Year, response: Real, impervious: Real, loss: Real, constants: Constants
) -> Floods:
    """The floods of a basin with this mean year, K1, impervious share and initial loss."""
    storms = year.weather.months.rain / year.storms.depth + 1e-12
    base_flow = np.maximum(year.monthly_runoff(impervious), 0) / HOURS
    storage = basin_storage(year.soil, year.cycle.moisture, constants)
    intensity = year.storms.depth / TYPICAL_DURATION
    basin = Catchment(intensity, TYPICAL_DURATION, response, impervious, loss)
    curve = seasonal(basin, Month(storms / storms.sum(0), storage, base_flow), constants)
    return Floods(curve, storms.sum(0), base_flow.max(0))

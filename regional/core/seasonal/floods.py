"""Ours, not the papers': DG's derived flood frequency, month by month, on a basin that wets up.

DG's climax soil sheds nearly all of every large storm, so frequent floods come out too
large. Here a storm of depth h runs off from the share h/(h + D) of the basin, where the
storage D follows the month's soil moisture and the soil's conductivity. Snow makes no storm
runoff but joins the base flow when it melts, and intensity has a Pareto tail.
"""

from typing import NamedTuple

import numpy as np
from numpy.polynomial import Polynomial

from ..papers.floods import Catchment, Curve
from ..papers.hydrograph import unit_peak
from ..parameters import Soil
from ..simd.compiler import equation, kernel
from ..simd.lanes import WIDTH, horner, load, store
from ..simd.maths import Real, maximum, minimum, power, sqrt
from ..simd.tables import Array
from .balance import moisture_limits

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
    total = 0 * peak
    for k in range(len(_DURATIONS)):
        t, v = basin.duration * _DURATIONS[k], minimum(mean_v * _STRETCH[k], 1.0)
        u = v * horner(v, _U_OVER_V)
        depth = depth_for_excess(basin, month.storage, rise * t / (u * (2 - u)))
        intensity = depth / (t * basin.intensity)  # in means
        total = total + _SHARES[k] * power(1 + tail * intensity / (1 - tail), -1 / tail)
    return total


@kernel
def _seasonal_cells(cells: Array, out: Array) -> None:
    for at in range(0, cells.shape[1], WIDTH):
        peak, tail = load(cells, 0, at, 2)
        basin, total = Catchment(*load(cells, 2, at, 5)), 0 * peak
        for row in range(7, cells.shape[0], 3):
            month = Month(*load(cells, row, at, 3))
            total = total + month.share * month_exceedance(basin, month, tail, peak)
        store(out, 0, at, (total,))


def seasonal(basin: Catchment, months: Month, constants: Constants) -> Curve:
    """p(q) over the year; the fields of `months` have the shape (12, cells)."""
    basin = basin._replace(response=basin.response * constants.response)
    rows = (field[month] for month in range(12) for field in months)
    return Curve(_seasonal_cells, (constants.tail, *basin, *rows), basin.intensity)

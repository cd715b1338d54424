"""The mean year's weather, month by month, with snow; and the descriptors that sum a climate up."""

from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..parameters import MONTH_DAYS, YEAR
from ..simd.compiler import kernel
from ..simd.lanes import WIDTH
from ..simd.maths import Real, erfcx, exp, where
from ..simd.tables import load, run, store

# Textbook values, not fitted.
FREEZING = 1.0  # degC below which a day's rain is snow
DAILY_SPREAD = 4.0  # degC, of daily temperature about its monthly mean
MELT_RATE = 0.3 / 24  # cm per degree-hour

MONTH_HOURS = 24 * np.array(MONTH_DAYS)
HOURS = MONTH_HOURS[:, None]


class Descriptors(NamedTuple):
    """A climate in a few numbers. Depths are a year's."""

    rain: Real
    potential: Real
    temperature: Real = np.nan  # the year's mean
    snow_fraction: Real = 0.0
    concentration: Real = 0.0  # 0 for even rain, to 1.83 for all in a month (Walsh and Lawler)

    @property
    def wetness(self) -> Real:
        return self.rain / np.maximum(self.potential, 1e-6)


class Weather(NamedTuple):
    """Depths in each month, as arrays of shape (12, cells), but for the last two."""

    rain: Array  # liquid
    melt: Array
    snowpack: Array
    potential: Array
    temperature: Array | None
    perennial_snow: Array
    descriptors: Descriptors


@kernel
def _normal_cells(table: Array, given: int, wanted: int) -> None:
    for at in range(0, table.shape[1], WIDTH):
        x = load(table, given, at) * 0.5**0.5
        tail = 0.5 * erfcx(abs(x)) * exp(-x * x)
        store(table, wanted, at, where(x < 0, tail, 1 - tail))


def share_of_days(degrees: Array) -> Array:
    """Those that are less than this much warmer than their month's mean."""
    return run(_normal_cells, np.ravel(degrees) / DAILY_SPREAD, 1).reshape(np.shape(degrees))


def snow_cycle(snowfall: Array, temperature: Array, frozen: Array) -> tuple[Array, Array, Array]:
    """Monthly degree-day melt, the pack at each month's end, and where it never melts out.

    A pack that would grow for ever is let go in the warmest months, as a glacier would.
    """
    z = (temperature - FREEZING) / DAILY_SPREAD
    warmth = DAILY_SPREAD * (z * (1 - frozen) + np.exp(-z * z / 2) / np.sqrt(2 * np.pi))
    can_melt = MELT_RATE * np.maximum(warmth, 1e-12) * MONTH_HOURS[:, None]
    backlog = snowfall.sum(0) / can_melt.sum(0)
    can_melt = can_melt * np.maximum(backlog, 1)
    melt, packs, pack = np.empty_like(can_melt), np.empty_like(can_melt), 0.0
    for month in (*range(12), *range(12)):  # the pack empties in the first year, then repeats
        melt[month] = np.minimum(pack + snowfall[month], can_melt[month])
        pack = packs[month] = pack + snowfall[month] - melt[month]
    return melt, packs, backlog > 1


def weather_of(rain: Array, course: Real, evaporation: Real, temperature: Real | None) -> Weather:
    """Share the year's `rain` out as the monthly rates `course`, and let the cold hold it back."""
    fall = course * HOURS
    fall, potential = fall * (rain / fall.sum(0)), evaporation * HOURS
    descriptors = Descriptors(
        rain, potential.sum(0), concentration=np.abs(fall / rain - HOURS / YEAR).sum(0)
    )
    if temperature is None:
        none = np.zeros_like(fall)
        return Weather(fall, none, none, potential, None, np.zeros(len(rain), bool), descriptors)
    temperature = np.broadcast_to(temperature, fall.shape)
    frozen = share_of_days(FREEZING - temperature)
    snow = fall * frozen
    melt, pack, perennial = snow_cycle(snow, temperature, frozen)
    descriptors = descriptors._replace(
        temperature=(temperature * HOURS).sum(0) / YEAR, snow_fraction=snow.sum(0) / rain
    )
    return Weather(fall - snow, melt, pack, potential, temperature, perennial, descriptors)

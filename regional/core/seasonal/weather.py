"""Compute the mean year's monthly weather and snow, and the descriptors of its climate."""

from typing import NamedTuple

import numpy as np

from ..arrays import Array, Real
from ..parameters import MONTH_DAYS, YEAR
from ..simd.compiler import kernel
from ..simd.lanes import WIDTH
from ..simd.maths import erfcx, exp, where
from ..simd.tables import load, run, store

# These are textbook values. They are not fitted.
FREEZING = 1.0  # Precipitation falls as snow on days colder than this, in degC.
# This is the standard deviation of daily temperature about its monthly mean, in degC.
DAILY_SPREAD = 4.0
MELT_RATE = 0.3 / 24  # cm per degree-hour
# A month this warm, in degC, has no snow. The normal distribution would give it 0.003%.
SNOWLESS = FREEZING + 4 * DAILY_SPREAD

MONTH_HOURS = 24 * np.array(MONTH_DAYS)
HOURS = MONTH_HOURS[:, None]


class Descriptors(NamedTuple):
    """These few numbers describe a climate. The depths are annual totals."""

    rain: Real
    potential: Real
    temperature: Real = np.nan  # the year's mean
    snow_fraction: Real = 0.0
    # This is Walsh and Lawler's seasonality index. It is 0 for even rain, and 1.83 if all the rain
    # falls in one month.
    concentration: Real = 0.0

    @property
    def wetness(self) -> Real:
        return self.rain / np.maximum(self.potential, 1e-6)


class Weather(NamedTuple):
    """This holds the monthly weather, as arrays of shape (12, cells).

    Amounts of water are depths in the month. The last two fields are not monthly.
    """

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
    """Give the share of days that are less than `degrees` warmer than their month's mean."""
    return run(_normal_cells, np.ravel(degrees) / DAILY_SPREAD, 1).reshape(np.shape(degrees))


def snow_cycle(snowfall: Array, temperature: Array, frozen: Array) -> tuple[Array, Array, Array]:
    """Give the monthly degree-day melt, the snowpack at each month's end, and where it persists.

    A snowpack that would grow for ever is melted in the warmest months, like a glacier.
    """
    z = (temperature - FREEZING) / DAILY_SPREAD
    warmth = DAILY_SPREAD * (z * (1 - frozen) + np.exp(-z * z / 2) / np.sqrt(2 * np.pi))
    can_melt = MELT_RATE * np.maximum(warmth, 1e-12) * MONTH_HOURS[:, None]
    backlog = snowfall.sum(0) / can_melt.sum(0)
    can_melt = can_melt * np.maximum(backlog, 1)
    melt, packs, pack = np.empty_like(can_melt), np.empty_like(can_melt), 0.0
    # The pack empties in the first year, so the second year is the repeating one.
    for month in (*range(12), *range(12)):
        melt[month] = np.minimum(pack + snowfall[month], can_melt[month])
        pack = packs[month] = pack + snowfall[month] - melt[month]
    return melt, packs, backlog > 1


def weather_of(rain: Array, course: Real, evaporation: Real, temperature: Real | None) -> Weather:
    """Build the monthly weather, with snow where it is cold.

    The annual `rain` is divided among the months in proportion to the rates in `course`.
    """
    fall = course * HOURS
    fall, potential = fall * (rain / fall.sum(0)), evaporation * HOURS
    descriptors = Descriptors(
        rain, potential.sum(0), concentration=np.abs(fall / rain - HOURS / YEAR).sum(0)
    )
    if temperature is not None:
        temperature = np.broadcast_to(temperature, fall.shape)
        descriptors = descriptors._replace(temperature=(temperature * HOURS).sum(0) / YEAR)
    if temperature is None or temperature.min() >= SNOWLESS:
        none, nowhere = np.broadcast_to(0.0, fall.shape), np.zeros(len(rain), bool)
        return Weather(fall, none, none, potential, temperature, nowhere, descriptors)
    frozen = share_of_days(FREEZING - temperature)
    snow = np.where(temperature < SNOWLESS, fall * frozen, 0.0)
    melt, pack, perennial = snow_cycle(snow, temperature, frozen)
    descriptors = descriptors._replace(snow_fraction=snow.sum(0) / rain)
    return Weather(fall - snow, melt, pack, potential, temperature, perennial, descriptors)

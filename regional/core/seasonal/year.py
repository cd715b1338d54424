"""The mean year of a place: its weather month by month, and the cycle that the soil settles in."""

from typing import NamedTuple

import numpy as np

from ..papers.balance import Budget
from ..parameters import YEAR, Canopy, Ground, Soil
from ..simd.maths import Real
from ..simd.tables import Array
from .balance import (
    MONTH_HOURS,
    Constants,
    Cycle,
    Months,
    Storms,
    active_share,
    repeating_cycle,
    snow_cycle,
    snow_share,
)

HOURS = MONTH_HOURS[:, None]


class Weather(NamedTuple):
    """The mean year's, with fields of shape (12, cells) but for the last."""

    months: Months
    snowpack: Array
    perennial_snow: Array


class Year(NamedTuple):
    """The repeating year of the pervious ground, with the weather that drives it."""

    weather: Weather
    storms: Storms
    soil: Soil
    density: Array
    cycle: Cycle

    @property
    def budget(self) -> Budget:
        moisture = (self.cycle.moisture * HOURS).sum(0) / YEAR
        return Budget(moisture, self.density, *(flux.sum(0) for flux in self.cycle[1:]))

    def monthly_runoff(self, impervious: Real) -> Array:
        pervious = self.cycle.surface_runoff + self.cycle.groundwater_runoff
        months = self.weather.months
        return pervious + impervious * (months.rain + months.melt - pervious)


def weather_of(
    rain: Array, course: Real, evaporation: Real, temperature: Real | None, constants: Constants
) -> Weather:
    """Share the year's `rain` out as the monthly rates `course`, and let the cold hold it back."""
    fall = course * HOURS
    fall, potential = fall * (rain / fall.sum(0)), evaporation * HOURS
    if temperature is None:
        none = np.zeros_like(fall)
        return Weather(Months(fall, none, potential), none, np.zeros(len(rain), bool))
    temperature = np.broadcast_to(temperature, fall.shape)
    snow = fall * snow_share(temperature)
    melt, pack, perennial = snow_cycle(snow, temperature)
    potential = potential * active_share(temperature, constants)
    return Weather(Months(fall - snow, melt, potential), pack, perennial)


def year_of(
    weather: Weather,
    storms: Storms,
    soil: Soil,
    canopy: Canopy,
    ground: Ground,
    constants: Constants,
) -> Year:
    cycle = repeating_cycle(weather.months, storms, soil, canopy, ground, constants)
    return Year(weather, storms, soil, canopy.density, cycle)

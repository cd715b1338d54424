"""The mean year of a place: the roots and canopy that its climate grows, and the soil's cycle."""

from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..papers.balance import Budget
from ..parameters import YEAR, Canopy, Ground, Soil
from ..simd.maths import Real
from ..storms import typical_depth
from .balance import Cycle, Months, Store, moisture_limits, repeating_cycle
from .weather import HOURS, Descriptors, Weather, share_of_days

SHADING = 0.85
"""A canopy of density M transpires as if it covered M to this power: gaps lend it their energy."""
TYPICAL_SLOPE = 5.0  # degrees; about the median of the gauged basins


class Constants(NamedTuple):
    """Fitted to gauges, and the same everywhere."""

    evaporation: float  # the share of the reference rate that well-watered land uses
    cold_limit: float  # degC at which that is halved
    root_depth: float  # cm, where rain is even and equals the potential evaporation
    concentration: float  # how fast roots shorten as rain gathers into one season
    quick_flow: float  # the share of water that runs off soil at field capacity
    snow_storage: float  # cm: of a year's snow this deep, half runs off without soaking in
    thinning: float  # the store is shallower by this power of the terrain's slope
    advection: float  # in dry air, land evaporates more by this power of the aridity


class Year(NamedTuple):
    """The repeating year of the pervious ground, with the weather that drives it."""

    weather: Weather
    zone: Store
    density: Real
    cycle: Cycle
    shed_melt: Array  # the part of its surface runoff that is melt and never soaks in

    @property
    def budget(self) -> Budget:
        moisture = (self.cycle.moisture * HOURS).sum(0) / YEAR
        return Budget(moisture, self.density, *(flux.sum(0) for flux in self.cycle[1:]))

    def monthly_runoff(self, impervious: Real) -> Array:
        pervious = self.cycle.surface_runoff + self.cycle.groundwater_runoff
        return pervious + impervious * (self.weather.rain + self.weather.melt - pervious)


def natural_density(climate: Descriptors) -> Real:
    """The canopy, where none was observed: it closes as rain outgrows the demand."""
    return -np.expm1(-climate.wetness)


def relative_slope(slope: Real) -> Real:
    """Give the slope over the typical one, held within the range that the gauges span."""
    return np.clip(slope, 0.3, 30) / TYPICAL_SLOPE


def natural_root_depth(climate: Descriptors, slope: Real, constants: Constants) -> Real:
    """The store is deep where water is short, and shallow under a monsoon or on steep land."""
    shortened = np.exp(-constants.concentration * climate.concentration)
    shortened = shortened * relative_slope(slope) ** -constants.thinning
    return constants.root_depth * shortened * 2 / (1 + np.minimum(climate.wetness, 4) ** 2)


def independent_storms(
    count: Real, shape: Real, climate: Descriptors, interannual_variability: float
) -> Real:
    """The Poisson count that makes annual rain vary as it does. Whole years are wet or dry, the
    more so in dry climates: `interannual_variability` times the aridity index is added, in squares,
    to the coefficient of variation."""
    variation = interannual_variability / np.maximum(climate.wetness, 1 / 3)
    return 1 / (1 / count + variation**2 / (1 + 1 / shape))


def evaporation_share(climate: Descriptors, constants: Constants) -> Real:
    """Give the share of the reference rate that wet land uses. Dry air raises it."""
    return constants.evaporation * np.clip(climate.wetness, 0.3, 1) ** -constants.advection


def land_demand(weather: Weather, share: Real, constants: Constants) -> Array:
    """What the land would evaporate in each month, were water ample."""
    demand = share * weather.potential
    if weather.temperature is None:
        return demand
    return demand * share_of_days(weather.temperature - constants.cold_limit)


def year_of(
    weather: Weather,
    soil: Soil,
    canopy: Canopy,
    ground: Ground,
    root_depth: Real,
    demand: Array,
    constants: Constants,
) -> Year:
    """In storms of a depth typical for the rain: at gauges, a place's own storms do no better."""
    plants, depth = (
        canopy._replace(density=canopy.density**SHADING),
        typical_depth(weather.descriptors.rain),
    )
    limits = moisture_limits(soil)
    zone = Store(
        soil,
        plants,
        ground,
        soil.porosity * root_depth,
        *limits,
        constants.quick_flow,
        depth,
    )
    snow = weather.melt.sum(0)
    shed = weather.melt * (snow / (snow + constants.snow_storage))
    cycle = repeating_cycle(zone, Months(weather.rain, weather.melt - shed, demand))
    cycle = cycle._replace(surface_runoff=cycle.surface_runoff + shed)
    return Year(weather, zone, canopy.density, cycle, shed)

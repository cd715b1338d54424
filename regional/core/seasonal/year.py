"""Compute a place's mean year: its roots and canopy, and the cycle of its soil moisture."""

from typing import NamedTuple

import numpy as np

from ..arrays import Array, Real
from ..papers.balance import Budget
from ..parameters import YEAR, Canopy, Ground, Soil
from ..storms import typical_depth
from .balance import Cycle, Months, Store, moisture_limits
from .cycle import repeating_cycle
from .weather import HOURS, Descriptors, Weather, share_of_days

SHADING = 0.85
"""A canopy of density M transpires as if its cover were M to this power.

The reason is that it also receives energy from the gaps between plants.
"""
TYPICAL_SLOPE = 5.0  # degrees; about the median of the gauged basins


class Constants(NamedTuple):
    """These constants are fitted to gauges, and are the same everywhere."""

    evaporation: float  # the share of the reference rate that well-watered land uses
    cold_limit: float  # At this temperature in degC, the land's evaporation is halved.
    # This is the root depth in cm where rain is even and equals the potential evaporation.
    root_depth: float
    concentration: float  # how fast roots shorten as rain gathers into one season
    quick_flow: float  # the share of water that runs off soil at field capacity
    # If a year's snow is this deep in cm, half of it runs off without infiltrating.
    snow_storage: float
    thinning: float  # The root depth falls as this power of the terrain slope.
    advection: float  # In dry air, evaporation grows as this power of the aridity index.


class Year(NamedTuple):
    """This is the repeating year of the pervious ground, with the weather that drives it."""

    weather: Weather
    zone: Store
    density: Real
    cycle: Cycle
    shed_melt: Array  # This part of the surface runoff is melt that never infiltrates.

    @property
    def budget(self) -> Budget:
        moisture = (self.cycle.moisture * HOURS).sum(0) / YEAR
        return Budget(moisture, self.density, *(flux.sum(0) for flux in self.cycle[1:]))

    def monthly_runoff(self, impervious: Real) -> Array:
        pervious = self.cycle.surface_runoff + self.cycle.groundwater_runoff
        if not np.any(impervious):
            return pervious
        return pervious + impervious * (self.weather.rain + self.weather.melt - pervious)


def natural_density(climate: Descriptors) -> Real:
    """Estimate the canopy density where none was observed.

    It approaches 1 as the rain grows beyond the potential evaporation.
    """
    return -np.expm1(-climate.wetness)


def relative_slope(slope: Real) -> Real:
    """Give the slope over the typical one, held within the range that the gauges span."""
    return np.clip(slope, 0.3, 30) / TYPICAL_SLOPE


def natural_root_depth(climate: Descriptors, slope: Real, constants: Constants) -> Real:
    """Estimate the root depth from the climate and the slope.

    Roots are deep where water is scarce, and shallow under a monsoon or on steep land.
    """
    shortened = np.exp(-constants.concentration * climate.concentration)
    shortened = shortened * relative_slope(slope) ** -constants.thinning
    return constants.root_depth * shortened * 2 / (1 + np.minimum(climate.wetness, 4) ** 2)


def independent_storms(
    count: Real, shape: Real, climate: Descriptors, interannual_variability: float
) -> Real:
    """Give the Poisson storm count that reproduces the interannual variability of rain.

    Whole years are wet or dry, especially in dry climates. So `interannual_variability` times the
    aridity index is added in quadrature to the coefficient of variation.
    """
    variation = interannual_variability / np.maximum(climate.wetness, 1 / 3)
    return 1 / (1 / count + variation**2 / (1 + 1 / shape))


def evaporation_share(climate: Descriptors, constants: Constants) -> Real:
    """Give the share of the reference rate that wet land uses. Dry air raises it."""
    return constants.evaporation * np.clip(climate.wetness, 0.3, 1) ** -constants.advection


def land_demand(weather: Weather, share: Real, constants: Constants) -> Array:
    """Give the depth that the land would evaporate in each month if it had ample water."""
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
    """Solve the repeating year of the pervious ground.

    Storms have the depth that is typical for the annual rain. At gauges, a place's own storm depth
    predicts no better.
    """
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

"""Compute a place's flood regime: the flood parameters that its land and climate determine.

A regime does not depend on a basin's size or streams. So it can be found for each cell of a map,
and the regimes of a basin's cells can be combined. `floods` turns a regime into flood peaks.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ..arrays import Array, Real
from .weather import Weather
from .year import Year, relative_slope

# The fitted constants refer to a basin with these typical values.
TYPICAL_CONDUCTIVITY = 1.5  # cm/h, a loam's
TYPICAL_WARMTH = 15.0  # degC while it rains
TYPICAL_TEMPERATURE = 12.0  # degC, the year's mean
TYPICAL_RANGE = 15.0  # degC, from the coldest month to the warmest
TYPICAL_POTENTIAL = 110.0  # cm a year
TYPICAL_RUNOFF = 6.0  # cm in the wettest month
TYPICAL_FRACTION = 0.3  # This share of the rain runs off.
TROPICAL_WARMTH = 20.0  # degC while it rains
HEAVIEST_TAIL = 0.35  # This is the Pareto shape at the driest gauges.
# In `flood_weight`, storm runoff counts this many times as much as annual runoff.
STORM_WEIGHT = 10.0


class Constants(NamedTuple):
    """These constants are fitted to gauges, and are the same everywhere."""

    contributing: float  # C: the share of a basin that a very large storm runs off from
    storage: float  # cm: D of a loam at field capacity
    dryness: float  # log of D at the wilting point over D at field capacity
    warmth: float  # log D falls by this for each degree, since warm rain is more intense.
    duration: float  # This is the mean duration in hours of a burst that makes runoff.
    tail: float  # the Pareto shape of storm intensity
    area: float  # Flows per unit area fall as this power of the area.
    spell: float  # the flow of a month's wettest spell, over the month's drainage
    spell_demand: float  # `spell` falls as this power of potential evaporation.
    wet_day_trust: float  # storm depth grows as this power of what wet days imply
    steepness: float  # C, the spell's flow and the tail grow as this power of the slope
    wetness: float  # C and the spell's flow grow as this power of the runoff fraction
    permeability: float  # C falls as this power of the soil's conductivity
    continentality: (
        float  # C and the spell rise in log by this for 10 degrees of annual temperature range
    )
    # The logarithm of the spell's flow rises by this for every 5 degrees by which the rainy weather
    # is warmer than 20 degC.
    monsoon: float
    burst_warmth: float  # log of the burst's duration falls by this for 10 degrees of warmth
    delay: float  # log of the basin's response falls by this for 10 degrees of annual range


class Regime(NamedTuple):
    """A regime holds the flood parameters of a place.

    The first five fields have the shape (12, cells). Depths are in cm.
    """

    storms: Array  # This is the number of storms in the month.
    log_storage: Array  # log D
    spell: Array  # the flow of the month's wettest spell, as a depth in the month
    melt: Array  # the melt that runs off without soaking in
    runoff: Array
    storm_depth: Real
    duration: Real
    tail: Real
    contributing: Real
    response: Real  # a factor on the basin's K1
    impervious: Real
    depressions: Real


MONTHLY = Regime._fields[:5]
_VOLUMES = ("spell", "melt", "runoff")
TERMS = (*Regime._fields, "weight", "squared_weight")


class _Temperatures(NamedTuple):
    """These temperatures are in degC. Each is clipped to the range that the gauges cover."""

    of_rain: Real = TYPICAL_WARMTH
    mean: Real = TYPICAL_TEMPERATURE
    annual_range: Real = TYPICAL_RANGE

    @classmethod
    def of(cls, weather: Weather) -> "_Temperatures":
        if weather.temperature is None:
            return cls()
        rain, mean = weather.rain + 1e-12, np.clip(weather.descriptors.temperature, -5, 27)
        of_rain = (weather.temperature * rain).sum(0) / rain.sum(0)
        seen = np.ptp(weather.temperature, axis=0)
        # An annual mean has no range, so use the typical range of gauges with that mean.
        annual_range = np.where(seen > 0, seen, 24.3 - 0.71 * mean)
        return cls(np.clip(of_rain, 5, 28), mean, np.minimum(annual_range, 40))


def storm_tail(runoff: Array, steep: Real, constants: Constants) -> Array:
    """Give the Pareto shape of storm intensity.

    The tail is heavier on steep land, and where the wettest month's runoff is small.
    """
    tail = constants.tail * steep * np.sqrt(TYPICAL_RUNOFF / (runoff.max(0) + 0.5))
    return np.minimum(tail, HEAVIEST_TAIL)


def regime_of(
    year: Year,
    storm_depth: Real,
    slope: Real,
    impervious: Real,
    depressions: Real,
    constants: Constants,
) -> Regime:
    """Give the regime of a place with this mean year. The terrain's `slope` is in degrees."""
    zone, weather, warmth = year.zone, year.weather, _Temperatures.of(year.weather)
    deficit = (zone.field_capacity - year.cycle.moisture) / (zone.field_capacity - zone.wilting)
    permeable = np.clip(zone.soil.conductivity, 0.3, 10) / TYPICAL_CONDUCTIVITY
    log_storage = np.log(constants.storage * permeable) + constants.dryness * np.clip(deficit, 0, 1)
    continental = (warmth.annual_range - TYPICAL_RANGE) / 10
    tropical = np.maximum(warmth.of_rain - TROPICAL_WARMTH, 0) / 5
    steep, natural = relative_slope(slope) ** constants.steepness, year.monthly_runoff(0).clip(0)
    wet = np.clip(natural.sum(0) / weather.descriptors.rain, 0.02, 1) / TYPICAL_FRACTION
    flashiness = steep * wet**constants.wetness * np.exp(constants.continentality * continental)
    demand = np.clip(weather.descriptors.potential, 50, 200) / TYPICAL_POTENTIAL
    spell_ratio = constants.spell * flashiness * demand**-constants.spell_demand
    spell_ratio = spell_ratio * np.exp(constants.monsoon * tropical)
    shorter = np.exp(-constants.burst_warmth * (warmth.mean - TYPICAL_TEMPERATURE) / 10)
    return Regime(
        storms=(weather.rain + weather.melt) / storm_depth + 1e-12,
        log_storage=log_storage - constants.warmth * (warmth.of_rain - TYPICAL_WARMTH),
        spell=spell_ratio * np.maximum(year.cycle.groundwater_runoff, 0),
        melt=year.shed_melt,
        runoff=np.maximum(year.monthly_runoff(impervious), 0),
        storm_depth=storm_depth,
        duration=constants.duration * shorter,
        tail=storm_tail(natural, steep, constants),
        contributing=np.minimum(
            constants.contributing * flashiness * permeable**-constants.permeability, 1
        ),
        response=np.exp(-constants.delay * continental),
        impervious=impervious,
        depressions=depressions,
    )


def flood_weight(regime: Regime) -> Array:
    """Tell roughly how much a cell adds to floods: by its runoff, and by a year's largest storm."""
    count = regime.storms.sum(0)
    depth = regime.storm_depth * np.log1p(count**2) / 2  # This is almost 0 where storms are rare.
    storage = np.exp((regime.storms * regime.log_storage).sum(0) / count)
    excess = regime.contributing * depth**2 / (depth + storage)
    return regime.runoff.sum(0) + STORM_WEIGHT * excess + 1e-9


def terms_of(regime: Regime) -> dict[str, Array]:
    """Give a cell's `TERMS`, whose means over a basin's area are all that `combined` needs."""
    weight = flood_weight(regime)
    terms = {n: v if n in _VOLUMES else weight * v for n, v in regime._asdict().items()}
    return terms | {"weight": weight, "squared_weight": weight**2}


def combined(means: Mapping[str, Array]) -> tuple[Regime, Array]:
    """Give the regime of the part of a basin that makes its floods, and that part's area share.

    Cells are weighted by their `flood_weight`. All the basin's water is kept, and is taken to come
    from that part alone. So a desert downstream does not reduce the floods of a wet headwater.
    """
    weight = means["weight"]
    share = np.minimum(weight**2 / means["squared_weight"], 1)
    fields = (means[name] / (share if name in _VOLUMES else weight) for name in Regime._fields)
    return Regime(*fields), share

"""Choose the input fields of the seasonal methods, and compute the mean year from them."""

from collections.abc import Callable
from functools import partial
from typing import Any, TypeAlias

import numpy as np
import xarray as xr

from ..core import storms
from ..core.arrays import Array
from ..core.papers.soil import soil_from_texture
from ..core.parameters import YEAR
from ..core.seasonal.weather import Descriptors, Weather, weather_of
from ..core.seasonal.year import (
    TYPICAL_SLOPE,
    Constants,
    Year,
    evaporation_share,
    land_demand,
    natural_density,
    natural_root_depth,
    year_of,
)
from ..vocabulary.status import Status, flag
from .derived.evaporation import mean_temperature
from .derived.land import has_canopy, has_soil, soil_fields
from .derived.rain import has_monthly_rain
from .inputs import Inputs
from .land import ground_fields, ground_of
from .lifting import PLANTS, SOIL, Cells, Choice

LOAM = {"sand": 40.0, "clay": 20.0}
GROWN = {
    "canopy_density": "estimated from the aridity of the climate",
    "root_depth": "estimated from the climate and the terrain slope",
}
"""These variables are derived from the climate unless they are given. Each has its note here."""

YearOf: TypeAlias = Callable[[Cells], tuple[Year, Array]]


def choose_year(inputs: Inputs, constants: Constants) -> Choice[tuple[Year, Array]]:
    if not has_soil(inputs):
        inputs.put(soil_fields(soil_from_texture(**LOAM)), "default, a loam (40% sand, 20% clay)")
    fields = inputs.select(
        ["annual_precipitation", "potential_evaporation", *SOIL, *PLANTS], ["root_depth"]
    )
    fields |= ground_fields(inputs) | mean_temperature(inputs) | slope_fields(inputs)
    if has_monthly_rain(inputs):
        fields |= inputs.select(["monthly_precipitation"])
    elif inputs.given("season_length"):
        fields |= _rain_in_season(inputs, any("month" in field.dims for field in fields.values()))
    if has_canopy(inputs):
        fields |= inputs.select(["canopy_density"])
    inputs.notes.update({name: note for name, note in GROWN.items() if name not in fields})
    if "temperature" not in fields:
        inputs.notes["temperature"] = "not given, so snow and the cold season are not modelled"
    return Choice(fields, partial(_year, constants))


def slope_fields(inputs: Inputs) -> dict[str, xr.DataArray]:
    """Give the terrain slope, and a field that marks where it was assumed.

    A typical slope is used where none is known, so that missing slopes cause no missing results.
    """
    if not inputs.given("terrain_slope"):
        inputs.notes["terrain_slope"] = (
            f"not given, so a typical slope of {TYPICAL_SLOPE:g} degrees is assumed"
        )
        return {"terrain_slope": xr.DataArray(TYPICAL_SLOPE), "no_slope": xr.DataArray(1.0)}
    slope = inputs["terrain_slope"]
    inputs.put({"status": (slope.isnull() * int(Status.typical_slope)).astype(np.int32)})
    assumed = inputs.status & int(Status.typical_slope) > 0
    return {"terrain_slope": slope.fillna(TYPICAL_SLOPE), "no_slope": assumed * 1.0}


def _rain_in_season(inputs: Inputs, other_months: bool) -> dict[str, xr.DataArray]:
    """Derive the monthly pattern of rain from the length of the rainy season.

    The timing of the season is unknown. So no pattern is given if other inputs vary by month.
    """
    if other_months:
        inputs.notes["monthly_precipitation"] = "not given, so rain is spread evenly over the year"
        return {}
    days = xr.DataArray(storms.DAYS, dims="month")
    course = ((inputs["season_length"] - (days.cumsum() - days)) / days).clip(0, 1)
    inputs.notes["monthly_precipitation"] = (
        "not given, so rain is spread evenly over a rainy season that starts in January"
    )
    return {"monthly_precipitation": course}


def _weather(cells: Cells) -> Weather:
    rain = cells["annual_precipitation"]
    course = cells.get("monthly_precipitation", np.ones_like(rain))
    return weather_of(rain, course, cells["potential_evaporation"], cells.get("temperature"))


def grown(constants: Constants, climate: Descriptors, cells: Cells) -> dict[str, Any]:
    """Give the canopy density, root depth and evaporation share, as given or from the climate."""
    roots = natural_root_depth(climate, cells["terrain_slope"], constants)
    return {
        "canopy_density": cells.get("canopy_density", natural_density(climate)),
        "root_depth": cells.get("root_depth", roots),
        "evaporation_share": cells.get("evaporation_share", evaporation_share(climate, constants)),
    }


def mean_vegetation(constants: Constants, cells: Cells) -> dict[str, Any]:
    """Give the vegetation of the mean climate, to keep fixed while the weather changes."""
    return grown(constants, _weather(cells).descriptors, cells)


def _year(constants: Constants, cells: Cells) -> tuple[Year, Array]:
    weather, rain = _weather(cells), cells["annual_precipitation"]
    plants = grown(constants, weather.descriptors, cells)
    canopy = cells.canopy._replace(density=plants["canopy_density"])
    demand = land_demand(weather, plants["evaporation_share"], constants)
    ground, status = ground_of(cells, cells.soil, demand.sum(0) / YEAR, storms.typical_depth(rain))
    year = year_of(weather, cells.soil, canopy, ground, plants["root_depth"], demand, constants)
    unclosed = np.abs(sum(flux.sum(0) for flux in year.cycle[1:]) / rain - 1) > 1e-4
    status = status | flag(weather.perennial_snow, Status.perennial_snow)
    return year, status | flag(unclosed, Status.not_converged)

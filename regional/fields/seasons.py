"""The fields of the seasonal methods, and the mean year that they lead to."""

from collections.abc import Callable
from functools import partial
from operator import attrgetter
from typing import TypeAlias

import numpy as np
import xarray as xr

from ..core import storms
from ..core.papers.soil import soil_from_texture
from ..core.parameters import YEAR, Canopy
from ..core.seasonal.balance import Constants, Storms
from ..core.seasonal.year import Year, weather_of, year_of
from ..core.simd.tables import Array
from ..vocabulary.status import Status, flag
from .derived.evaporation import mean_temperature
from .derived.land import has_canopy, has_soil, soil_fields
from .derived.rain import has_monthly_rain
from .inputs import Inputs
from .land import LandOf, choose_land, ground_fields, ground_of, with_canopy
from .lifting import PLANTS, SOIL, Cells

LOAM = {"sand": 40.0, "clay": 20.0}


YearOf: TypeAlias = Callable[[Constants, Cells], tuple[Year, Array]]


def choose_year(inputs: Inputs) -> tuple[dict[str, xr.DataArray], YearOf]:
    """As a `Choice`, but that the year is built with the constants that are to be tried."""
    if not has_soil(inputs):
        inputs.put(soil_fields(soil_from_texture(**LOAM)), "default, a loam (40% sand, 20% clay)")
    names = ["annual_precipitation", "potential_evaporation", "daily_dispersion", *SOIL, *PLANTS]
    fields = inputs.select([*names, "storm_depth_shape"], ["root_depth"]) | ground_fields(inputs)
    if has_monthly_rain(inputs):
        fields |= inputs.select(["monthly_precipitation"])
    if has_canopy(inputs):
        fields |= inputs.select(["canopy_density"])
        canopy_of: Callable[[Cells], Canopy] = attrgetter("canopy")
    else:
        land = choose_land(inputs, "given")
        fields, canopy_of = fields | land.fields, partial(_equilibrium_canopy, land.build)
    fields |= mean_temperature(inputs)
    if "monthly_precipitation" not in fields and inputs.given("season_length"):
        fields |= _rain_in_season(inputs, any("month" in field.dims for field in fields.values()))
    if "temperature" not in fields:
        inputs.notes["temperature"] = "not given, so there is no snow and no cold season"
    return fields, partial(_year, canopy_of)


def _rain_in_season(inputs: Inputs, other_months: bool) -> dict[str, xr.DataArray]:
    """The rain's course from the season's length, which will do if its timing does not matter."""
    if other_months:
        inputs.notes["monthly_precipitation"] = "not given, so rain is spread evenly over the year"
        return {}
    days = xr.DataArray(storms.DAYS, dims="month")
    course = ((inputs["season_length"] - (days.cumsum() - days)) / days).clip(0, 1)
    inputs.notes["monthly_precipitation"] = "even within the rainy season, taken from January on"
    return {"monthly_precipitation": course}


def _equilibrium_canopy(land_of: LandOf, cells: Cells) -> Canopy:
    return with_canopy(land_of(cells)).canopy


def _year(
    canopy_of: Callable[[Cells], Canopy], constants: Constants, cells: Cells
) -> tuple[Year, Array]:
    rain = cells["annual_precipitation"]
    course = cells.get("monthly_precipitation", np.ones_like(rain))
    weather = weather_of(
        rain, course, cells["potential_evaporation"], cells.get("temperature"), constants
    )
    usual = Storms(
        storms.depth_from_dispersion(cells["daily_dispersion"]), cells["storm_depth_shape"]
    )
    constants = constants._replace(root_depth=cells.get("root_depth", constants.root_depth))
    ground, status = ground_of(
        cells, cells.soil, weather.months.potential.sum(0) / YEAR, usual.depth
    )
    year = year_of(weather, usual, cells.soil, canopy_of(cells), ground, constants)
    unclosed = np.abs(sum(flux.sum(0) for flux in year.cycle[1:]) / rain - 1) > 1e-4
    status = status | flag(weather.perennial_snow, Status.perennial_snow)
    return year, status | flag(unclosed, Status.not_converged)

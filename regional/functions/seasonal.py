"""The seasonal water balance, which is ours and not the papers'."""

from functools import partial
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from ..core import storms
from ..core.calibration import Calibration, calibration
from ..core.papers import balance
from ..core.papers.soil import soil_from_texture
from ..core.parameters import YEAR
from ..core.seasonal import balance as seasonal
from ..core.simd.tables import Array
from ..fields.derived.rain import has_canopy, has_monthly_rain, has_soil, soil_fields
from ..fields.inputs import Data, Inputs
from ..fields.land import budget_of, climate_fields, ground_fields, ground_of, land_of
from ..fields.lifting import MONTH, PLANTS, SOIL, Axis, Cells
from ..vocabulary.status import Status, flag
from .balance import FLUXES, fluxes

LOAM = {"sand": 40.0, "clay": 20.0}
MONTHLY = ("monthly_runoff", "monthly_evapotranspiration", "monthly_soil_moisture")
_HOURS = seasonal.MONTH_HOURS[:, None]


class Year(NamedTuple):
    """The repeating year of the pervious ground, with the weather that drives it."""

    months: seasonal.Months
    cycle: seasonal.Cycle
    snowpack: Array
    storm_depth: Array
    density: Array
    status: Array


def seasonal_balance(ds: Data) -> xr.Dataset:
    """Eagleson's fluxes stepped through the mean year, with a root-zone store and snow.

    Gives the annual results of `water_balance`, their monthly course, and Budyko's runoff
    fraction beside them. Rain, evaporation and temperature may each be a series, a climatology
    or a mean. Without temperature there is no snow; without a soil, a loam is assumed.
    """
    inputs = Inputs(ds)
    results: dict[str, Axis] = dict.fromkeys(
        (*FLUXES, "canopy_density", "budyko_runoff_fraction", "snow_fraction")
    )
    results |= dict.fromkeys((*MONTHLY, "monthly_snowpack"), MONTH)
    fields = seasonal_fields(inputs)
    solve = partial(solve_seasonal, calibration())
    soil = "given" if has_soil(inputs) else "loam"
    return inputs.solve(solve, fields, results, method="seasonal", soil=soil)


def mean_temperature(inputs: Inputs) -> dict[str, xr.DataArray]:
    extremes = inputs.given("minimum_temperature") and inputs.given("maximum_temperature")
    if extremes and not inputs.given("temperature"):
        mean = (inputs["minimum_temperature"] + inputs["maximum_temperature"]) / 2
        inputs.put({"temperature": mean}, "the mean of the daily extremes")
    return inputs.select([], ["temperature"])


def seasonal_fields(inputs: Inputs) -> dict[str, xr.DataArray]:
    if not has_soil(inputs):
        inputs.put(soil_fields(soil_from_texture(**LOAM)), "default, a loam (40% sand, 20% clay)")
    names = ["annual_precipitation", "potential_evaporation", "daily_dispersion", *SOIL, *PLANTS]
    fields = inputs.select([*names, "storm_depth_shape"], ["root_depth"]) | ground_fields(inputs)
    if has_monthly_rain(inputs):
        fields |= inputs.select(["monthly_precipitation"])
    if has_canopy(inputs):
        fields |= inputs.select(["canopy_density"])
    else:
        fields |= climate_fields(inputs)
        inputs.notes["canopy_density"] = "the equilibrium canopy"
    fields |= mean_temperature(inputs)
    if "monthly_precipitation" not in fields and inputs.given("season_length"):
        fields |= _rain_in_season(inputs, any("month" in field.dims for field in fields.values()))
    if "temperature" not in fields:
        inputs.notes["temperature"] = "not given, so there is no snow and no cold season"
    return fields


def _rain_in_season(inputs: Inputs, other_months: bool) -> dict[str, xr.DataArray]:
    """The rain's course from the season's length, which will do if its timing does not matter."""
    if other_months:
        inputs.notes["monthly_precipitation"] = "not given, so rain is spread evenly over the year"
        return {}
    days = xr.DataArray(storms.DAYS, dims="month")
    course = ((inputs["season_length"] - (days.cumsum() - days)) / days).clip(0, 1)
    inputs.notes["monthly_precipitation"] = "even within the rainy season, taken from January on"
    return {"monthly_precipitation": course}


def year_of(cells: Cells, constants: seasonal.Constants) -> Year:
    rain = cells["annual_precipitation"]
    course = cells.get("monthly_precipitation", np.ones_like(rain)) * _HOURS
    fall = course * (rain / course.sum(0))
    potential = cells["potential_evaporation"] * _HOURS
    snow = melt = pack = np.zeros_like(fall)
    status = np.zeros(len(rain), np.int32)
    if "temperature" in cells:
        temperature = np.broadcast_to(cells["temperature"], fall.shape)
        snow = fall * seasonal.snow_share(temperature)
        melt, pack, perennial = seasonal.snow_cycle(snow, temperature)
        potential = potential * seasonal.active_share(temperature, constants)
        status = flag(perennial, Status.perennial_snow)
    canopy, depth = cells.canopy, storms.depth_from_dispersion(cells["daily_dispersion"])
    if canopy.density is None:
        canopy = canopy._replace(density=budget_of(land_of(cells))[0].density)
    if "root_depth" in cells:
        constants = constants._replace(root_depth=cells["root_depth"])  # type: ignore[arg-type]
    ground, doubts = ground_of(cells, cells.soil, potential.sum(0) / YEAR, depth)
    months, shape = seasonal.Months(fall - snow, melt, potential), cells["storm_depth_shape"]
    cycle = seasonal.repeating_cycle(months, (depth, shape), cells.soil, canopy, ground, constants)
    unclosed = np.abs(sum(flux.sum(0) for flux in cycle[1:]) / rain - 1) > 1e-4
    status = status | doubts | flag(unclosed, Status.not_converged)
    return Year(months, cycle, pack, depth, canopy.density, status)


def monthly_runoff(year: Year, impervious: Array) -> Array:
    pervious = year.cycle.surface_runoff + year.cycle.groundwater_runoff
    return pervious + impervious * (year.months.rain + year.months.melt - pervious)


def solve_seasonal(fitted: Calibration, cells: Cells) -> dict[str, Any]:
    year = year_of(cells, fitted.runoff)
    cycle, rain, impervious = (
        year.cycle,
        cells["annual_precipitation"],
        cells["impervious_fraction"],
    )
    moisture = (cycle.moisture * _HOURS).sum(0) / YEAR
    budget = balance.Budget(moisture, year.density, *(flux.sum(0) for flux in cycle[1:]))
    potential = (cells["potential_evaporation"] * _HOURS).sum(0)
    errors = fitted.intervals.get("runoff_seasonal", (0, 0))
    return fluxes(budget, cells, errors, year.status) | {
        "budyko_runoff_fraction": balance.budyko_runoff_fraction(rain, potential),
        "snow_fraction": np.maximum(1 - year.months.rain.sum(0) / rain, 0),
        "monthly_runoff": monthly_runoff(year, impervious),
        "monthly_evapotranspiration": (1 - impervious) * cycle.evapotranspiration,
        "monthly_soil_moisture": cycle.moisture,
        "monthly_snowpack": year.snowpack,
    }

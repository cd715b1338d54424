"""Compute the water balance of a year that is wetter or drier than the mean, by each method."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from ..core.arrays import Array
from ..core.calibration import Calibration, calibration
from ..core.papers.balance import Budget, on_budyko_curve
from ..core.parameters import YEAR, Climate
from ..core.seasonal.weather import HOURS, Descriptors
from ..core.seasonal.year import independent_storms, natural_density
from .given import annual_mean
from .inputs import Inputs
from .land import ClimateOf, LandOf, budget_of, choose_climate, choose_land, with_canopy
from .lifting import Cells, Choice
from .seasons import YearOf, choose_year, mean_vegetation

# This lower limit is in cm. A desert's driest years have no rain, and the balances divide by rain.
_LEAST_RAIN = 1e-3


class Years(NamedTuple):
    climate: Climate
    """This is the mean climate. Its storms determine the interannual variability of rain."""
    budget_in: Callable[[Array], tuple[Budget, Array]]
    """This function gives the water balance and the flags of a year with the given rain."""


def choose_annual_years(inputs: Inputs, soil: str, fixed: bool, budyko: bool) -> Choice[Years]:
    """Choose the fields for the annual water balance of wet and dry years.

    Unless the canopy is `fixed`, it takes its equilibrium density in each year.
    """
    land = choose_land(inputs, soil, fixed)
    build = partial(_annual, land.build, fixed)
    if not budyko:
        return Choice(land.fields, build)
    potential = annual_mean(inputs["potential_evaporation"])
    return Choice(land.fields | {"potential_evaporation": potential}, partial(_budyko, build))


def _annual(land_of: LandOf, fixed: bool, cells: Cells) -> Years:
    land = with_canopy(land_of(cells)) if fixed else land_of(cells)
    return Years(land.climate, partial(budget_of, land))


def _budyko(years_of: Callable[[Cells], Years], cells: Cells) -> Years:
    years, potential = years_of(cells), cells["potential_evaporation"] * YEAR

    def budget_in(rain: Array) -> tuple[Budget, Array]:
        budget, status = years.budget_in(rain)
        return on_budyko_curve(budget, np.maximum(rain, _LEAST_RAIN), potential), status

    return Years(years.climate, budget_in)


def choose_seasonal_years(inputs: Inputs, fixed: bool) -> Choice[Years]:
    """Choose the fields for the seasonal water balance of wet and dry years.

    The rain of every month is scaled by the same factor. The root depth stays that of the mean
    climate.
    """
    fitted = calibration()
    year, climate = choose_year(inputs, fitted.runoff), choose_climate(inputs)
    return Choice(
        year.fields | climate.fields,
        partial(_seasonal, fitted, year.build, climate.build, fixed),
    )


def _seasonal(
    fitted: Calibration, year_of: YearOf, climate_of: ClimateOf, fixed: bool, cells: Cells
) -> Years:
    (climate, doubts), held = (
        climate_of(cells),
        Cells(cells | mean_vegetation(fitted.runoff, cells)),
    )
    potential = (cells["potential_evaporation"] * HOURS).sum(0)
    mean = Descriptors(climate.rain, potential)
    usual = held["canopy_density"] / natural_density(mean)
    count = independent_storms(
        climate.storm_count, climate.depth_shape, mean, fitted.interannual_variability
    )

    def budget_in(rain: Array) -> tuple[Budget, Array]:
        rain = np.maximum(rain, _LEAST_RAIN)
        this_year = Cells(held, annual_precipitation=rain)
        if not fixed:
            density = usual * natural_density(Descriptors(rain, potential))
            this_year["canopy_density"] = np.minimum(density, 1)
        year, status = year_of(this_year)
        return year.budget, status | doubts

    return Years(climate._replace(storm_count=count), budget_in)

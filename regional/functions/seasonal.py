"""The seasonal water balance, which is ours and not the papers'."""

from functools import partial
from typing import Any

import xarray as xr

from ..core.calibration import Calibration, calibration
from ..core.intervals import error_covariates
from ..core.papers import balance
from ..fields.derived.land import has_soil
from ..fields.derived.rain import has_monthly_rain
from ..fields.inputs import Data, Inputs
from ..fields.lifting import MONTH, Axis, Cells
from ..fields.seasons import YearOf, choose_year
from ..vocabulary.status import Status, flag
from .balance import FLUXES, fluxes

MONTHLY = ("monthly_runoff", "monthly_evapotranspiration", "monthly_soil_moisture")


def seasonal_balance(ds: Data) -> xr.Dataset:
    """Eagleson's fluxes stepped through the mean year, with a root-zone store and snow.

    Rain, evaporation and temperature may each be a series, a climatology or a mean. Without
    temperature there is no snow; without a soil, a loam is assumed. The canopy and the depth of
    roots follow from the climate and `terrain_slope`, unless given.

    Needs: rain and evaporation, best by month, with `temperature`.

    Returns: the results of `water_balance`, `snow_fraction`, `budyko_runoff_fraction`, and runoff,
    evapotranspiration, soil moisture and snowpack along `month`.

    Source: ours, on the fluxes of E5 and E7; see docs/theory.md.
    """
    inputs = Inputs(ds)
    results: dict[str, Axis] = dict.fromkeys(
        (*FLUXES, "canopy_density", "budyko_runoff_fraction", "snow_fraction")
    )
    results |= dict.fromkeys((*MONTHLY, "monthly_snowpack"), MONTH)
    year = choose_year(inputs, calibration().runoff)
    solve = partial(_solve, calibration(), year.build, has_monthly_rain(inputs))
    soil = "given" if has_soil(inputs) else "loam"
    return inputs.solve(solve, year.fields, results, method="seasonal", soil=soil)


def _solve(
    fitted: Calibration, year_of: YearOf, monthly_rain: bool, cells: Cells
) -> dict[str, Any]:
    year, status = year_of(cells)
    climate, impervious, errors = (
        year.weather.descriptors,
        cells["impervious_fraction"],
        fitted.errors["runoff_seasonal"],
    )
    status = status | flag(~fitted.familiar["runoff"].holds(climate), Status.unfamiliar_climate)
    width = errors.width(error_covariates(climate, monthly_rain, cells["no_slope"]))
    return fluxes(year.budget, cells, status, errors, width) | {
        "budyko_runoff_fraction": balance.budyko_runoff_fraction(climate.rain, climate.potential),
        "snow_fraction": climate.snow_fraction,
        "monthly_runoff": year.monthly_runoff(impervious),
        "monthly_evapotranspiration": (1 - impervious) * year.cycle.evapotranspiration,
        "monthly_soil_moisture": year.cycle.moisture,
        "monthly_snowpack": year.weather.snowpack,
    }

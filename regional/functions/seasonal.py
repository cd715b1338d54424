"""The seasonal water balance, which is ours and not the papers'."""

from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from ..core.calibration import Calibration, calibration
from ..core.papers import balance
from ..core.seasonal.year import HOURS
from ..fields.derived.land import has_soil
from ..fields.inputs import Data, Inputs
from ..fields.lifting import MONTH, Axis, Cells
from ..fields.seasons import YearOf, choose_year
from .balance import FLUXES, fluxes

MONTHLY = ("monthly_runoff", "monthly_evapotranspiration", "monthly_soil_moisture")


def seasonal_balance(ds: Data) -> xr.Dataset:
    """Eagleson's fluxes stepped through the mean year, with a root-zone store and snow.

    Rain, evaporation and temperature may each be a series, a climatology or a mean. Without
    temperature there is no snow; without a soil, a loam is assumed.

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
    fields, year_of = choose_year(inputs)
    solve = partial(solve_seasonal, calibration(), year_of)
    soil = "given" if has_soil(inputs) else "loam"
    return inputs.solve(solve, fields, results, method="seasonal", soil=soil)


def solve_seasonal(fitted: Calibration, year_of: YearOf, cells: Cells) -> dict[str, Any]:
    year, status = year_of(fitted.runoff, cells)
    rain, impervious = cells["annual_precipitation"], cells["impervious_fraction"]
    potential = (cells["potential_evaporation"] * HOURS).sum(0)
    errors = fitted.intervals.get("runoff_seasonal", (0, 0))
    return fluxes(year.budget, cells, errors, status) | {
        "budyko_runoff_fraction": balance.budyko_runoff_fraction(rain, potential),
        "snow_fraction": np.maximum(1 - year.weather.months.rain.sum(0) / rain, 0),
        "monthly_runoff": year.monthly_runoff(impervious),
        "monthly_evapotranspiration": (1 - impervious) * year.cycle.evapotranspiration,
        "monthly_soil_moisture": year.cycle.moisture,
        "monthly_snowpack": year.weather.snowpack,
    }

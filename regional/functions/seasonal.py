"""The seasonal water balance, which is this package's own method and is not in the papers."""

from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from ..core.calibration import Calibration, calibration
from ..core.intervals import error_covariates
from ..core.papers import balance
from ..fields.derived.land import has_soil
from ..fields.derived.rain import has_monthly_rain
from ..fields.inputs import Data, Inputs
from ..fields.lifting import MONTH, Axis, Cells, core_scale
from ..fields.regimes import term_axes, terms_of_year
from ..fields.seasons import YearOf, choose_year
from ..vocabulary.status import Status, flag
from .balance import FLUXES, fluxes

MONTHLY = ("monthly_runoff", "monthly_evapotranspiration", "monthly_soil_moisture")


def seasonal_balance(ds: Data) -> xr.Dataset:
    """Solve the water balance through the mean year, with a root-zone store and snow.

    Rain, evaporation and temperature may each be a series, a monthly climatology or a mean. Monthly
    values with a temperature give the best results.

    Parameters
    ----------
    ds : xarray.Dataset, pandas.DataFrame or dict
        The inputs by name. They have the units below, unless a `units` attribute gives others.

        - Rain (required): `annual_precipitation` (mm per year), `monthly_precipitation` (mm per
          day, along `month`) or `precipitation`. The last is in mm per time step along `time`, and
          otherwise in mm per day.
        - Evaporation (required): `potential_evaporation` (mm per day, not per year). It can instead
          be derived from `temperature` (°C) and `latitude` (degrees north).
        - Climate (optional): `temperature` (°C) and `season_length` (days). Without a temperature,
          there is no snow.
        - Soil (optional): `porosity` (0 to 1), `conductivity` (mm per hour), `suction` (mm) and
          `disconnectedness` (dimensionless). You can instead give two of `sand`, `clay` and `silt`
          (%), or a soil's name as `soil`. Without a soil, a loam is assumed.
        - Vegetation (optional): `canopy_density` (0 to 1), `leaf_area_index` or `ndvi`
          (dimensionless); `plant_coefficient` (dimensionless) and `retention_capacity` (mm).
        - Ground (optional): `impervious_fraction` (0 to 1), `water_table_depth` (m), and
          `depression_storage` or `relief_depth` (mm).
        - Terrain and roots (optional): `terrain_slope` (degrees) and `root_depth` (m).

        If the canopy or the root depth is not given, it follows from the climate and the slope.

    Returns
    -------
    xarray.Dataset
        The variables below, and the flags in `status`.

        - The variables of `water_balance`. Fluxes such as `runoff` are in mm per year.
        - `snow_fraction` and `budyko_runoff_fraction`, as shares of the precipitation.
        - `monthly_runoff`, `monthly_evapotranspiration` and `monthly_snowpack` (mm), and
          `monthly_soil_moisture` (0 to 1), along `month`.

    Notes
    -----
    This method is the package's own. It steps Eagleson's fluxes through the year. See
    docs/theory.md.

    References
    ----------
    Eagleson (1978), Climate, soil, and vegetation 5: a derived distribution of storm surface
    runoff.

    Eagleson (1978), Climate, soil, and vegetation 7: a derived distribution of annual water yield.

    Examples
    --------
    >>> import xarray as xr
    >>> import regional
    >>> temperature = xr.DataArray([-6, -4, 0, 6, 12, 16, 18, 16, 12, 6, 0, -4], dims="month")
    >>> site = {"annual_precipitation": 900, "temperature": temperature, "latitude": 47}
    >>> budget = regional.seasonal_balance(site)
    >>> budget["monthly_runoff"].dims
    ('month',)
    >>> round(float(budget["evapotranspiration"] + budget["runoff"]))
    900
    """
    return solve_seasons(Inputs(ds), with_terms=False)


def solve_seasons(inputs: Inputs, with_terms: bool, precision: Any = float) -> xr.Dataset:
    """Solve the seasonal balance, and if asked give the terms of each cell's flood regime too."""
    results: dict[str, Axis] = dict.fromkeys(
        (*FLUXES, "canopy_density", "budyko_runoff_fraction", "snow_fraction")
    )
    results |= dict.fromkeys((*MONTHLY, "monthly_snowpack"), MONTH)
    year = choose_year(inputs, calibration().runoff)
    solve = partial(_solve, calibration(), year.build, has_monthly_rain(inputs))
    soil = "given" if has_soil(inputs) else "loam"
    fields = dict(year.fields)
    if with_terms:
        # A gap in this field must mask only the terms, so it is marked by a negative value.
        fields["dispersion"] = inputs["daily_dispersion"].fillna(-1)
        results |= term_axes()
    return inputs.solve(solve, fields, results, precision=precision, method="seasonal", soil=soil)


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
    results = fluxes(year.budget, cells, status, errors, width)
    if "dispersion" in cells:
        dispersion = np.where(cells["dispersion"] > 0, cells["dispersion"], np.nan)
        dispersion *= core_scale("daily_dispersion")
        results |= terms_of_year(fitted, year, dispersion, cells)
    return results | {
        "budyko_runoff_fraction": balance.budyko_runoff_fraction(climate.rain, climate.potential),
        "snow_fraction": climate.snow_fraction,
        "monthly_runoff": year.monthly_runoff(impervious),
        "monthly_evapotranspiration": (1 - impervious) * year.cycle.evapotranspiration,
        "monthly_soil_moisture": year.cycle.moisture,
        "monthly_snowpack": year.weather.snowpack,
    }

"""The annual water balance and the climatic-climax soil."""

from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from ..core.arrays import Array, Real
from ..core.calibration import calibration
from ..core.intervals import Errors, runoff_interval
from ..core.papers import balance, climax
from ..errors import check_choice
from ..fields.inputs import Data, Inputs
from ..fields.land import (
    ClimateOf,
    LandOf,
    budget_of,
    choose_climate,
    choose_land,
    choose_soil,
    judge_climax,
    optimum_of,
)
from ..fields.lifting import Cells
from ..vocabulary.status import Status, flag

FLUXES = (
    "runoff_fraction",
    "runoff_fraction_lower",
    "runoff_fraction_upper",
    "surface_runoff_fraction",
    "runoff",
    "surface_runoff",
    "groundwater_runoff",
    "evapotranspiration",
    "soil_moisture",
)
CLIMAX = (
    "climax_conductivity",
    "climax_suction",
    "climax_disconnectedness",
    "climax_canopy_density",
    "climax_soil_moisture",
    "climax_permeability",
)


def water_balance(ds: Data, soil: str = "auto") -> xr.Dataset:
    """Solve Eagleson's mean annual water balance.

    Precipitation equals evapotranspiration plus surface runoff plus groundwater runoff. The
    function finds the soil moisture at which this holds. If no canopy is given, it uses the canopy
    that keeps the soil wettest.

    Parameters
    ----------
    ds : xarray.Dataset, pandas.DataFrame or dict
        The inputs by name. They have the units below, unless a `units` attribute gives others.

        - Rain (required): `annual_precipitation` (mm per year), `monthly_precipitation` (mm per
          day, along `month`) or `precipitation`. The last is in mm per time step along `time`, and
          otherwise in mm per day.
        - Evaporation (required): `potential_evaporation` (mm per day, not per year). It can instead
          be derived from `temperature` (°C) and `latitude` (degrees north).
        - Storms (optional): `storm_duration` and `interstorm_duration` (hours), `storm_intensity`
          (mm per hour), `storm_count` (per year), `storm_depth_shape` (dimensionless),
          `season_length` (days), `wet_days` (days per year) and `daily_dispersion` (mm).
        - Soil (optional): `porosity` (0 to 1), `conductivity` (mm per hour), `suction` (mm) and
          `disconnectedness` (dimensionless). You can instead give two of `sand`, `clay` and `silt`
          (%), or a soil's name as `soil`.
        - Vegetation (optional): `canopy_density` (0 to 1), `leaf_area_index` or `ndvi`
          (dimensionless); `plant_coefficient` (dimensionless) and `retention_capacity` (mm).
        - Ground (optional): `impervious_fraction` (0 to 1), `water_table_depth` (m), and
          `depression_storage` or `relief_depth` (mm).
    soil : str, default "auto"
        The soil to use: "given" (the soil in `ds`), "climax", or one of Eagleson's soils ("clay",
        "clay loam", "silty loam" or "sandy loam"). "auto" uses the given soil if `ds` has one, and
        the climax soil otherwise. The `soil` attribute of the result records the choice.

    Returns
    -------
    xarray.Dataset
        The variables below, and the flags in `status`.

        - `runoff_fraction`: runoff divided by precipitation. Its 90% interval runs from
          `runoff_fraction_lower` to `runoff_fraction_upper`.
        - `surface_runoff_fraction`: surface runoff divided by precipitation.
        - `runoff` and its two parts, `surface_runoff` and `groundwater_runoff` (mm per year).
        - `evapotranspiration` (mm per year).
        - `soil_moisture` and `canopy_density` (0 to 1).

    References
    ----------
    Eagleson (1977), The annual water balance.

    Eagleson (1978), Climate, soil, and vegetation 7: a derived distribution of annual water yield.

    Examples
    --------
    >>> import regional
    >>> site = {"annual_precipitation": 900, "potential_evaporation": 2.5}
    >>> budget = regional.water_balance(site, soil="silty loam")
    >>> round(float(budget["evapotranspiration"] + budget["runoff"]))
    900
    """
    inputs, soil = choose_soil(ds, soil)
    land = choose_land(inputs, soil)
    solve = partial(_balance, land.build, calibration().errors[f"runoff_annual_{soil}"])
    results = (*FLUXES, "canopy_density")
    return inputs.solve(solve, land.fields, results, soil=soil, method="annual")


def _balance(land_of: LandOf, errors: Errors, cells: Cells) -> dict[str, Any]:
    budget, status = budget_of(land_of(cells))
    return fluxes(budget, cells, status, errors)


def fluxes(
    budget: balance.Budget, cells: Cells, status: Array, errors: Errors, width: Real = 1.0
) -> dict[str, Any]:
    """Turn the budget of the pervious ground into the results that every balance returns."""
    rain = cells["annual_precipitation"]
    budget = balance.with_impervious(budget, rain, cells["impervious_fraction"])
    runoff = budget.surface_runoff + budget.groundwater_runoff
    lower, upper = runoff_interval(runoff / rain, errors, width)
    return {
        "runoff_fraction": runoff / rain,
        "runoff_fraction_lower": lower,
        "runoff_fraction_upper": upper,
        "surface_runoff_fraction": budget.surface_runoff / rain,
        "runoff": runoff,
        "surface_runoff": budget.surface_runoff,
        "groundwater_runoff": budget.groundwater_runoff,
        "evapotranspiration": budget.evapotranspiration,
        "soil_moisture": budget.moisture,
        "canopy_density": budget.density,
        "status": status | flag(runoff < 0, Status.negative_runoff),
    }


def climax_soil(ds: Data, method: str = "optimum") -> xr.Dataset:
    """Find the climatic-climax soil, which a climate and its vegetation would form together.

    Parameters
    ----------
    ds : xarray.Dataset, pandas.DataFrame or dict
        The inputs by name. They have the units below, unless a `units` attribute gives others.

        - Rain (required): `annual_precipitation` (mm per year), `monthly_precipitation` (mm per
          day, along `month`) or `precipitation`. The last is in mm per time step along `time`, and
          otherwise in mm per day.
        - Evaporation (required): `potential_evaporation` (mm per day, not per year). It can instead
          be derived from `temperature` (°C) and `latitude` (degrees north).
        - Storms (optional): `storm_duration` and `interstorm_duration` (hours), `storm_intensity`
          (mm per hour), `storm_count` (per year), `storm_depth_shape` (dimensionless),
          `season_length` (days), `wet_days` (days per year) and `daily_dispersion` (mm).
        - Land (optional): `porosity` (0 to 1) and `retention_capacity` (mm).
        - Vegetation (required for the method "canopy"): `canopy_density` (0 to 1),
          `leaf_area_index` or `ndvi` (dimensionless).
    method : {"optimum", "canopy"}, default "optimum"
        "optimum" finds the permeability and disconnectedness that support the densest equilibrium
        canopy. It needs only the climate and the porosity. "canopy" is the reference's shortcut
        from an observed canopy. Where its equation has no root, "optimum" is used and the cell is
        flagged `no_canopy_root`.

    Returns
    -------
    xarray.Dataset
        The variables below, and the flags in `status`.

        - `climax_conductivity` (mm per hour), `climax_suction` (mm), `climax_disconnectedness`
          (dimensionless) and `climax_permeability` (m²).
        - `climax_canopy_density` and `climax_soil_moisture` (0 to 1).

    References
    ----------
    Diaz-Granados, Valdes and Bras (1983), MIT Parsons Laboratory report 292, section 4.5.2.

    Examples
    --------
    >>> import regional
    >>> site = {"annual_precipitation": 900, "potential_evaporation": 2.5}
    >>> soil = regional.climax_soil(site)
    >>> soil["climax_conductivity"].attrs["units"]
    'mm hour-1'
    >>> bool(0 < soil["climax_canopy_density"] <= 1)
    True
    """
    check_choice("climax method", method, ("optimum", "canopy"))
    inputs = Inputs(ds)
    names = ["porosity", "retention_capacity", *(["canopy_density"] if method == "canopy" else [])]
    climate = choose_climate(inputs)
    solve = partial(_from_canopy if method == "canopy" else _optimum, climate.build)
    return inputs.solve(solve, climate.fields | inputs.select(names), CLIMAX, method=method)


def _optimum(climate_of: ClimateOf, cells: Cells) -> dict[str, Any]:
    climate, status = climate_of(cells)
    return _climax_results(optimum_of(cells, climate), cells, status)


def _from_canopy(climate_of: ClimateOf, cells: Cells) -> dict[str, Any]:
    climate, status = climate_of(cells)
    rest = (cells[name] for name in ("porosity", "canopy_density", "retention_capacity"))
    shortcut = climax.by_canopy(climate, *rest)
    found = climax.Climax(*np.where(shortcut.found > 0, shortcut, optimum_of(cells, climate)))
    return _climax_results(found, cells, status | flag(shortcut.found == 0, Status.no_canopy_root))


def _climax_results(found: climax.Climax, cells: Cells, status: Array) -> dict[str, Any]:
    soil, doubts = judge_climax(found, cells["porosity"])
    values = (*soil[1:], found.density, found.moisture, found.permeability)
    return {**dict(zip(CLIMAX, values, strict=True)), "status": status | doubts}

"""The annual water balance and the climatic-climax soil."""

from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from ..core.arrays import Array
from ..core.calibration import calibration
from ..core.intervals import Errors, runoff_interval
from ..core.papers import balance, climax
from ..core.simd.maths import Real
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
    """Eagleson's mean annual balance, P = ET + Rs + Rg, solved for soil moisture.

    `soil` is "given", "climax", the name of one of Eagleson's soils, or "auto": the given soil if
    `ds` has one, else the climax soil. The `soil` attribute of the result records the choice.
    Without an observed canopy, the canopy is the one that keeps the soil wettest.

    Needs: rain and evaporation. A soil, a canopy and storm statistics are used if given.

    Returns: `runoff_fraction` with its interval, `runoff` and its surface and groundwater parts,
    `evapotranspiration`, `soil_moisture` and `canopy_density`.

    Source: E77 and E7.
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
    """The results of any balance, from the budget of its pervious ground."""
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
    """The soil that a climate and its vegetation would make between them.

    "optimum" finds the permeability and disconnectedness that carry the densest equilibrium canopy,
    from climate and porosity alone. "canopy" is DG's shortcut from an observed canopy; where it has
    no root, "optimum" stands in and the cell is flagged.

    Needs: rain and evaporation; for "canopy", also `canopy_density`, `leaf_area_index` or `ndvi`.

    Returns: `climax_conductivity`, and the same soil's suction, disconnectedness, permeability,
    canopy density and soil moisture.

    Source: DG section 4.5.2.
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

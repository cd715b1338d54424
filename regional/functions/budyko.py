"""Budyko's curve, which is the benchmark for every balance and needs only annual means."""

from functools import partial
from typing import Any

import xarray as xr

from ..core.calibration import Calibration, calibration
from ..core.intervals import error_covariates
from ..core.papers import balance
from ..core.parameters import YEAR
from ..core.seasonal.weather import Descriptors
from ..fields.given import annual_mean
from ..fields.inputs import Data, Inputs
from ..fields.land import LandOf, budget_of, choose_land, choose_soil
from ..fields.lifting import Cells
from ..vocabulary.status import Status, flag
from .balance import FLUXES, fluxes


def budyko(ds: Data) -> xr.Dataset:
    """Compute Budyko's runoff fraction, the benchmark that is mapped beside each balance."""
    inputs = Inputs(ds)
    fields = inputs.select(["annual_precipitation"])
    fields["potential_evaporation"] = annual_mean(inputs["potential_evaporation"])
    return inputs.solve(_budyko, fields, ["budyko_runoff_fraction"])


def _budyko(cells: Cells) -> dict[str, Any]:
    rain, potential = cells["annual_precipitation"], cells["potential_evaporation"] * YEAR
    return {"budyko_runoff_fraction": balance.budyko_runoff_fraction(rain, potential)}


def budyko_balance(ds: Data, soil: str = "auto") -> xr.Dataset:
    """Return the results of `water_balance`, with the runoff taken from Budyko's curve.

    Eagleson's balance still gives the soil moisture, the canopy and the share of runoff that is
    surface runoff.
    """
    inputs, soil = choose_soil(ds, soil)
    land = choose_land(inputs, soil)
    fields = land.fields | {"potential_evaporation": annual_mean(inputs["potential_evaporation"])}
    solve = partial(_solve, calibration(), land.build)
    return inputs.solve(solve, fields, (*FLUXES, "canopy_density"), soil=soil, method="budyko")


def _solve(fitted: Calibration, land_of: LandOf, cells: Cells) -> dict[str, Any]:
    budget, status = budget_of(land_of(cells))
    climate = Descriptors(cells["annual_precipitation"], cells["potential_evaporation"] * YEAR)
    errors = fitted.errors["runoff_budyko"]
    status = status | flag(~fitted.familiar["runoff"].holds(climate), Status.unfamiliar_climate)
    budget = balance.on_budyko_curve(budget, climate.rain, climate.potential)
    return fluxes(budget, cells, status, errors, errors.width(error_covariates(climate, False)))

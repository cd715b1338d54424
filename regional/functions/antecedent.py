"""Soil moisture before storms."""

from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from ..core.papers import antecedent
from ..core.simd.tables import Array
from ..errors import RegionalError, check_choice
from ..fields.inputs import Data
from ..fields.land import Land, budget_of, choose_soil, land_fields, land_of
from ..fields.lifting import Axis, Cells, axis

EVENTS = 4000


def antecedent_moisture(
    ds: Data, method: str = "simulation", soil: str = "auto", *, events: int = EVENTS, seed: int = 0
) -> xr.Dataset:
    """The soil moisture that storms meet (DG appendix A).

    "regression" gives the mean by DG eq 4.32. "simulation" alternates `events` seeded storms
    and dry spells, and gives the mean, the spread, the beta distribution that has them, and a
    histogram along `saturation`.
    """
    check_choice("method", method, ("simulation", "regression"))
    if events < 100:
        raise RegionalError(f"A simulation needs at least 100 events, not {events}")
    inputs, soil = choose_soil(ds, soil)
    results: dict[str, Axis] = {"antecedent_moisture": None}
    if method == "simulation":
        centres = (np.arange(antecedent.BINS) + 0.5) / antecedent.BINS
        results |= dict.fromkeys(("antecedent_moisture_spread", "beta_r", "beta_t", "layer_depth"))
        results["antecedent_moisture_density"] = axis("saturation", centres, "1", "soil saturation")
    solve = _regress if method == "regression" else partial(_simulate, events, seed)
    return inputs.solve(solve, land_fields(inputs, soil), results, method=method, soil=soil)


def _with_canopy(land: Land) -> Land:
    if land.canopy.density is not None:
        return land
    return land._replace(canopy=land.canopy._replace(density=budget_of(land)[0].density))


def simulate_land(
    land: Land, events: int = EVENTS, seed: int = 0
) -> tuple[antecedent.Simulation, Array]:
    land = _with_canopy(land)
    column = antecedent.Column(land.climate, land.soil, land.canopy, land.ground.capillary_rise)
    return antecedent.simulate(column, events, seed), land.status


def _regress(cells: Cells) -> dict[str, Any]:
    land = _with_canopy(land_of(cells))
    mean = antecedent.regression_mean(land.climate, land.soil, land.canopy)
    return {"antecedent_moisture": mean, "status": land.status}


def _simulate(events: int, seed: int, cells: Cells) -> dict[str, Any]:
    result, status = simulate_land(land_of(cells), events, seed)
    r, t = antecedent.beta_fit(result.mean, result.spread)
    return {
        "antecedent_moisture": result.mean,
        "antecedent_moisture_spread": result.spread,
        "antecedent_moisture_density": result.density,
        "beta_r": r,
        "beta_t": t,
        "layer_depth": result.layer_depth,
        "status": status,
    }

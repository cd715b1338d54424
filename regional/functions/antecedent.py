"""Soil moisture before storms."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from ..core.papers import antecedent
from ..errors import RegionalError, check_choice
from ..fields.inputs import Data
from ..fields.land import (
    EVENTS,
    LandOf,
    choose_land,
    choose_soil,
    simulate_land,
    with_canopy,
)
from ..fields.lifting import Axis, Cells, axis


def antecedent_moisture(
    ds: Data, method: str = "simulation", soil: str = "auto", *, events: int = EVENTS, seed: int = 0
) -> xr.Dataset:
    """The soil moisture that storms meet.

    "regression" gives the mean by DG eq 4.32. "simulation" alternates `events` seeded storms and
    dry spells, and gives the mean, the spread, the beta distribution that has them, and a histogram
    along `saturation`.

    Needs: rain and evaporation. A soil, a canopy and storm statistics are used if given.

    Returns: `antecedent_moisture`; from a simulation also its spread and density, `beta_r`,
    `beta_t` and `layer_depth`.

    Source: DG appendix A.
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
    solve: Callable[..., Any] = (
        _regress if method == "regression" else partial(_simulate, events, seed)
    )
    land = choose_land(inputs, soil)
    return inputs.solve(partial(solve, land.build), land.fields, results, method=method, soil=soil)


def _regress(land_of: LandOf, cells: Cells) -> dict[str, Any]:
    land = with_canopy(land_of(cells))
    mean = antecedent.regression_mean(land.climate, land.soil, land.canopy)
    return {"antecedent_moisture": mean, "status": land.status}


def _simulate(events: int, seed: int, land_of: LandOf, cells: Cells) -> dict[str, Any]:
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

"""The runoff of single storms, flood volumes and annual infiltration (E5)."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from ..core.arrays import Array
from ..core.papers import storm_runoff as core
from ..core.papers.evapotranspiration import demand_of, retention
from ..core.papers.floods import infiltration_of
from ..errors import RegionalError, check_choice
from ..fields.inputs import Data
from ..fields.land import LandOf, budget_of, choose_land, choose_soil
from ..fields.lifting import Axis, Cells, axis, core_scale
from .floods import checked_periods

_METHODS = {
    "closed_form": (core.exceedance_closed_form, core.moments_closed_form),
    "integral": (core.exceedance_integral, core.moments_integral),
}
_RESULTS = (
    "runoff_probability",
    "storm_runoff_mean",
    "storm_runoff_variance",
    "gravity_parameter",
    "capillary_parameter",
    "infiltration",
    "surface_runoff_fraction",
)


def storm_runoff(
    ds: Data,
    depths: Sequence[float] = (1, 10, 50),
    return_periods: Sequence[float] = (2, 10, 100),
    method: str = "closed_form",
    soil: str = "auto",
) -> xr.Dataset:
    """The distribution of one storm's rainfall excess on pervious ground.

    `method` is "closed_form" (E5 eq 56) or "integral" (eq 57). The soil moisture is that in `ds`,
    or else the annual balance's. Any depression storage is an initial loss.

    Needs: rain and evaporation. A soil, a canopy and storm statistics are used if given.

    Returns: the excess's chance, mean and variance; the chance that it exceeds each of `depths`
    (mm); the `flood_volume` of each return period; and the year's `infiltration`.

    Source: E5 eqs 44-57.
    """
    check_choice("method", method, _METHODS)
    if not (np.atleast_1d(depths) >= 0).all():
        raise RegionalError(f"Depths must be 0 mm or more, not {depths}")
    periods = checked_periods(return_periods)
    inputs, soil = choose_soil(ds, soil)
    results: dict[str, Axis] = dict.fromkeys(_RESULTS)
    results["storm_runoff_exceedance"] = axis("depth", depths, "mm", "rainfall excess")
    results["flood_volume"] = axis("return_period", periods, "year", "return period")
    land = choose_land(inputs, soil)
    fields = land.fields | inputs.select([], ["soil_moisture"])
    solve = partial(
        _solve, land.build, method, np.atleast_1d(depths) * core_scale("flood_volume"), periods
    )
    return inputs.solve(solve, fields, results, method=method, soil=soil)


def _solve(
    land_of: LandOf, method: str, depths: Array, periods: Array, cells: Cells
) -> dict[str, Any]:
    exceedance, moments = _METHODS[method]
    land = land_of(cells)
    (budget, status), climate = budget_of(land), land.climate
    if "soil_moisture" in cells:
        budget, status = budget._replace(moisture=cells["soil_moisture"]), land.status
    soil = infiltration_of(land.soil, budget.moisture, land.ground.capillary_rise)
    gravity = soil.gravity_rate / climate.intensity
    sigma = core.capillary_parameter(soil.sorptivity, climate.intensity, climate.storm_duration)
    depth = climate.rain / climate.storm_count
    loss = cells.get("depression_storage", 0.0) / depth
    held = retention(demand_of(climate, land.canopy, 0.0), budget.density) / climate.rain
    mean, variance = moments(gravity, sigma, loss)
    chances = (1 / (period * climate.storm_count) for period in periods)
    excesses = np.array([core.excess_quantile(exceedance, gravity, sigma, p) for p in chances])
    pervious = 1 - cells["impervious_fraction"]
    return {
        "runoff_probability": np.minimum(exceedance(gravity, sigma, loss), 1),
        "storm_runoff_mean": mean * depth,
        "storm_runoff_variance": variance * depth**2,
        "gravity_parameter": gravity,
        "capillary_parameter": sigma,
        "infiltration": pervious * climate.rain * (1 - np.clip(mean, held, 1)),
        "surface_runoff_fraction": 1 - pervious + pervious * np.clip(mean - held, 0, 1),
        "storm_runoff_exceedance": np.minimum(
            [exceedance(gravity, sigma, loss + z / depth) for z in depths], 1
        ),
        "flood_volume": np.maximum(excesses - loss - held, 0) * depth,
        "status": status,
    }

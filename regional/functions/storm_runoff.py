"""The runoff of single storms, flood volumes and annual infiltration (Eagleson 1978, part 5)."""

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
    """Derive the distribution of one storm's rainfall excess on pervious ground.

    Any depression storage acts as an initial loss.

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
        - Soil moisture (optional): `soil_moisture` (effective saturation, 0 to 1). Without it, the
          soil moisture of the annual water balance is used.
    depths : sequence of float, default (1, 10, 50)
        The depths of rainfall excess, in mm, for which to give the exceedance probability.
    return_periods : sequence of float, default (2, 10, 100)
        The return periods, in years.
    method : {"closed_form", "integral"}, default "closed_form"
        "closed_form" uses equation 56 of the reference, and "integral" uses equation 57.
    soil : str, default "auto"
        The soil to use: "given" (the soil in `ds`), "climax", or one of Eagleson's soils ("clay",
        "clay loam", "silty loam" or "sandy loam"). "auto" uses the given soil if `ds` has one, and
        the climax soil otherwise.

    Returns
    -------
    xarray.Dataset
        The variables below, and the flags in `status`.

        - `runoff_probability`: the probability that a storm produces a rainfall excess.
        - `storm_runoff_mean` (mm) and `storm_runoff_variance` (mm²) of that excess.
        - `storm_runoff_exceedance`: the probability that the excess is above each `depth`.
        - `flood_volume` (mm) along `return_period`.
        - `infiltration` (mm per year) and `surface_runoff_fraction` (dimensionless).
        - `gravity_parameter` and `capillary_parameter`: Eagleson's dimensionless G and sigma.

    References
    ----------
    Eagleson (1978), Climate, soil, and vegetation 5: a derived distribution of storm surface
    runoff, equations 44-57.

    Examples
    --------
    >>> import regional
    >>> site = {"annual_precipitation": 900, "potential_evaporation": 2.5}
    >>> storms = regional.storm_runoff(site, depths=[1, 10], soil="clay loam")
    >>> chance = storms["storm_runoff_exceedance"]
    >>> bool(chance.sel(depth=1) > chance.sel(depth=10))
    True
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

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
    """Estimate the soil moisture at the start of storms.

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
    method : {"simulation", "regression"}, default "simulation"
        "simulation" alternates random storms and dry spells. "regression" gives only the mean, by
        equation 4.32 of the reference.
    soil : str, default "auto"
        The soil to use: "given" (the soil in `ds`), "climax", or one of Eagleson's soils ("clay",
        "clay loam", "silty loam" or "sandy loam"). "auto" uses the given soil if `ds` has one, and
        the climax soil otherwise.
    events : int, default 4000
        The number of storms to simulate. It must be at least 100.
    seed : int, default 0
        The seed of the random numbers. The same seed gives the same result.

    Returns
    -------
    xarray.Dataset
        The variables below, and the flags in `status`.

        - `antecedent_moisture` (0 to 1): the mean soil saturation before a storm. The regression
          gives only this variable.
        - `antecedent_moisture_spread`: the standard deviation of that saturation.
        - `beta_r` and `beta_t`: the parameters of the beta distribution with that mean and standard
          deviation.
        - `antecedent_moisture_density`: a histogram along `saturation`.
        - `layer_depth` (mm): the depth that the wetting and drying fronts reach.

    References
    ----------
    Diaz-Granados, Valdes and Bras (1983), MIT Parsons Laboratory report 292, appendix A.

    Examples
    --------
    >>> import regional
    >>> site = {"annual_precipitation": 900, "potential_evaporation": 2.5}
    >>> moisture = regional.antecedent_moisture(site, soil="silty loam", events=200)
    >>> moisture["antecedent_moisture_density"].dims
    ('saturation',)
    >>> bool(0 < moisture["antecedent_moisture"] < 1)
    True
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

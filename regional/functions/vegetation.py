"""Vegetation at equilibrium, and the similarity parameters of Eagleson's water balance."""

from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from ..core.arrays import Array
from ..core.papers import evapotranspiration as et
from ..core.papers.soil import sorptivity
from ..core.papers.storm_runoff import capillary_parameter
from ..core.parameters import YEAR
from ..core.simd.search import begin_climb, climb
from ..fields.inputs import Data
from ..fields.land import Land, LandOf, budget_of, choose_land, choose_soil
from ..fields.lifting import Cells

_LEAST_COEFFICIENT, _MOST_COEFFICIENT = 0.05, 3.05
_VEGETATION = (
    "equilibrium_canopy_density",
    "equilibrium_plant_coefficient",
    "productivity",
    "potential_productivity",
    "relative_productivity",
)
_SIMILARITY = (
    "potential_humidity",
    "disconnectedness",
    "gravitational_infiltration_potential",
    "water_table_index",
    "capillary_infiltration_effectiveness",
    "exfiltration_effectiveness",
    "recharge_potential",
    "groundwater_loss_index",
    "plant_coefficient",
    "exfiltration_parameter",
    "evaporation_efficiency",
    "demand_controlled",
)


def equilibrium_vegetation(ds: Data, soil: str = "auto") -> xr.Dataset:
    """Find the canopy density and the plant coefficient that natural selection would reach.

    Productivity is the canopy density times the plant coefficient. It uses the observed canopy if
    there is one, and the equilibrium canopy otherwise. Potential productivity is the greatest
    productivity that any plant coefficient gives with its equilibrium canopy.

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
        the climax soil otherwise.

    Returns
    -------
    xarray.Dataset
        The variables below, and the flags in `status`.

        - `equilibrium_canopy_density` (0 to 1) and `equilibrium_plant_coefficient` (dimensionless).
        - `productivity`, `potential_productivity` and their ratio, `relative_productivity` (all
          dimensionless).

    References
    ----------
    Eagleson (1978), Climate, soil, and vegetation 7: a derived distribution of annual water yield,
    equations 17 and 18.

    Examples
    --------
    >>> import regional
    >>> site = {"annual_precipitation": 900, "potential_evaporation": 2.5}
    >>> observed = site | {"canopy_density": 0.5, "plant_coefficient": 0.8}
    >>> plants = regional.equilibrium_vegetation(observed, soil="silty loam")
    >>> round(float(plants["productivity"]), 2)
    0.4
    """
    inputs, soil = choose_soil(ds, soil)
    land = choose_land(inputs, soil)
    return inputs.solve(partial(_vegetation, land.build), land.fields, _VEGETATION, soil=soil)


def _equilibrium(land: Land, coefficient: Array) -> Array:
    canopy = land.canopy._replace(density=None, plant_coefficient=coefficient)
    return budget_of(land._replace(canopy=canopy))[0].density


def _vegetation(land_of: LandOf, cells: Cells) -> dict[str, Any]:
    land = land_of(cells)

    def coefficient_at(share: Any) -> Any:
        return _LEAST_COEFFICIENT + share * (_MOST_COEFFICIENT - _LEAST_COEFFICIENT)

    def productivity_at(share: Any) -> Array:
        return coefficient_at(share) * _equilibrium(land, coefficient_at(share))

    scan = np.array([productivity_at(share) for share in np.linspace(0, 1, 31)])
    search = begin_climb(scan.argmax(0) / 30, scan.max(0), 1 / 30)
    for _ in range(12):
        search = climb(search, productivity_at(search.x))
    density = _equilibrium(land, cells["plant_coefficient"])
    productivity = cells.get("canopy_density", density) * cells["plant_coefficient"]
    potential = search.best_value
    values = (
        density,
        coefficient_at(search.best),
        productivity,
        potential,
        productivity / potential,
    )
    return {**dict(zip(_VEGETATION, values, strict=True)), "status": land.status}


def similarity(ds: Data, soil: str = "auto") -> xr.Dataset:
    """Compute the dimensionless groups that determine the annual water balance.

    Places with the same values of these groups have the same water budget.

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
        the climax soil otherwise.

    Returns
    -------
    xarray.Dataset
        The variables below, and the flags in `status`.

        - The nine groups: `potential_humidity`, `disconnectedness`,
          `gravitational_infiltration_potential`, `water_table_index`,
          `capillary_infiltration_effectiveness`, `exfiltration_effectiveness`,
          `recharge_potential`, `groundwater_loss_index` and `plant_coefficient`.
        - `exfiltration_parameter` (E) and `evaporation_efficiency`, both dimensionless.
        - `demand_controlled`: 1 where the atmosphere limits evaporation from bare soil (E > 2/pi),
          and 0 where the soil's water supply limits it.

    References
    ----------
    Eagleson (1977), The annual water balance, equations 20-28.

    Examples
    --------
    >>> import regional
    >>> site = {"annual_precipitation": 900, "potential_evaporation": 2.5}
    >>> groups = regional.similarity(site, soil="silty loam")

    Eagleson's silty loam has a disconnectedness of 6. This site has no water table.

    >>> float(groups["disconnectedness"]), float(groups["water_table_index"])
    (6.0, 0.0)
    """
    inputs, soil = choose_soil(ds, soil)
    land = choose_land(inputs, soil)
    return inputs.solve(partial(_similarity, land.build), land.fields, _SIMILARITY, soil=soil)


def _similarity(land_of: LandOf, cells: Cells) -> dict[str, Any]:
    land = land_of(cells)
    climate, soil, kv = land.climate, land.soil, land.canopy.plant_coefficient
    (budget, status), rise = budget_of(land), land.ground.capillary_rise
    demand = et.demand_of(climate, land.canopy, rise)
    saturated = et.saturated_exfiltration(climate, soil)
    e = et.exfiltration(saturated, soil.disconnectedness, budget.moisture)
    drainage = climate.season * soil.conductivity
    values = (
        climate.rain / et.soil_demand(demand, budget.density),
        soil.disconnectedness,
        soil.conductivity / climate.intensity,
        rise / soil.conductivity,
        2 * capillary_parameter(sorptivity(soil, 0.0), climate.intensity, climate.storm_duration),
        2 * saturated,
        drainage / climate.rain,
        YEAR * rise / drainage,
        kv,
        e,
        et.evaporation_efficiency(e, budget.density, kv, demand.rise),
        e > et.CRITICAL_EXFILTRATION,
    )
    return {**dict(zip(_SIMILARITY, values, strict=True)), "status": status}

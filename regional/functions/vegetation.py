"""Vegetation at equilibrium, and the similarity parameters of the water balance (E77, E7)."""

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
    """The canopy and the plant coefficient that natural selection would reach.

    Productivity is canopy density (observed, or else at equilibrium) times plant coefficient. Its
    potential is the greatest that any plant coefficient's equilibrium canopy gives.

    Needs: rain and evaporation. A soil, a canopy and storm statistics are used if given.

    Returns: `equilibrium_canopy_density`, `equilibrium_plant_coefficient`, and productivity:
    actual, potential and relative.

    Source: E7 eqs 17 and 18.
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
    """The dimensionless groups that fix the annual balance.

    Places that share them share their water budget. `demand_controlled` is 1 where the air limits
    evaporation from bare soil (E > 2/pi), and 0 where the soil's supply does.

    Needs: rain and evaporation. A soil, a canopy and storm statistics are used if given.

    Returns: the nine groups, `exfiltration_parameter`, `evaporation_efficiency` and
    `demand_controlled`.

    Source: E77 eqs 20-28.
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

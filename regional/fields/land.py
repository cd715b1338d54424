"""Choose the soil and canopy for any water balance, and build its parameters for each cell."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import xarray as xr

from ..core.arrays import Array
from ..core.papers import antecedent, balance, climax, storm_runoff
from ..core.papers.soil import NAMED_SOILS, capillary_rise, soil_from_permeability
from ..core.parameters import Canopy, Climate, Ground, Soil
from ..errors import RegionalError
from ..vocabulary.status import Status, flag
from .derived.land import has_canopy, has_soil, has_texture_alone, soil_name
from .derived.rain import add_storms, storm_evidence
from .inputs import Data, Inputs, as_dataset
from .lifting import PLANTS, SOIL, STORM_RATES, Cells, Choice

EVENTS = 4000  # A simulation of soil moisture has this many storms.
LEAST_EVAPORATION = 1e-7  # This lower limit is in cm/h. The equations divide by evaporation.


class Land(NamedTuple):
    """This holds the cells' parameters for the core, and the flags raised in building them."""

    climate: Climate
    soil: Soil
    canopy: Canopy
    ground: Ground
    status: Array
    climax_moisture: Array | None


ClimateOf: TypeAlias = Callable[[Cells], tuple[Climate, Array]]
LandOf: TypeAlias = Callable[[Cells], Land]


def choose_soil(ds: Data, soil: str, floods: bool = False) -> tuple[Inputs, str]:
    """Give the inputs, and say whether the soil is "given" or "climax".

    If `soil` is the name of a soil, that soil replaces any in `ds`.

    The mean storm intensity seldom exceeds the infiltration capacity of a soil derived from
    texture. So the papers' flood methods (`floods`) use such a soil only on request.
    """
    if soil not in ("auto", "given", "climax"):
        try:
            name = soil_name(soil)
        except RegionalError:
            choices = ", ".join(("auto", "given", "climax", *NAMED_SOILS))
            raise RegionalError(f"Unknown soil '{soil}'. Choose from: {choices}.") from None
        return Inputs(as_dataset(ds).drop_vars(SOIL, errors="ignore").assign(soil=name)), "given"
    inputs = Inputs(ds)
    if soil != "auto":
        return inputs, soil
    usable = has_soil(inputs) and not (floods and has_texture_alone(inputs.given))
    return inputs, "given" if usable else "climax"


def choose_storms(inputs: Inputs) -> Choice[Array]:
    """Choose the fields that give the storm rates.

    The `build` function adds the rates to the cells and returns their flags. This saves a separate
    pass over the data.
    """
    evidence, fields, note = storm_evidence(inputs)
    inputs.notes.update({name: note for name in STORM_RATES if not inputs.known(name)})
    return Choice(fields, partial(add_storms, evidence))


def choose_climate(inputs: Inputs) -> Choice[tuple[Climate, Array]]:
    storms = choose_storms(inputs)
    fields = storms.fields | inputs.select(["season_evaporation", "storm_depth_shape"])
    return Choice(fields, partial(_climate, storms.build))


def _climate(storms_of: Callable[[Cells], Array], cells: Cells) -> tuple[Climate, Array]:
    status = storms_of(cells)
    climate = cells.climate
    return climate._replace(evaporation=np.maximum(climate.evaporation, LEAST_EVAPORATION)), status


def ground_fields(inputs: Inputs) -> dict[str, xr.DataArray]:
    has_storage = inputs.given("relief_depth") or inputs.given("depression_storage")
    storage = ["depression_storage"] if has_storage else []
    return inputs.select(["impervious_fraction", *storage], ["water_table_depth"])


def choose_land(inputs: Inputs, soil: str, canopy: bool = True) -> Choice[Land]:
    """Choose the fields of a water balance on the "given" or the "climax" soil.

    If `canopy` is false, an observed canopy density is ignored.
    """
    climate = choose_climate(inputs)
    fields = climate.fields | inputs.select(SOIL if soil == "given" else ["porosity"])
    if canopy and has_canopy(inputs):
        fields |= inputs.select(["canopy_density"])
    elif canopy:
        inputs.notes["canopy_density"] = "not given, so the equilibrium canopy density is used"
    fields |= inputs.select(PLANTS) | ground_fields(inputs)
    return Choice(fields, partial(_land, climate.build, soil))


def optimum_of(cells: Cells, climate: Climate) -> climax.Climax:
    return climax.by_optimum(climate, cells["porosity"], cells["retention_capacity"])


def judge_climax(found: climax.Climax, porosity: Array) -> tuple[Soil, Array]:
    soil = soil_from_permeability(porosity, found.permeability, found.disconnectedness)
    tight = (found.found > 0) & (soil.conductivity < climax.LOWEST_REAL_CONDUCTIVITY)
    return soil, flag(found.found == 0, Status.not_converged) | flag(tight, Status.unrealistic_soil)


def ground_of(cells: Cells, soil: Soil, evaporation: Any, mean_depth: Any) -> tuple[Ground, Any]:
    ground, status = Ground(), np.int32(0)
    if "water_table_depth" in cells:
        rise, capped = capillary_rise(soil, cells["water_table_depth"], evaporation)
        ground, status = Ground(rise), flag(capped, Status.shallow_water_table)  # type: ignore[assignment]
    if "depression_storage" in cells:
        spill = storm_runoff.spill_share(cells["depression_storage"] / mean_depth)
        ground = ground._replace(spill=spill)
    return ground, status


def _land(climate_of: ClimateOf, which_soil: str, cells: Cells) -> Land:
    climate, status = climate_of(cells)
    if which_soil == "given":
        soil, moisture = cells.soil, None
    else:
        found = optimum_of(cells, climate)
        soil, doubts = judge_climax(found, cells["porosity"])
        status, moisture = status | doubts, found.moisture
    depth = climate.rain / climate.storm_count
    ground, doubts = ground_of(cells, soil, climate.evaporation, depth)
    return Land(climate, soil, cells.canopy, ground, status | doubts, moisture)


def budget_of(land: Land, rain: Any = None) -> tuple[balance.Budget, Array]:
    """Give the annual water balance of the pervious ground, and its flags."""
    budget = balance.annual_budget(land.climate, land.soil, land.canopy, land.ground, rain)
    status = flag(budget.moisture == 0, Status.water_stressed)
    return budget, land.status | status | flag(budget.moisture == 1, Status.saturated)


def moisture_of(cells: Cells, land: Land) -> tuple[Array, Array]:
    """Give the soil moisture at the start of storms, and its flags.

    A given value is used first, then that of the climax soil, then that of the water balance.
    """
    moisture = cells.get("soil_moisture", land.climax_moisture)
    if moisture is not None:
        return moisture, land.status
    budget, status = budget_of(land)
    return budget.moisture, status


def with_canopy(land: Land) -> Land:
    """Give the land with the equilibrium canopy density, if no density was observed."""
    if land.canopy.density is not None:
        return land
    return land._replace(canopy=land.canopy._replace(density=budget_of(land)[0].density))


def simulate_land(
    land: Land, events: int = EVENTS, seed: int = 0
) -> tuple[antecedent.Simulation, Array]:
    land = with_canopy(land)
    column = antecedent.Column(land.climate, land.soil, land.canopy, land.ground.capillary_rise)
    return antecedent.simulate(column, events, seed), land.status

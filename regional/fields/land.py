"""The choice of soil and canopy that every balance shares, and the cells it leads to."""

from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from ..core.papers import balance, climax, storm_runoff
from ..core.papers.soil import NAMED_SOILS, capillary_rise, soil_from_permeability
from ..core.parameters import Canopy, Climate, Ground, Soil
from ..core.simd.tables import Array
from ..errors import RegionalError
from ..vocabulary.status import Status, flag
from .derived.rain import STORM_RATES, has_canopy, has_soil, soil_name, storm_evidence, storm_rates
from .inputs import Data, Inputs, as_dataset
from .lifting import PLANTS, SOIL, Cells

LEAST_EVAPORATION = 1e-7  # cm/h; the equations divide by it


class Land(NamedTuple):
    """Cells ready for the core, and the flags raised on the way."""

    climate: Climate
    soil: Soil
    canopy: Canopy
    ground: Ground
    status: Array
    climax_moisture: Array | None


def choose_soil(ds: Data, soil: str) -> tuple[Inputs, str]:
    """The inputs, and "given" or "climax". A soil's name stands in for any soil in `ds`."""
    if soil not in ("auto", "given", "climax"):
        try:
            name = soil_name(soil)
        except RegionalError:
            choices = ", ".join(("auto", "given", "climax", *NAMED_SOILS))
            raise RegionalError(f"Unknown soil '{soil}'. Choose from: {choices}.") from None
        return Inputs(as_dataset(ds).drop_vars(SOIL, errors="ignore").assign(soil=name)), "given"
    inputs = Inputs(ds)
    return inputs, ("given" if has_soil(inputs) else "climax") if soil == "auto" else soil


def storm_fields(inputs: Inputs) -> dict[str, xr.DataArray]:
    """What `storms_of` needs. The storm rates are worked out there, to spare a pass."""
    fields, note = storm_evidence(inputs)
    inputs.notes.update({name: note for name in STORM_RATES if not inputs.known(name)})
    return fields


def climate_fields(inputs: Inputs) -> dict[str, xr.DataArray]:
    return storm_fields(inputs) | inputs.select(["season_evaporation", "storm_depth_shape"])


def storms_of(cells: Cells) -> Array:
    """Add the storm rates that `cells` lack; give the flags that this raises."""
    rates = storm_rates(cells)
    for name in STORM_RATES:
        cells.setdefault(name, rates[name])
    return rates["status"]


def climate_of(cells: Cells) -> tuple[Climate, Array]:
    status = storms_of(cells)
    climate = cells.climate
    return climate._replace(evaporation=np.maximum(climate.evaporation, LEAST_EVAPORATION)), status


def ground_fields(inputs: Inputs) -> dict[str, xr.DataArray]:
    has_storage = inputs.given("relief_depth") or inputs.given("depression_storage")
    storage = ["depression_storage"] if has_storage else []
    return inputs.select(["impervious_fraction", *storage], ["water_table_depth"])


def land_fields(inputs: Inputs, soil: str, canopy: bool = True) -> dict[str, xr.DataArray]:
    """What `land_of` needs; without `canopy`, an observed one is set aside."""
    fields = climate_fields(inputs) | inputs.select(SOIL if soil == "given" else ["porosity"])
    if canopy and has_canopy(inputs):
        fields |= inputs.select(["canopy_density"])
    elif canopy:
        inputs.notes["canopy_density"] = "the equilibrium canopy"
    return fields | inputs.select(PLANTS) | ground_fields(inputs)


def climax_of(cells: Cells, climate: Climate) -> tuple[climax.Climax, Soil, Array]:
    found = climax.by_optimum(climate, cells["porosity"], cells["retention_capacity"])
    return found, *judge_climax(found, cells["porosity"])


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


def land_of(cells: Cells) -> Land:
    """The given soil if `cells` hold one, else the climax soil."""
    climate, status = climate_of(cells)
    if "conductivity" in cells:
        soil, moisture = cells.soil, None
    else:
        found, soil, doubts = climax_of(cells, climate)
        status, moisture = status | doubts, found.moisture
    depth = climate.rain / climate.storm_count
    ground, doubts = ground_of(cells, soil, climate.evaporation, depth)
    return Land(climate, soil, cells.canopy, ground, status | doubts, moisture)


def budget_of(land: Land, rain: Any = None) -> tuple[balance.Budget, Array]:
    """The annual balance of the pervious ground, and its flags."""
    budget = balance.annual_budget(land.climate, land.soil, land.canopy, land.ground, rain)
    status = flag(budget.moisture == 0, Status.water_stressed)
    return budget, land.status | status | flag(budget.moisture == 1, Status.saturated)


def moisture_of(cells: Cells, land: Land) -> tuple[Array, Array]:
    """The soil moisture that storms meet: as given, else the climax's, else the balance's."""
    moisture = cells.get("soil_moisture", land.climax_moisture)
    if moisture is not None:
        return moisture, land.status
    budget, status = budget_of(land)
    return budget.moisture, status

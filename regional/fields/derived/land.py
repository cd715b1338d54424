"""Derive soil from its name or texture, canopy from LAI or NDVI, and storage from relief."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from ...core.papers import depressions
from ...core.papers.soil import NAMED_SOILS, soil_from_texture
from ...core.parameters import Soil
from ...errors import RegionalError, suggest
from ...vocabulary.status import Status, flag
from ..known import Known
from ..lifting import SOIL, Cells, core_scale

EXTINCTION = 0.5  # This is the coefficient of Beer's law, for leaves at random angles.
BARE_NDVI, FULL_NDVI = 0.05, 0.85
TEXTURE = ("sand", "clay", "silt")


def has_soil(inputs: Known) -> bool:
    return any(map(inputs.given, ("soil", *TEXTURE, *SOIL[1:])))


def has_texture_alone(given: Callable[[str], bool]) -> bool:
    """Tell whether texture is the only information on the soil's hydraulic properties."""
    return any(map(given, TEXTURE)) and not any(map(given, ("soil", *SOIL[1:])))


def soil_name(name: object) -> str:
    known = " ".join(str(name).lower().replace("_", " ").split()).replace("silt ", "silty ")
    if known not in NAMED_SOILS:
        raise RegionalError(f"There is no soil named '{name}'. {suggest(known, NAMED_SOILS)}")
    return known


def soil_fields(soil: Soil) -> dict[str, xr.DataArray]:
    return {n: xr.DataArray(value) / core_scale(n) for n, value in zip(SOIL, soil, strict=True)}


def _soil(inputs: Known, wanted: str) -> None:
    if inputs.given("soil"):
        names = inputs.dataset["soil"].variable.load()
        blank = Soil(*[np.nan] * 4)
        soils = [
            NAMED_SOILS[soil_name(name)] if isinstance(name, str) and name.strip() else blank
            for name in names.values.ravel()
        ]
        columns = (xr.Variable(names.dims, c.reshape(names.shape)) for c in np.transpose(soils))
        inputs.put(soil_fields(Soil(*columns)), "from the named soil")
    elif any(map(inputs.given, TEXTURE)):
        two = sorted(TEXTURE, key=lambda name: not inputs.given(name))[:2]
        note = f"from {' and '.join(two)} (Cosby et al. 1984)"
        inputs.derive(_from_texture, inputs.select(two), dict.fromkeys(SOIL), note)
    elif wanted != "porosity":
        raise RegionalError(
            f"The soil has no {wanted}. Give conductivity, suction and disconnectedness. You can "
            "instead give sand and clay, give the name of a soil, or use the climax soil"
        )


def _from_texture(cells: Cells) -> dict[str, Any]:
    total = sum(cells.values())  # soil maps mark water and cities with zeros
    soil = soil_from_texture(*(cells.get(name, 100 - total) for name in ("sand", "clay")))
    impossible = flag((total > 101) | (total == 0), Status.invalid_input)
    return {**dict(zip(SOIL, soil, strict=True)), "status": impossible}


def has_canopy(inputs: Known) -> bool:
    return any(map(inputs.given, ("canopy_density", "leaf_area_index", "ndvi")))


def _canopy(inputs: Known) -> None:
    for source, solve in (("leaf_area_index", _cover_from_leaves), ("ndvi", _cover_from_ndvi)):
        if inputs.given(source):
            inputs.derive(
                solve, inputs.select([source]), {"canopy_density": None}, f"from {source}"
            )


def _cover_from_leaves(cells: Cells) -> dict[str, Any]:
    return {"canopy_density": 1 - np.exp(-EXTINCTION * cells["leaf_area_index"])}


def _cover_from_ndvi(cells: Cells) -> dict[str, Any]:
    return {"canopy_density": np.clip((cells["ndvi"] - BARE_NDVI) / (FULL_NDVI - BARE_NDVI), 0, 1)}


def _storage(inputs: Known) -> None:
    if inputs.given("relief_depth"):
        relief = inputs.select(["relief_depth"])
        inputs.derive(_held_by_relief, relief, {"depression_storage": None}, "from relief_depth")


def _held_by_relief(cells: Cells) -> dict[str, Any]:
    return {"depression_storage": depressions.storage_at_runoff(cells["relief_depth"])}


DERIVATIONS: dict[str, Callable[[Known], None]] = {
    **{name: partial(_soil, wanted=name) for name in SOIL},
    "canopy_density": _canopy,
    "depression_storage": _storage,
}

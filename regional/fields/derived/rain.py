"""How each input that the user did not give is worked out from those that were."""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from ...core import storms
from ...core.calibration import calibration
from ...core.papers import depressions, hydrograph
from ...core.papers.soil import NAMED_SOILS, soil_from_texture
from ...core.parameters import Soil
from ...errors import RegionalError, suggest
from ...vocabulary.status import Status, flag
from ..lifting import SOIL, Cells, core_scale
from .evaporation import derive_evaporation

if TYPE_CHECKING:
    from ..inputs import Inputs

EXTINCTION = 0.5  # Beer's law, for leaves at random angles
BARE_NDVI, FULL_NDVI = 0.05, 0.85
TEXTURE = ("sand", "clay", "silt")
_DAYS = storms.DAYS[:, None]


def has_monthly_rain(inputs: "Inputs") -> bool:
    if not inputs.given("monthly_precipitation"):
        inputs.read_rain()
    return inputs.known("monthly_precipitation")


def _annual_rain(inputs: "Inputs") -> None:
    if has_monthly_rain(inputs):
        monthly = inputs.select(["monthly_precipitation"])
        inputs.derive(_sum_months, monthly, {"annual_precipitation": None}, "sum of the months")
    elif not inputs.known("annual_precipitation"):
        raise RegionalError("Give precipitation or annual_precipitation")


def _sum_months(cells: Cells) -> dict[str, Any]:
    return {"annual_precipitation": (24 * _DAYS * cells["monthly_precipitation"]).sum(0)}


def _season(inputs: "Inputs") -> None:
    if has_monthly_rain(inputs):
        fields = inputs.select(["annual_precipitation", "monthly_precipitation"])
        inputs.derive(_season_length, fields, {"season_length": None}, "from the monthly rain")


def _season_length(cells: Cells) -> dict[str, Any]:
    weights = storms.season_weights(cells["monthly_precipitation"])
    return {"season_length": (24 * _DAYS * weights).sum(0)}


def _season_evaporation(inputs: "Inputs") -> None:
    fields = inputs.select(["potential_evaporation"])
    if "month" not in fields["potential_evaporation"].dims:
        inputs.put({"season_evaporation": fields["potential_evaporation"]})
        return
    if has_monthly_rain(inputs):
        fields |= inputs.select(["annual_precipitation", "monthly_precipitation"])
    note = "mean potential evaporation of the rainy season"
    inputs.derive(_mean_in_season, fields, {"season_evaporation": None}, note)


def _mean_in_season(cells: Cells) -> dict[str, Any]:
    rain = cells.get("monthly_precipitation")
    days = _DAYS if rain is None else _DAYS * storms.season_weights(rain)
    return {"season_evaporation": (days * cells["potential_evaporation"]).sum(0) / days.sum(0)}


def _storm_duration(inputs: "Inputs") -> None:
    inputs.read_rain()
    typical = xr.DataArray(storms.TYPICAL_DURATION)
    inputs.put({"storm_duration": typical}, f"default, {storms.TYPICAL_DURATION:g} hour")


_STORM_EVIDENCE = {  # best first
    "storm_count": "from the storm count",
    "interstorm_duration": "from the storms' duration and spacing",
    "storm_intensity": "from the storm intensity",
    "daily_dispersion": "from the variance of daily rain",
    "wet_days": "from the count of wet days",
    "": "from a typical storm depth for the annual rain",
}
STORM_RATES = ("storm_count", "interstorm_duration", "storm_intensity")


def storm_evidence(inputs: "Inputs") -> tuple[dict[str, xr.DataArray], str]:
    """The fields that `storm_rates` needs, and a note of where they come from."""
    if not any(map(inputs.given, STORM_RATES)):
        inputs.read_rain()
    best = next(name for name in _STORM_EVIDENCE if not name or inputs.known(name))
    needed = ["annual_precipitation", "storm_duration", "season_length", *filter(None, [best])]
    return inputs.select(needed, STORM_RATES), _STORM_EVIDENCE[best]


def storm_rates(cells: Cells) -> dict[str, Any]:
    """Count, spacing and intensity, each as given or else from the best evidence in `cells`."""
    rain, season = cells["annual_precipitation"], cells["season_length"]
    duration, status = cells["storm_duration"], np.zeros(len(rain), np.int32)
    if "storm_count" in cells:
        count = cells["storm_count"]
    elif "interstorm_duration" in cells:
        count = season / (duration + cells["interstorm_duration"])
    elif "storm_intensity" in cells:
        count = rain / (cells["storm_intensity"] * duration)
    elif "daily_dispersion" in cells:
        count = rain / storms.depth_from_dispersion(cells["daily_dispersion"], duration)
    elif "wet_days" in cells:
        wet_share = 24 * cells["wet_days"] / season
        count = season * storms.storm_rate_from_wet_days(wet_share, duration)
        status = flag(count == 0, Status.no_rain)
    else:
        count = rain / storms.prior_storm_depth(rain)
        status |= Status.storm_prior
    intensity = cells.get("storm_intensity", rain / (count * duration))
    return {
        "storm_count": count,
        "interstorm_duration": storms.time_between(season, count, duration),
        "storm_intensity": intensity,
        "status": status,
    }


def _storms_and_dispersion(cells: Cells) -> dict[str, Any]:
    rates = storm_rates(cells)
    guessed = not {*STORM_RATES, "daily_dispersion"} & set(cells)
    dispersion = rates["storm_intensity"] * storms.dispersion_per_intensity(cells["storm_duration"])
    return rates | {
        "daily_dispersion": dispersion * (calibration().wet_day_factor if guessed else 1)
    }


def _storms(inputs: "Inputs") -> None:
    fields, note = storm_evidence(inputs)
    inputs.derive(
        _storms_and_dispersion, fields, dict.fromkeys((*STORM_RATES, "daily_dispersion")), note
    )


def _dispersion(inputs: "Inputs") -> None:
    if not any(map(inputs.given, STORM_RATES)):
        inputs.read_rain()
    if not inputs.known("daily_dispersion"):
        _storms(inputs)


def has_soil(inputs: "Inputs") -> bool:
    return any(map(inputs.given, ("soil", *TEXTURE, *SOIL[1:])))


def soil_name(name: object) -> str:
    known = " ".join(str(name).lower().replace("_", " ").split()).replace("silt ", "silty ")
    if known not in NAMED_SOILS:
        raise RegionalError(f"There is no soil named '{name}'. {suggest(known, NAMED_SOILS)}")
    return known


def soil_fields(soil: Soil) -> dict[str, xr.DataArray]:
    return {n: xr.DataArray(value) / core_scale(n) for n, value in zip(SOIL, soil, strict=True)}


def _soil(inputs: "Inputs", wanted: str) -> None:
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
            f"The soil has no {wanted}. Give conductivity, suction and disconnectedness, "
            "or sand and clay, or a named soil; or use the climax soil"
        )


def _from_texture(cells: Cells) -> dict[str, Any]:
    total = sum(cells.values())  # soil maps mark water and cities with zeros
    soil = soil_from_texture(*(cells.get(name, 100 - total) for name in ("sand", "clay")))
    impossible = flag((total > 101) | (total == 0), Status.invalid_input)
    return {**dict(zip(SOIL, soil, strict=True)), "status": impossible}


def has_canopy(inputs: "Inputs") -> bool:
    return any(map(inputs.given, ("canopy_density", "leaf_area_index", "ndvi")))


def _canopy(inputs: "Inputs") -> None:
    for source in filter(inputs.given, ("leaf_area_index", "ndvi")):
        inputs.derive(_cover, inputs.select([source]), {"canopy_density": None}, f"from {source}")


def _cover(cells: Cells) -> dict[str, Any]:
    if "ndvi" in cells:
        cover = np.clip((cells["ndvi"] - BARE_NDVI) / (FULL_NDVI - BARE_NDVI), 0, 1)
        return {"canopy_density": cover}
    return {"canopy_density": 1 - np.exp(-EXTINCTION * cells["leaf_area_index"])}


def _storage(inputs: "Inputs") -> None:
    if inputs.given("relief_depth"):
        relief = inputs.select(["relief_depth"])
        inputs.derive(_held_by_relief, relief, {"depression_storage": None}, "from relief_depth")


def _held_by_relief(cells: Cells) -> dict[str, Any]:
    return {"depression_storage": depressions.storage_at_runoff(cells["relief_depth"])}


def _stream_length(inputs: "Inputs") -> None:
    note = "from the area, as 0.7·area^0.57"
    inputs.derive(_length_from_area, inputs.select(["area"]), {"stream_length": None}, note)


def _length_from_area(cells: Cells) -> dict[str, Any]:
    length = hydrograph.length_from_area(cells["area"])
    return {"stream_length": length, "status": int(Status.length_from_area)}


DERIVATIONS: dict[str, Callable[["Inputs"], None]] = {
    "annual_precipitation": _annual_rain,
    "potential_evaporation": derive_evaporation,
    "season_length": _season,
    "season_evaporation": _season_evaporation,
    "storm_duration": _storm_duration,
    "storm_depth_shape": lambda inputs: inputs.read_rain(),
    **dict.fromkeys(STORM_RATES, _storms),
    "daily_dispersion": _dispersion,
    **{name: partial(_soil, wanted=name) for name in SOIL},
    "canopy_density": _canopy,
    "depression_storage": _storage,
    "stream_length": _stream_length,
}

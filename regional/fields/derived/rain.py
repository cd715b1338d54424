"""Derive annual precipitation, the rainy season and the storms from the best available data."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from ...core import storms
from ...core.arrays import Array, Real
from ...core.calibration import Calibration, calibration
from ...errors import RegionalError
from ...vocabulary.status import Status, flag
from ..known import Known
from ..lifting import STORM_RATES, Cells, lift

_DAYS = storms.DAYS[:, None]


def has_monthly_rain(inputs: Known) -> bool:
    if not inputs.given("monthly_precipitation"):
        inputs.read_rain()
    return inputs.known("monthly_precipitation")


def _annual_rain(inputs: Known) -> None:
    if has_monthly_rain(inputs):
        monthly = inputs.select(["monthly_precipitation"])
        inputs.derive(
            _sum_months,
            monthly,
            {"annual_precipitation": None},
            "the sum of the monthly precipitation",
        )
    elif not inputs.known("annual_precipitation"):
        raise RegionalError("Give precipitation or annual_precipitation")


def _sum_months(cells: Cells) -> dict[str, Any]:
    return {"annual_precipitation": (24 * _DAYS * cells["monthly_precipitation"]).sum(0)}


def _season(inputs: Known) -> None:
    if has_monthly_rain(inputs):
        fields = inputs.select(["annual_precipitation", "monthly_precipitation"])
        inputs.derive(_season_length, fields, {"season_length": None}, "from the monthly rain")


def _season_length(cells: Cells) -> dict[str, Any]:
    weights = storms.season_weights(cells["monthly_precipitation"])
    return {"season_length": (24 * _DAYS * weights).sum(0)}


def _season_evaporation(inputs: Known) -> None:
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


def _storm_duration(inputs: Known) -> None:
    inputs.read_rain()
    typical = xr.DataArray(storms.TYPICAL_DURATION)
    inputs.put({"storm_duration": typical}, f"default, {storms.TYPICAL_DURATION:g} hour")


# The best source is listed first.
_STORM_EVIDENCE: dict[str, tuple[Callable[..., Real] | None, str]] = {
    "storm_count": (None, "from the storm count"),
    "interstorm_duration": (storms.count_from_spacing, "from the storms' duration and spacing"),
    "storm_intensity": (storms.count_from_intensity, "from the storm intensity"),
    "daily_dispersion": (storms.count_from_dispersion, "from the variance of daily rain"),
    "wet_days": (storms.count_from_wet_days, "from the count of wet days"),
    "": (None, "from a typical storm depth for the annual rain"),
}


def storm_evidence(inputs: Known) -> tuple[str, dict[str, xr.DataArray], str]:
    """Choose the variable that best determines the storm rates.

    Give its name (empty if there is none), the fields needed to compute the rates, and a note.
    """
    if not any(map(inputs.given, STORM_RATES)):
        inputs.read_rain()
    best = next(name for name in _STORM_EVIDENCE if not name or inputs.known(name))
    needed = ["annual_precipitation", "storm_duration", "season_length", *filter(None, [best])]
    fields = inputs.select(needed, STORM_RATES)
    if best == "wet_days" and inputs.given("wet_day_threshold"):
        fields["wet_days"] = _standard_wet_days(inputs)
    return best, fields, _STORM_EVIDENCE[best][1]


def _standard_wet_days(inputs: Known) -> xr.DataArray:
    fields = inputs.select(["annual_precipitation", "wet_days", "wet_day_threshold"])
    counted = lift(_recount, fields, {"wet_days": None}, inputs.status)
    inputs.put({"status": counted["status"]})
    return counted["wet_days"]


def _recount(cells: Cells) -> dict[str, Any]:
    given = (cells[name] for name in ("annual_precipitation", "wet_days", "wet_day_threshold"))
    return {"wet_days": np.minimum(storms.wet_days_at_one_millimetre(*given), 365.25)}


def add_storms(evidence: str, cells: Cells) -> Array:
    """Add to `cells` the storm rates that they lack; give the flags that this raises."""
    rain = storms.Rain(
        cells["annual_precipitation"], cells["season_length"], cells["storm_duration"]
    )
    count_from = _STORM_EVIDENCE[evidence][0]
    if evidence:
        count = count_from(rain, cells[evidence]) if count_from else cells[evidence]
    else:
        count = rain.total / storms.typical_depth(rain.total)
    for name, values in zip(STORM_RATES, storms.storm_rates(rain, count), strict=True):
        cells.setdefault(name, values)
    return flag(count == 0, Status.no_rain) | flag(not evidence, Status.storm_prior)


def _storms_and_dispersion(evidence: str, fitted: Calibration, cells: Cells) -> dict[str, Any]:
    status = add_storms(evidence, cells)
    intensity, duration = cells["storm_intensity"], cells["storm_duration"]
    if evidence in ("wet_days", ""):
        rain, trust = cells["annual_precipitation"], fitted.floods.wet_day_trust
        depth = fitted.wet_day_factor * storms.tempered_depth(intensity * duration, rain, trust)
        intensity = depth / duration
    dispersion = intensity * storms.dispersion_per_intensity(duration)
    return {**cells, "daily_dispersion": dispersion, "status": status}


def _storms(inputs: Known) -> None:
    evidence, fields, note = storm_evidence(inputs)
    made = dict.fromkeys((*STORM_RATES, "daily_dispersion"))
    inputs.derive(partial(_storms_and_dispersion, evidence, calibration()), fields, made, note)


def _dispersion(inputs: Known) -> None:
    if not any(map(inputs.given, STORM_RATES)):
        inputs.read_rain()
    if not inputs.known("daily_dispersion"):
        _storms(inputs)


DERIVATIONS: dict[str, Callable[[Known], None]] = {
    "annual_precipitation": _annual_rain,
    "season_length": _season,
    "season_evaporation": _season_evaporation,
    "storm_duration": _storm_duration,
    "storm_depth_shape": lambda inputs: inputs.read_rain(),
    **dict.fromkeys(STORM_RATES, _storms),
    "daily_dispersion": _dispersion,
}

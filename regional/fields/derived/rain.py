"""The annual rain, its season and its storms, from the best evidence that there is."""

from collections.abc import Callable
from functools import partial
from typing import Any

import xarray as xr

from ...core import storms
from ...core.calibration import calibration
from ...core.simd.maths import Real
from ...core.simd.tables import Array
from ...errors import RegionalError
from ...vocabulary.status import Status, flag
from ..known import Known
from ..lifting import STORM_RATES, Cells

_DAYS = storms.DAYS[:, None]


def has_monthly_rain(inputs: Known) -> bool:
    if not inputs.given("monthly_precipitation"):
        inputs.read_rain()
    return inputs.known("monthly_precipitation")


def _annual_rain(inputs: Known) -> None:
    if has_monthly_rain(inputs):
        monthly = inputs.select(["monthly_precipitation"])
        inputs.derive(_sum_months, monthly, {"annual_precipitation": None}, "sum of the months")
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


_STORM_EVIDENCE: dict[str, tuple[Callable[..., Real] | None, str]] = {  # best first
    "storm_count": (None, "from the storm count"),
    "interstorm_duration": (storms.count_from_spacing, "from the storms' duration and spacing"),
    "storm_intensity": (storms.count_from_intensity, "from the storm intensity"),
    "daily_dispersion": (storms.count_from_dispersion, "from the variance of daily rain"),
    "wet_days": (storms.count_from_wet_days, "from the count of wet days"),
    "": (None, "from a typical storm depth for the annual rain"),
}


def storm_evidence(inputs: Known) -> tuple[str, dict[str, xr.DataArray], str]:
    """The variable that tells most of the storms, if any; the fields to solve them; and a note."""
    if not any(map(inputs.given, STORM_RATES)):
        inputs.read_rain()
    best = next(name for name in _STORM_EVIDENCE if not name or inputs.known(name))
    needed = ["annual_precipitation", "storm_duration", "season_length", *filter(None, [best])]
    return best, inputs.select(needed, STORM_RATES), _STORM_EVIDENCE[best][1]


def add_storms(evidence: str, cells: Cells) -> Array:
    """Add to `cells` the storm rates that they lack; give the flags that this raises."""
    rain = storms.Rain(
        cells["annual_precipitation"], cells["season_length"], cells["storm_duration"]
    )
    count_from = _STORM_EVIDENCE[evidence][0]
    if evidence:
        count = count_from(rain, cells[evidence]) if count_from else cells[evidence]
    else:
        count = storms.typical_count(rain)
    for name, values in zip(STORM_RATES, storms.storm_rates(rain, count), strict=True):
        cells.setdefault(name, values)
    return flag(count == 0, Status.no_rain) | flag(not evidence, Status.storm_prior)


def _storms_and_dispersion(evidence: str, cells: Cells) -> dict[str, Any]:
    status = add_storms(evidence, cells)
    dispersion = cells["storm_intensity"] * storms.dispersion_per_intensity(cells["storm_duration"])
    factor = calibration().wet_day_factor if evidence in ("wet_days", "") else 1
    return {**cells, "daily_dispersion": dispersion * factor, "status": status}


def _storms(inputs: Known) -> None:
    evidence, fields, note = storm_evidence(inputs)
    made = dict.fromkeys((*STORM_RATES, "daily_dispersion"))
    inputs.derive(partial(_storms_and_dispersion, evidence), fields, made, note)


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

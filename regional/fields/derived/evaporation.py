"""Estimate potential evaporation by the best method that the given weather allows."""

from functools import partial
from typing import Any

import numpy as np
import pyproj
import xarray as xr

from ...core import reference_evaporation as fao
from ...errors import RegionalError, check_choice
from ...vocabulary.status import Status, flag
from ..known import Known
from ..lifting import MONTH, Cells, core_scale

METHODS = ("penman_monteith", "priestley_taylor", "hargreaves", "hargreaves_mean", "oudin")
_RANGE = ("minimum_temperature", "maximum_temperature")
_HUMIDITY = ("vapour_pressure", "dewpoint", "relative_humidity")
_RADIATION = ("net_radiation", "solar_radiation")
_WATTS = 0.0864  # One W m-2 is this many MJ m-2 day-1.


def derive_evaporation(inputs: Known, method: str = "auto") -> None:
    """Work out `potential_evaporation` for the twelve months, from their mean weather."""
    check_choice("evaporation method", method, ("auto", *METHODS))
    air = list(_RANGE) if all(map(inputs.given, _RANGE)) else ["temperature"]
    if not inputs.given(air[0]):
        raise RegionalError(
            "Give potential_evaporation, or give temperature so that it can be estimated"
        )
    humidity = list(filter(inputs.given, _HUMIDITY))[:1]
    radiation = list(filter(inputs.given, _RADIATION))[:1]
    needs = {
        "penman_monteith": (radiation and humidity and inputs.given("wind_speed")),
        "priestley_taylor": radiation
        and (humidity or len(air) == 2 or "net_radiation" in radiation),
        "hargreaves": len(air) == 2,
        "hargreaves_mean": True,
        "oudin": True,
    }
    if method == "auto":
        method = next(name for name in METHODS if needs[name])
    elif not needs[method]:
        raise RegionalError(
            f"An input that the {method} evaporation method needs is missing. See docs/inputs.md "
            "for the inputs of each method"
        )
    names = air + (humidity + radiation if method in METHODS[:2] else [])
    names += ["wind_speed", "wind_height"] if method == "penman_monteith" else []
    fields = inputs.select(names, ["elevation"] if method in METHODS[:2] else [])
    fields["latitude"] = latitude_of(inputs)
    sea_level = (
        ", assuming sea level" if method in METHODS[:2] and "elevation" not in fields else ""
    )
    note = f"estimated with the {method} method from {', '.join(names)}{sea_level}"
    inputs.derive(partial(_solve, method), fields, {"potential_evaporation": MONTH}, note)


def latitude_of(inputs: Known) -> xr.DataArray:
    """Give the latitude from a variable or coordinate, or else from the grid's CRS."""
    ds = inputs.dataset
    for name, values in ds.variables.items():
        if name in ("latitude", "lat") or values.attrs.get("standard_name") == "latitude":
            return xr.DataArray(values.to_base_variable())
    for values in ds.variables.values():
        if "crs_wkt" in values.attrs and {"x", "y"} <= set(ds.indexes):
            to_degrees = pyproj.Transformer.from_crs(values.attrs["crs_wkt"], 4326, always_xy=True)
            return xr.DataArray(to_degrees.transform(*np.meshgrid(ds.x, ds.y))[1], dims=("y", "x"))
    raise RegionalError(
        "Potential evaporation cannot be estimated from temperature without a latitude. Add "
        "latitude to the inputs"
    )


def _solve(method: str, cells: Cells) -> dict[str, Any]:
    low, high = (cells.get(name, cells.get("temperature")) for name in _RANGE)
    sun = fao.extraterrestrial_radiation(cells["latitude"], fao.MID_MONTH[:, None])
    low, high, sun = np.broadcast_arrays(low, high, sun)  # type: ignore[arg-type]
    if method == "oudin":
        rate = fao.oudin((low + high) / 2, sun)
    elif method == "hargreaves_mean":
        mean, half = (low + high) / 2, fao.TYPICAL_RANGE / 2
        rate = fao.hargreaves(mean - half, mean + half, sun)
    elif method == "hargreaves":
        rate = fao.hargreaves(low, high, sun)
    else:
        rate = _from_energy(method, cells, low, high, sun)
    crossed = flag((low > high).any(0), Status.invalid_input)
    return {"potential_evaporation": rate * core_scale("potential_evaporation"), "status": crossed}


def _from_energy(method: str, cells: Cells, low: Any, high: Any, sun: Any) -> Any:
    elevation = cells.get("elevation", 0.0) / core_scale("elevation")
    if "vapour_pressure" in cells:
        vapour = cells["vapour_pressure"]
    elif "relative_humidity" in cells:
        vapour = cells["relative_humidity"] / 100 * fao.mean_saturation_pressure(low, high)
    else:  # FAO-56 eq 48: the night cools to about the dew point
        vapour = fao.saturation_pressure(cells.get("dewpoint", low))
    air = fao.Air(low, high, vapour, fao.air_pressure(elevation))
    if "net_radiation" in cells:
        net = _WATTS * cells["net_radiation"]
    else:
        net = fao.net_radiation(air, _WATTS * cells["solar_radiation"], sun, elevation)
    mean = (low + high) / 2
    energy = net - 0.07 * (np.roll(mean, -1, 0) - np.roll(mean, 1, 0))  # FAO-56 eq 43
    if method == "priestley_taylor":
        return fao.priestley_taylor(air, energy)
    height = cells["wind_height"] / core_scale("wind_height")
    return fao.penman_monteith(air, energy, fao.wind_at_two_metres(cells["wind_speed"], height))


def mean_temperature(inputs: Known) -> dict[str, xr.DataArray]:
    extremes = inputs.given("minimum_temperature") and inputs.given("maximum_temperature")
    if extremes and not inputs.given("temperature"):
        mean = (inputs["minimum_temperature"] + inputs["maximum_temperature"]) / 2
        inputs.put({"temperature": mean}, "the mean of the daily minimum and maximum temperatures")
    return inputs.select([], ["temperature"])

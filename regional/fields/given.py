"""Convert one variable of a user's dataset to our units, and reduce any series to months."""

import pandas as pd
import xarray as xr

from ..core.storms import DAYS
from ..errors import RegionalError
from ..vocabulary import units
from ..vocabulary.calendars import read_clock
from ..vocabulary.variables import INPUTS
from . import records
from .series import Reducer, StormOptions

_AVERAGED_OVER_TIME = ("leaf_area_index", "ndvi", "wet_days")
_DATES = (pd.DatetimeIndex, xr.CFTimeIndex)
_MONTH_DAYS = xr.DataArray(DAYS, dims="month")


def annual_mean(monthly: xr.DataArray) -> xr.DataArray:
    if "month" not in monthly.dims:
        return monthly
    return (monthly * _MONTH_DAYS).sum("month", skipna=False) / DAYS.sum()


def in_own_units(name: str, values: xr.DataArray, conversion: units.Conversion) -> xr.DataArray:
    """Convert a field that has no time axis."""
    scale, offset, per = conversion
    if per and "month" in values.dims:
        return values * (scale / _MONTH_DAYS)
    if per == "month":
        scale /= DAYS.mean()
    elif per == "step" and name == "wet_days":
        scale = 1
    elif per == "step":
        raise RegionalError(
            "the units give an amount but not the time that it covers. Use units such as mm/day "
            "or mm/year"
        )
    return values if (scale, offset) == (1, 0) else values * scale + offset


def read_variable(
    name: str, values: xr.DataArray, options: StormOptions
) -> dict[str, xr.DataArray]:
    """Read one variable, and give it with any others that follow from it, such as storm counts."""
    if values.dtype.kind not in "biuf":
        raise RegionalError(f"its values are of type {values.dtype}, but they must be numbers")
    reduced = INPUTS[name].seasonal or name in _AVERAGED_OVER_TIME
    dated = [dim for dim in values.dims if isinstance(values.indexes.get(dim), _DATES)]
    # The time axis has another name, such as ERA5's valid_time.
    if reduced and dated and "time" not in values.dims:
        values = values.drop_vars("time", errors="ignore").rename({dated[0]: "time"})
    is_series = reduced and "time" in values.dims
    label = values.attrs.get("units")
    if label is None:
        label = "mm" if name == "precipitation" and is_series else INPUTS[name].units
    conversion = units.conversion(str(label), name)
    if is_series:
        if not values.get_index("time").is_monotonic_increasing:
            values = values.sortby("time")
        reducer = Reducer(name, read_clock(values["time"].values), conversion, options)
        return read_tallied(records.tally(values, reducer), reducer)
    if "month" in values.dims:
        values = _january_first(values)
    values = in_own_units(name, xr.DataArray(values.variable), conversion)
    if name != "precipitation":
        return {name: values}
    if "month" in values.dims:
        return {"monthly_precipitation": values}
    return {"annual_precipitation": values * 365.25}


def read_tallied(tally: xr.DataArray, reducer: Reducer) -> dict[str, xr.DataArray]:
    summary = records.summarise(tally, reducer)
    return {str(name): xr.DataArray(values.variable) for name, values in summary.items()}


def _january_first(values: xr.DataArray) -> xr.DataArray:
    if values.sizes["month"] != 12:
        raise RegionalError(
            f"a climatology needs 12 months, but this one has {values.sizes['month']}"
        )
    months = values["month"].values
    return (
        values.sortby("month")
        if months.dtype.kind in "iuf" and any(months[1:] < months[:-1])
        else values
    )

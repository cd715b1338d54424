"""Work out what the steps of a NetCDF or Zarr variable represent, and their dates."""

import re
import warnings

import numpy as np
import pandas as pd
import xarray as xr

from ...core.arrays import Array
from ...errors import RegionalError
from .dates import dates_in_names, months_in_names
from .parts import Along

_TIME = ("time", "valid_time", "t", "date", "day", "month", "months", "year", "dayofyear")

_CF_OFFSET = re.compile(r"(since\s+\S+[ T][\d:.]+)\s*[+-]\d\d?(:?\d\d)?$")
_ABSOLUTE = re.compile(r"(day|month|year) as %Y")  # CDO's
_HOURS = {"s": 1 / 3600, "m": 1 / 60, "h": 1.0, "d": 24.0, "n": 1 / 3.6e12}


def is_time(ds: xr.Dataset, dim: str) -> bool:
    attrs = ds[dim].attrs
    return (
        dim.lower() in _TIME
        or bool(re.search(" since | as %Y", str(attrs.get("units"))))
        or attrs.get("axis") == "T"
    )


def steps_of(ds: xr.Dataset, dim: str | None) -> tuple[Along, Array]:
    if dim is None:  # a file of one day may hold its date as a scalar
        dim = next((n for n in _TIME[:2] if n in ds.coords and ds[n].ndim == 0), None)
        if dim is None:
            return "nothing", np.zeros(1)
    stamps = _stamps_along(ds, dim)
    numbers, attrs = np.atleast_1d(stamps.values), stamps.attrs
    # Drop the UTC offset, so that months are in local time.
    units = _CF_OFFSET.sub(r"\1", str(attrs.get("units", "")))
    if absolute := _ABSOLUTE.match(units):
        return "time", _absolute_dates(numbers, absolute[1])
    if numbers.dtype.kind not in "iuf":
        names = [each.decode() if isinstance(each, bytes) else str(each) for each in numbers]
        if (dates := dates_in_names(names)) is not None:
            return "time", dates
        if (months := months_in_names(names)) is not None:
            return "month", months
    if numbers.dtype.kind not in "iuf" or " since " not in units:
        if dim.lower() == "year" and numbers.dtype.kind in "iuf":
            return "year", numbers
        in_order = numbers.dtype.kind not in "iuf" or set(numbers) != set(range(1, 13))
        return (
            ("month", np.arange(1, 13) if in_order else numbers)
            if len(numbers) == 12
            else ("band", numbers)
        )
    bounds = ds.variables.get(attrs.get("bounds"))
    if (
        bounds is not None
        and bounds.shape == (len(numbers), 2)
        and np.isfinite(bounds.values).all()
    ):
        middle = bounds.values.astype(float).mean(1)  # some models stamp a month with its end
        numbers = middle if (np.diff(middle) > 0).all() else numbers
    try:
        if start := re.match(r"\s*(month|year)s? since (\d+)-?(\d*)", units, re.I):
            months = np.floor(numbers * (12 if start[1].lower() == "year" else 1) + 1e-6).astype(
                int
            )
            first = np.datetime64(f"{int(start[2]):04}-{int(start[3] or 1):02}")
            return "time", (first + months).astype("datetime64[s]")
        kept = {"units": units, "calendar": attrs.get("calendar", "standard")}
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            dates = xr.decode_cf(xr.Dataset({"t": ("n", numbers, kept)}))["t"].values
    except (ValueError, OverflowError, pd.errors.OutOfBoundsDatetime):
        raise RegionalError(
            f"the time units '{units}' cannot be read. Correct them in the file"
        ) from None
    return "time", dates.astype("datetime64[s]") if dates.dtype.kind == "M" else dates


def _stamps_along(ds: xr.Dataset, dim: str) -> xr.DataArray:
    """Return a dimension's coordinate or, if it has none (as in WRF), another variable of dates."""
    if dim not in ds.variables:
        for name, variable in ds.variables.items():
            dated = " since " in str(variable.attrs.get("units")) or name == "Times"
            if variable.dims == (dim,) and dated:
                return ds[name]
    return ds[dim]


def _absolute_dates(numbers: Array, unit: str) -> Array:
    whole = np.floor(numbers).astype(int)
    digits = {"day": whole, "month": 100 * whole + 1, "year": 10000 * whole + 101}[unit]
    dates = pd.to_datetime(digits.astype(str), format="%Y%m%d", errors="coerce")
    if dates.hasnans:
        raise RegionalError(
            f"the time value {numbers[dates.isna()][0]} is not a valid date. Correct it in the file"
        )
    within = pd.to_timedelta(np.round(1440 * (numbers - whole)) * (unit == "day"), unit="min")
    return (dates + within).to_numpy(dtype="datetime64[s]")


def with_lead_times(ds: xr.Dataset, dim: str, starts: Array) -> Array:
    """Return the date of every step of every forecast, one forecast after another."""
    hours = ds[dim].values * _HOURS[str(ds[dim].attrs.get("units", "hours"))[0]]
    return (starts[:, None] + np.round(3600 * hours).astype("timedelta64[s]")).ravel()

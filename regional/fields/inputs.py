"""A user's dataset as the functions see it: in known units, with the rest derived on demand."""

from collections.abc import Iterable, Mapping, Sequence
from functools import reduce
from operator import or_
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import xarray as xr

from ..core.storms import DAYS
from ..errors import RegionalError, naming
from ..vocabulary import units
from ..vocabulary.calendars import read_clock
from ..vocabulary.status import NO_RESULT, RECORD
from ..vocabulary.variables import INPUTS, attributes
from . import records
from .derived.rain import DERIVATIONS, STORM_RATES
from .lifting import Axis, Solver, lift
from .series import Reducer, StormOptions

Data: TypeAlias = xr.Dataset | pd.DataFrame | Mapping[str, Any]

_AVERAGED_OVER_TIME = ("leaf_area_index", "ndvi", "wet_days")
_DATES = (pd.DatetimeIndex, xr.CFTimeIndex)
_MONTH_DAYS = xr.DataArray(DAYS, dims="month")


def as_dataset(data: Data) -> xr.Dataset:
    if isinstance(data, pd.DataFrame):
        return xr.Dataset.from_dataframe(data)
    if not isinstance(data, Mapping | pd.Series):
        raise RegionalError(f"Expected a Dataset, a DataFrame or a dict, not {type(data).__name__}")
    return data if isinstance(data, xr.Dataset) else xr.Dataset(dict(data))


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
        raise RegionalError("an amount needs the time that it covers, such as mm/day or mm/year")
    return values if (scale, offset) == (1, 0) else values * scale + offset


class Inputs:
    """Variables by name: as given, else derived, else the default. `notes` tells which."""

    def __init__(
        self,
        data: Data,
        storm_options: StormOptions | None = None,
        tallies: Mapping[str, tuple[xr.DataArray, Reducer]] | None = None,
    ) -> None:
        """`tallies` stand for series that were reduced beforehand."""
        self.dataset = as_dataset(data)
        self.notes: dict[str, str] = {}
        self._options, self._tallies = storm_options or StormOptions(), dict(tallies or {})
        self._fields: dict[str, xr.DataArray] = {}
        self._statuses: list[xr.DataArray] = []
        self._rain_read = False
        if "status" in self.dataset and self.dataset["status"].dtype.kind in "iuf":
            given = self.dataset["status"].fillna(0).astype(np.int32)
            self._statuses.append(given & int(RECORD | NO_RESULT))

    def given(self, name: str) -> bool:
        return name in self.dataset.variables or name in self._tallies

    def known(self, name: str) -> bool:
        """Given, or already worked out."""
        return self.given(name) or name in self._fields

    def __getitem__(self, name: str) -> xr.DataArray:
        if name not in self._fields and self.given(name):
            self._read(name)
        if name not in self._fields and name in DERIVATIONS:
            DERIVATIONS[name](self)
        if name not in self._fields:
            default = INPUTS[name].default
            if default is None:
                raise RegionalError(f"Give {name}, the {INPUTS[name].description}")
            unit = "" if INPUTS[name].units == "1" else f" {INPUTS[name].units}"
            self.put({name: xr.DataArray(float(default))}, f"default, {default:g}{unit}")
        return self._fields[name]

    def put(self, fields: Any, note: str | None = None) -> None:
        """Keep what a derivation made, except where the user gave the variable."""
        for name, values in fields.items():
            if name == "status":
                self._statuses.append(values)
            elif not self.known(name):
                self._fields[name] = values
                if note:
                    self.notes[name] = note

    def select(self, names: Iterable[str], optional: Iterable[str] = ()) -> dict[str, xr.DataArray]:
        """The variables `names`, and those of `optional` that there are."""
        return {name: self[name] for name in (*names, *filter(self.known, optional))}

    @property
    def status(self) -> xr.DataArray:
        return reduce(or_, self._statuses) if self._statuses else xr.DataArray(np.int32(0))

    def derive(
        self, solve: Solver, fields: Mapping[str, xr.DataArray], made: Mapping[str, Axis], note: str
    ) -> None:
        """Work out variables cell by cell, and keep them."""
        if wanted := {name: own for name, own in made.items() if not self.known(name)}:
            self.put(
                lift(solve, fields, wanted, self.status).drop_vars("month", errors="ignore"), note
            )

    def solve(
        self,
        solve: Solver,
        fields: Mapping[str, xr.DataArray],
        results: Mapping[str, Axis] | Sequence[str],
        **attrs: str,
    ) -> xr.Dataset:
        """A public function's result."""
        axes = results if isinstance(results, Mapping) else dict.fromkeys(results)
        return self.label(lift(solve, fields, axes, self.status), **attrs)

    def label(self, result: xr.Dataset, **attrs: str) -> xr.Dataset:
        """Give a result the input's coordinates and CRS, and a record of what was assumed."""
        source, dims = self.dataset, set(result.dims)
        mappings = [name for name, v in source.variables.items() if _is_grid_mapping(v)]
        coords = {
            name: source.variables[name]
            for name in (*source.coords, *mappings)
            if name not in result.variables and set(source.variables[name].dims) <= dims
        }
        order = dict.fromkeys(dim for v in source.data_vars.values() for dim in v.dims)
        own = [dim for dim in result.dims if dim not in order or dim == "month"]
        result = result.transpose(*own, *(d for d in order if d in dims and d not in own))
        result = result.assign_coords(coords)
        for name, values in result.data_vars.items():
            if "long_name" not in values.attrs:
                values.attrs = attributes(str(name))
            if mappings:
                values.encoding["grid_mapping"] = mappings[0]
        assumed = "; ".join(f"{name}: {note}" for name, note in self.notes.items())
        return result.assign_attrs(attrs | ({"assumed": assumed} if assumed else {}))

    def read_rain(self) -> None:
        """Take from `precipitation` whatever it tells that was not given outright."""
        if self.given("precipitation") and not self._rain_read:
            self._rain_read = True
            self._read("precipitation")

    def _read(self, name: str) -> None:
        with naming(name):
            fields = self._convert(name)
        if name != "precipitation":
            values = fields.pop(name)
            self._fields[name] = values if INPUTS[name].seasonal else annual_mean(values)
        elif any(map(self.given, STORM_RATES)):
            fields = {
                k: v for k, v in fields.items() if k not in ("storm_count", "daily_dispersion")
            }
        self.put(fields, "from the rain record" if name == "precipitation" else None)

    def _convert(self, name: str) -> dict[str, xr.DataArray]:
        if name in self._tallies:
            return _bare(records.summarise(*self._tallies[name]))
        values = self.dataset[name]
        if values.dtype.kind not in "biuf":
            raise RegionalError(f"its values are of type {values.dtype}, not numbers")
        reduced = INPUTS[name].seasonal or name in _AVERAGED_OVER_TIME
        dated = [dim for dim in values.dims if isinstance(values.indexes.get(dim), _DATES)]
        if reduced and dated and "time" not in values.dims:  # such as ERA5's valid_time
            values = values.drop_vars("time", errors="ignore").rename({dated[0]: "time"})
        is_series = reduced and "time" in values.dims
        label = values.attrs.get("units")
        if label is None:
            label = "mm" if name == "precipitation" and is_series else INPUTS[name].units
        conversion = units.conversion(str(label), name)
        if is_series:
            if not values.get_index("time").is_monotonic_increasing:
                values = values.sortby("time")
            reducer = Reducer(name, read_clock(values["time"].values), conversion, self._options)
            return _bare(records.summarise(records.tally(values, reducer), reducer))
        if "month" in values.dims:
            values = _january_first(values)
        values = in_own_units(name, xr.DataArray(values.variable), conversion)
        if name != "precipitation":
            return {name: values}
        if "month" in values.dims:
            return {"monthly_precipitation": values}
        return {"annual_precipitation": values * 365.25}


def _bare(result: xr.Dataset) -> dict[str, xr.DataArray]:
    return {str(name): xr.DataArray(values.variable) for name, values in result.data_vars.items()}


def _january_first(values: xr.DataArray) -> xr.DataArray:
    if values.sizes["month"] != 12:
        raise RegionalError(f"a climatology needs 12 months, and this has {values.sizes['month']}")
    return values.sortby("month") if values["month"].dtype.kind in "iuf" else values


def _is_grid_mapping(variable: xr.Variable) -> bool:
    return bool({"crs_wkt", "spatial_ref", "grid_mapping_name"} & set(variable.attrs))

"""Correct the results of `estimate` with gauges, as a run corrects its table of basins."""

import warnings
from collections.abc import Callable

import numpy as np
import pandas as pd
import xarray as xr

from ..core.arrays import Array
from ..errors import RegionalError, naming
from ..fields.given import annual_mean
from ..fields.inputs import Inputs
from ..gauges.budget import UNCORRECTED_SUFFIX
from ..gauges.correction import Correction
from ..gauges.matching import match
from ..gauges.names import by_station
from ..gauges.places import Places
from ..gauges.readings import flood_name, readings_in
from ..gauges.records import summarise

_ENDS = ("", "_lower", "_upper")
_PLACES = {"lon": ("longitude", "lon"), "lat": ("latitude", "lat")}


def _flood_columns(result: xr.Dataset) -> dict[str, Array]:
    return {
        flood_name(years) + end: values
        for end in _ENDS
        if f"flood{end}" in result
        for years, values in zip(
            result["return_period"].values, result[f"flood{end}"].values, strict=True
        )
    }


def _columns(result: xr.Dataset, inputs: Inputs) -> dict[str, Array]:
    """Collect inputs and results as arrays that have the basins along their last axis."""
    like = result["runoff"]
    if like.ndim != 1:
        raise RegionalError(
            "gauges can be used only if the basins lie along one dimension. To correct a map with "
            "gauges, use a recipe"
        )
    fields = inputs.select(["annual_precipitation", "potential_evaporation"], ["area"])
    for name, spellings in _PLACES.items():
        if found := [each for each in spellings if each in inputs.dataset.variables]:
            fields[name] = inputs.dataset[found[0]]
    columns = {
        name: (annual_mean(v).variable + 0 * like.variable.notnull()).values
        for name, v in fields.items()
    }
    columns |= {str(name): v.values for name, v in result.items() if "return_period" not in v.dims}
    names = inputs.dataset.get("basin", result[like.dims[0]])
    return columns | _flood_columns(result) | {"basin": names.values.astype(str).astype(object)}


def with_gauges(
    result: xr.Dataset,
    inputs: Inputs,
    gauges: pd.DataFrame,
    peaks: str,
    other_peaks: Callable[[], xr.Dataset | None],
) -> xr.Dataset:
    result = result.compute()
    columns, periods = (
        _columns(result, inputs),
        result.get("return_period", xr.DataArray([])).values,
    )
    table = pd.DataFrame({name: values for name, values in columns.items() if values.ndim == 1})

    def other(rows: Array) -> pd.DataFrame | None:
        floods = other_peaks()
        return None if floods is None else pd.DataFrame(_flood_columns(floods)).iloc[rows]

    with naming("gauges"):
        stations = by_station(list(readings_in(gauges)), table["basin"])[0]
        observed, places = summarise(stations, periods.tolist(), peaks), Places.of(table)
        known = Correction.of(match(observed.table, table, peaks, True, other), places)
    for note in (*observed.notes, *known.notes):
        warnings.warn(note, stacklevel=3)
    new = known.correct(columns, places)
    for end in (end + kept for kept in ("", UNCORRECTED_SUFFIX) for end in _ENDS):
        if periods.size and flood_name(periods[0]) + end in new:
            by_period = {years: new.pop(flood_name(years) + end) for years in set(periods)}
            new[f"flood{end}"] = np.array([by_period[years] for years in periods])
    return result.assign(
        {
            name: result[name.removesuffix(UNCORRECTED_SUFFIX)].copy(data=v).drop_attrs(deep=False)
            for name, v in new.items()
        }
    )

"""Read gauge records from NetCDF: flows along time, and perhaps along stations."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import xarray as xr

from ....core.arrays import Array
from ....errors import RegionalError
from ....gauges.readings import Readings
from ...spec import GaugeSpec
from .. import cubes
from ..cells import NoTable
from . import words
from .agencies import agency_of, facts_of


def read_netcdf(path: Path, spec: GaugeSpec) -> Iterator[Readings]:
    with cubes.opened(path) as ds:
        keys = {words.key(str(name)): str(name) for name in ds.variables}
        agency = agency_of(keys, path.name)

        def find(role: str, usual: tuple[str, ...]) -> str | None:
            given = spec.columns.get(role) or agency.columns.get(role)
            names = [words.key(str(given))] if given else usual
            return next((keys[name] for name in names if name in keys), None)

        quantity = "peak" if "peak" in spec.columns else "flow"
        if not (name := find(quantity, (*words.FLOWS, "river_discharge", "dis", "q_mean"))):
            raise NoTable(
                'no variable in the file is recognised as a flow. Add columns = { flow = "..." } '
                f"next to the path in the recipe. The file contains: {list(ds.data_vars)[:12]}"
            )
        flows = ds[name].squeeze(
            [d for d in ds[name].dims if ds.sizes[d] == 1 and ds[name].ndim > 2]
        )
        time, dates = _time_axis(ds, flows)
        if flows.ndim > 2:
            raise NoTable(f"the variable '{name}' is a grid, not a time series at stations")
        values = flows.transpose(..., time).values.astype(float).reshape(-1, len(dates))
        unnamed = (*facts_of(agency, path.name).values(), path.stem.strip())
        stations = _stations(flows, ds, time, find("basin", words.HEADERS["basin"]), unnamed)
        facts = {
            role: ds[found].load()
            for role in ("lon", "lat", "area")
            if (found := find(role, words.HEADERS[role])) and ds[found].size == len(values)
        }
    units = spec.units or flows.attrs.get("units") or agency.units
    for k, names in enumerate(stations):
        series = np.where(values[k] == spec.nodata, np.nan, values[k])
        yield Readings(names, quantity, series, units, dates, peaks=spec.peaks, source=path.name)
        for role, given in facts.items():
            unit = given.attrs.get("units") if role == "area" else None
            value = given.values.astype(float).ravel()[k : k + 1]
            yield Readings(names, role, value, unit, source=path.name)


def _time_axis(ds: xr.Dataset, flows: xr.DataArray) -> tuple[str, Array]:
    for dim in map(str, flows.dims):
        if dim in ds.variables and " since " in str(ds[dim].attrs.get("units", "")):
            dates = xr.decode_cf(ds[[dim]])[dim].values
            if dates.dtype.kind != "M":
                raise RegionalError(
                    "the file uses a model calendar, not real dates, so it cannot be a gauge record"
                )
            return dim, dates.astype("datetime64[s]")
    raise NoTable(f"the variable '{flows.name}' has no time axis")


def _stations(
    flows: xr.DataArray, ds: xr.Dataset, time: str, named: str | None, unnamed: tuple[str, ...]
) -> list[tuple[str, ...]]:
    along = tuple(dim for dim in flows.dims if dim != time)
    marked = (str(n) for n, v in ds.variables.items() if v.attrs.get("cf_role") == "timeseries_id")
    for name in (named, *marked, *along):
        if name in ds.variables and ds[name].dims[: len(along)] == along:
            labels = ds[name].isel({time: 0}, missing_dims="ignore").values
            labels = labels.reshape(ds[name].shape[0] if along else 1, -1)
            return [("".join(map(_text, label)).strip(),) for label in labels]
    if along and ds.sizes[along[0]] > 1:
        raise RegionalError(
            'the stations in the file have no names. Add columns = { basin = "..." } next to the '
            "path in the recipe"
        )
    return [unnamed]


def _text(label: object) -> str:
    if isinstance(label, bytes):
        return label.decode("utf-8", "replace")
    return str(int(label) if isinstance(label, float) and label.is_integer() else label)

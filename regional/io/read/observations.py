"""Tables of gauge observations."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from ...core.simd.tables import Array
from ...errors import RegionalError
from ...gauges.statistics import flood_quantiles
from ...geometry.regrid import match_names
from ...vocabulary import units
from ..spec import FileSpec
from .tables import ID_COLUMNS, Table, key_of, read_table

FEWEST_PEAKS = 10
_PEAKS = ("peak", "annual_peak", "annual_maximum", "peak_flow", "peak_va")
_YIELDS = ("annual_yield", "yield", "runoff")
_FLOOD = re.compile(r"(?:flood_?|q_?)(\d+(?:[p.]\d+)?)")


def _numbers(table: Table, header: str, name: str) -> Array:
    label = table.units(header)
    return table.numbers(header) * (units.conversion(label, name).scale if label else 1)


def read_observations(spec: FileSpec, periods: list[float]) -> pd.DataFrame:
    """By basin: any of `runoff_fraction`, `runoff` and `flood_<T>`; peaks give `periods`."""
    table = read_table(spec.files(Path())[0], spec, ("runoff_fraction", "runoff", *_PEAKS))
    ids, peaks = table.require(ID_COLUMNS, "the basins' names"), table.find(_PEAKS)
    observed = pd.DataFrame(index=pd.Index(table.names(ids, unique=peaks is None)))
    for name in ("runoff_fraction", "runoff"):
        if header := table.find([name]):
            observed[name] = _numbers(table, header, name)
    for header in table.cells:
        if found := _FLOOD.fullmatch(key_of(header)):
            observed[f"flood_{found[1].replace('.', 'p')}"] = _numbers(table, header, "flood")
    if peaks:
        observed["peak"] = _numbers(table, peaks, "flood")
    if observed.columns.empty:
        raise RegionalError(
            "it has no observations. Name a column runoff_fraction, runoff, flood_100 or peak"
        )
    if (negative := (observed < 0).any(axis=1).to_numpy()).any():
        raise RegionalError(
            f"line {table.cells.index[negative][0]} is negative; leave a missing value blank"
        )
    if "runoff_fraction" in observed and observed["runoff_fraction"].median() > 1.5:
        raise RegionalError(
            "runoff_fraction looks like a percentage; name it 'runoff_fraction (%)'"
        )
    if peaks:
        records = {name: v.dropna().to_numpy() for name, v in observed.pop("peak").groupby(level=0)}
        observed = observed.groupby(level=0).mean()
        fits = {
            n: flood_quantiles(v, np.array(periods))
            for n, v in records.items()
            if len(v) >= FEWEST_PEAKS
        }
        if not fits:
            raise RegionalError(f"no basin has the {FEWEST_PEAKS} annual peaks that a fit needs")
        columns = [f"flood_{period:g}".replace(".", "p") for period in periods]
        observed = observed.combine_first(pd.DataFrame.from_dict(fits, "index", columns=columns))
    return observed


def read_yields(spec: FileSpec, folder: Path, basins: Array) -> xr.DataArray:
    """Observed yield along (cell, year) for these basins, from rows of basin, year and yield."""
    table = read_table(spec.files(folder)[0], spec, _YIELDS)
    names = table.names(table.require(ID_COLUMNS, "the basins' names"), unique=False)
    values = _numbers(table, table.require(_YIELDS, "the annual yield"), "annual_yield")
    record = pd.DataFrame(
        {
            "basin": names,
            "year": table.numbers(table.require(["year"], "the year")),
            "yield": values,
        }
    )
    if record.duplicated(["basin", "year"]).any():
        raise RegionalError("a basin has two rows for one year; remove one")
    wide = record.pivot(index="basin", columns="year", values="yield")
    index = match_names(basins, wide.index.to_numpy())
    return xr.DataArray(
        np.where(index[:, None] >= 0, wide.to_numpy()[index], np.nan), dims=("cell", "year")
    )

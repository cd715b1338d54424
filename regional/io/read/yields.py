"""Read a table of observed annual yields, to which a soil is fitted."""

from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from ...core.arrays import Array
from ...errors import RegionalError
from ...geometry.regrid import match_names
from ..spec import FileSpec
from .tables import ID_COLUMNS, read_table

_YIELDS = ("annual_yield", "yield", "runoff")


def read_yields(spec: FileSpec, folder: Path, basins: Array) -> xr.DataArray:
    """Read these basins' observed yield, along (cell, year), from rows of basin, year and yield."""
    table = read_table(spec.only_file(folder), spec, _YIELDS)
    names = table.names(table.require(ID_COLUMNS, "the basins' names"), unique=False)
    values = table.in_units(table.require(_YIELDS, "the annual yield"), "annual_yield")
    record = pd.DataFrame(
        {
            "basin": names,
            "year": table.numbers(table.require(["year"], "the year")),
            "yield": values,
        }
    )
    if record.duplicated(["basin", "year"]).any():
        raise RegionalError("a basin has two rows for the same year. Remove one of the rows")
    wide = record.pivot(index="basin", columns="year", values="yield")
    index = match_names(basins, wide.index.to_numpy())
    return xr.DataArray(
        np.where(index[:, None] >= 0, wide.to_numpy()[index], np.nan), dims=("cell", "year")
    )

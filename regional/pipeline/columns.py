"""Flatten results for maps and tables, with one variable per return period or other label."""

from collections.abc import Iterable, Iterator
from functools import reduce
from operator import or_

import numpy as np
import xarray as xr

from ..vocabulary.variables import attributes


def combine(results: Iterable[xr.Dataset]) -> xr.Dataset:
    """Merge results and combine their status flags.

    If two variables share a name, keep the first.
    """
    variables: dict[str, xr.Variable] = {}
    statuses = []
    for result in results:
        statuses.append(result["status"].variable if "status" in result else xr.Variable((), 0))
        for name, values in result.drop_vars("status", errors="ignore").items():
            for flat_name, flat in _flattened(str(name), values):
                variables.setdefault(flat_name, flat)
    variables["status"] = reduce(or_, statuses).astype(np.int32)
    variables["status"].attrs = attributes("status")
    return xr.Dataset(variables)


def _flattened(name: str, values: xr.DataArray) -> Iterator[tuple[str, xr.Variable]]:
    own = [dim for dim in values.dims if dim not in ("cell", "month")]
    if not own:
        yield name, values.variable
        return
    stem, ending = (
        name.rsplit("_", 1)
        if name.endswith(("_lower", "_upper", "_change", "_scenario"))
        else (name, "")
    )
    for index, label in enumerate(values[own[0]].values):
        text = (
            label
            if isinstance(label, str)
            else np.format_float_positional(float(label), 6, trim="-")
        )
        flat = values.variable.isel({own[0]: index})
        flat.attrs = {**flat.attrs, "long_name": f"{flat.attrs['long_name']}, {own[0]} {text}"}
        yield "_".join(filter(None, (stem, text.replace(".", "p"), ending))), flat

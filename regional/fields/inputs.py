"""Wrap a user's data for the public functions, and copy its labels to their results."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

import pandas as pd
import xarray as xr

from ..errors import RegionalError
from ..vocabulary.variables import attributes, is_described
from . import spelling
from .derived import evaporation, land, rain, streams
from .known import Known
from .lifting import Axis, Solver, lift
from .series import Reducer, StormOptions

DERIVATIONS: dict[str, Callable[[Known], None]] = {
    **rain.DERIVATIONS,
    "potential_evaporation": evaporation.derive_evaporation,
    **land.DERIVATIONS,
    "stream_length": streams.derive_length,
}


class Prepared(NamedTuple):
    """These inputs are already read. Each function that receives them adds to the `notes`."""

    dataset: xr.Dataset
    notes: dict[str, str]

    def without(self, name: str) -> "Prepared":
        return Prepared(self.dataset.drop_vars(name, errors="ignore"), self.notes)

    def assign(self, **variables: Any) -> "Prepared":
        return Prepared(self.dataset.assign(variables), self.notes)


Data: TypeAlias = xr.Dataset | pd.DataFrame | Mapping[str, Any] | Prepared


def as_dataset(data: Data) -> xr.Dataset:
    if isinstance(data, Prepared):
        return data.dataset
    if isinstance(data, pd.DataFrame):
        return xr.Dataset.from_dataframe(data)
    if not isinstance(data, Mapping | pd.Series):
        raise RegionalError(f"Expected a Dataset, a DataFrame or a dict, not {type(data).__name__}")
    return data if isinstance(data, xr.Dataset) else xr.Dataset(dict(data))


def spelt_out(notes: Mapping[str, str]) -> str:
    return "; ".join(f"{name}: {note}" for name, note in notes.items())


class Inputs(Known):
    derivations = DERIVATIONS

    def __init__(
        self,
        data: Data,
        storm_options: StormOptions | None = None,
        tallies: Mapping[str, tuple[xr.DataArray, Reducer]] | None = None,
    ) -> None:
        super().__init__(as_dataset(data), storm_options, tallies)
        self._shared_notes = data.notes if isinstance(data, Prepared) else {}
        if not isinstance(data, Prepared):
            spelling.warn_of_near_misses(self.dataset)

    def solve(
        self,
        solve: Solver,
        fields: Mapping[str, xr.DataArray],
        results: Mapping[str, Axis] | Sequence[str],
        *,
        precision: Any = float,
        **attrs: str,
    ) -> xr.Dataset:
        """Run a solver on the fields, and label its output as the result of a public function."""
        axes = results if isinstance(results, Mapping) else dict.fromkeys(results)
        return self.label(lift(solve, fields, axes, self.status, precision=precision), **attrs)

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
            if "long_name" not in values.attrs and (name == "status" or is_described(str(name))):
                values.attrs = attributes(str(name))
            if mappings:
                values.encoding["grid_mapping"] = mappings[0]
        for name, note in self.notes.items():
            self._shared_notes.setdefault(name, note)
        return result.assign_attrs(
            attrs | ({"assumed": spelt_out(self.notes)} if self.notes else {})
        )


def _is_grid_mapping(variable: xr.Variable) -> bool:
    return bool({"crs_wkt", "spatial_ref", "grid_mapping_name"} & set(variable.attrs))

"""Read an input from a NetCDF file or a Zarr store."""

import re
import threading
import warnings
from collections import OrderedDict
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from ...core.arrays import Array
from ...errors import RegionalError
from ...vocabulary.variables import INPUTS, names_of
from ..spec import ZARR_FILES, InputSpec
from .georeference import locate
from .layers import layer_weights
from .parts import SUSPECT, Clues, Part, mark_suspect
from .time_axes import is_time, steps_of, with_lead_times

LOCK = threading.RLock()
"""The NetCDF and HDF5 libraries crash when two threads are inside them at once."""

_SIGNATURES = (b"CDF", b"\x89HDF")
_SUFFIXES = (".nc", ".nc4", ".cdf", ".netcdf", ".zarr", ".h5", ".hdf5")
_LAYER = re.compile("lay|depth|lev|horizon|soil|^z$|^expver$", re.I)
_OPEN: OrderedDict[Path, xr.Dataset] = OrderedDict()
_MOST_OPEN = 6
_LEADS = ("step", "lead_time", "leadtime", "forecast_period")
_ALTERNATIVES = re.compile("member|number|ens|realization|model|scenario|ssp|run|height|band", re.I)
UNNAMED = ""
"""Among a file's inputs, this key marks a variable that only the file's name can identify."""


def is_cube(path: Path) -> bool:
    if path.is_dir():
        return any((path / name).exists() for name in ZARR_FILES)
    with path.open("rb") as file:
        return file.read(4).startswith(_SIGNATURES) or path.suffix.lower() in _SUFFIXES


def close_all() -> None:
    with LOCK:
        while _OPEN:
            _OPEN.popitem()[1].close()


@contextmanager
def opened(path: Path) -> Iterator[xr.Dataset]:
    with LOCK:
        try:
            if path not in _OPEN:
                _OPEN[path] = _open(path)
                if len(_OPEN) > _MOST_OPEN:
                    _OPEN.popitem(last=False)[1].close()
            _OPEN.move_to_end(path)
            yield _OPEN[path]
        except RegionalError:
            raise
        except (OSError, RuntimeError, ValueError) as error:
            reason = getattr(error, "strerror", None) or str(error).splitlines()[0][:80]
            raise RegionalError(
                f"{path.name} is damaged, incomplete or not a NetCDF file ({reason}). Download it "
                "again"
            ) from None


def _open(path: Path) -> xr.Dataset:
    options: dict[str, Any] = {"decode_times": False, "decode_timedelta": False, "cache": False}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        if path.is_dir():
            return xr.open_dataset(path, engine="zarr", **options)
        ds = xr.open_dataset(path, engine="netcdf4", **options)
        if not ds.variables:  # IMERG keeps everything in a group
            ds.close()
            ds = xr.open_dataset(path, engine="netcdf4", group="Grid", **options)
    with path.open("rb") as file:
        classic = file.read(3) == b"CDF"
    if classic and path.stat().st_size < _classic_size(path):
        ds.close()
        # The missing data would read as zeros.
        raise OSError("the file is shorter than its header states")
    return ds


def _classic_size(path: Path) -> int:
    """Return the smallest size in bytes that a classic NetCDF file with this header can have."""
    with xr.open_dataset(path, engine="netcdf4", decode_cf=False) as raw:
        holders: list[Any] = [raw, *raw.variables.values()]
        sizes = [
            len(v.encode()) if isinstance(v, str) else np.asarray(v).nbytes
            for h in holders
            for v in h.attrs.values()
        ]
        return (
            sum(v.size * v.dtype.itemsize + 28 for v in raw.variables.values())
            + sum(sizes)
            + 16 * len(sizes)
        )


def variables_in(path: Path) -> dict[str, str]:
    """Map each input that a file holds under a known name to the name of its variable."""
    with opened(path) as ds:
        found = {name: _by_name(ds, name) for name in INPUTS}
        latitude = ds.get(found["latitude"] or "", xr.DataArray())
        if latitude.ndim != 1 or latitude.name in ds.dims or _is_axis(ds, latitude):
            found["latitude"] = None
        if _fields(ds) == ["Band1"]:
            found[UNNAMED] = "Band1"
        if "regional_format" in ds.attrs and "status" in ds:
            found["status"] = "status"
    return {name: variable for name, variable in found.items() if variable}


def _is_axis(ds: xr.Dataset, latitude: xr.DataArray) -> bool:
    return any(
        str(k).lower().startswith("lon") and v.dims != latitude.dims
        for k, v in ds.variables.items()
    )


def _fields(ds: xr.Dataset) -> list[str]:
    fields = [str(k) for k, v in ds.data_vars.items() if v.ndim and v.dtype.kind in "iuf"]
    return [key for key in fields if not re.search("bnds|bounds|^x?lon|^x?lat|^xtime", key, re.I)]


def _by_name(ds: xr.Dataset, name: str) -> str | None:
    lowered = {str(key).lower(): str(key) for key in ds.variables}
    if found := next((lowered[alias] for alias in names_of(name) if alias in lowered), None):
        return found
    # CMIP gives daily extremes the standard name of the mean, so known variable names come first.
    taken = {alias for other in INPUTS for alias in names_of(other)}
    standard = [
        str(key)
        for key, variable in ds.data_vars.items()
        if str(variable.attrs.get("standard_name")).lower() in names_of(name)
        and str(key).lower() not in taken
    ]
    return standard[0] if len(standard) == 1 else None


def _choose(ds: xr.Dataset, name: str, wanted: str | None) -> str:
    fields, found = _fields(ds), wanted or _by_name(ds, name)
    if found is None and len(fields) == 1:
        owner = next((other for other in INPUTS if fields[0].lower() in names_of(other)), name)
        related = owner == name or ("precipitation" in owner and "precipitation" in name)
        found = fields[0] if related else None
    if found not in ds.variables:
        problem = (
            f"the file has no variable '{wanted}'"
            if wanted
            else f"no variable in the file is recognised as {name}"
        )
        listed = ", ".join(fields[:30]) or "nothing"
        raise RegionalError(
            f'{problem}. Add variable = "..." next to the path in the recipe. The file contains: '
            f"{listed}"
        )
    if ds[found].dtype.kind not in "biuf":
        raise RegionalError(
            f"the variable '{found}' is not numeric. Choose another one with variable = \"...\""
        )
    return str(found)


@dataclass(frozen=True, eq=False)
class CubeValues:
    path: Path
    variable: str
    dims: tuple[str | None, str | None, str | None]
    picks: dict[str, int]
    averaged: tuple[str, ...]
    weights: str | xr.Variable
    valid: tuple[float, float] | None
    lead: tuple[str, int] | None
    """This gives the name and length of the dimension of steps within each forecast."""

    def __call__(self, steps: slice, rows: slice, columns: slice) -> Array:
        if self.lead is None:
            return self._read(steps, rows, columns)
        first, count = steps.start // self.lead[1], self.lead[1]
        forecasts = self._read(slice(first, -(-steps.stop // count)), rows, columns)
        return forecasts.reshape(-1, *forecasts.shape[2:])[steps.start - first * count :][
            : steps.stop - steps.start
        ]

    def _read(self, steps: slice, rows: slice, columns: slice) -> Array:
        names = [dim or f"_{k}" for k, dim in enumerate(self.dims)]
        choice = {**self.picks, **dict(zip(names, (steps, rows, columns), strict=True))}
        with opened(self.path) as ds:
            values = ds.variables[self.variable].isel(choice, missing_dims="ignore").load()
            weights = self.weights
            if isinstance(weights, str):
                weights = ds.variables[weights].isel(choice, missing_dims="ignore").load()
        if self.valid:
            floats = values.values.astype(np.result_type(values.dtype, np.float32), copy=False)
            values = values.copy(
                data=mark_suspect(floats, (floats < self.valid[0]) | (floats > self.valid[1]))
            )
        if self.averaged:
            values = values.where((abs(values) < 1e19) & (values != SUSPECT))
            total = (weights * values.notnull()).sum(self.averaged)
            values = (values * weights).sum(self.averaged) / total.where(total > 0)
        array = values.set_dims([names[0], *(self.lead or ())[:1], *names[1:]]).values
        return array.astype(np.result_type(array.dtype, np.float32), copy=False)


def open_cube(path: Path, name: str, spec: InputSpec) -> Part:
    with opened(path) as ds:
        variable = _choose(ds, name, spec.variable)
        field = ds[variable]
        layout, rows, columns = locate(ds, variable, spec.crs)
        picks = {dim: _pick(field, dim, label) for dim, label in spec.select.items()}
        rest = [str(dim) for dim in field.dims if dim not in (rows, columns, *picks)]
        step = next((dim for dim in rest if is_time(ds, dim)), None)
        picks |= {dim: 0 for dim in rest if dim != step and field.sizes[dim] == 1}
        lead = next((dim for dim in rest if step and dim in _LEADS and dim not in picks), None)
        averaged = tuple(dim for dim in rest if dim not in (step, lead, *picks))
        weights = _weights(ds, averaged, spec)
        along, labels = steps_of(ds, step)
        if not field.size:
            raise RegionalError(f"the variable '{variable}' is empty. Download the file again")
        labels = with_lead_times(ds, lead, labels) if lead else labels
        valid = None if name == "flow_direction" else _valid_range(field)
        within = (lead, field.sizes[lead]) if lead else None
        values = CubeValues(
            path, variable, (step, rows, columns), picks, averaged, weights, valid, within
        )
        notes = [f"the values are averaged over the dimension '{dim}'" for dim in averaged]
        units = field.attrs.get("units", field.attrs.get("Units", field.attrs.get("unit")))
        label = None if units is None else str(units)
        text = " ".join(map(str, [*field.attrs.values(), *ds.attrs.values()]))
        counts = (
            np.dtype(field.encoding.get("dtype", "f")).kind in "iu"
            and "scale_factor" not in field.encoding
        )
        clues = Clues(variable, label, text, tuple(_fields(ds)), counts)
        chunks = _chunks(field, values.dims)
        return Part(variable, label, layout, values, along, labels, chunks, notes, clues)


def _valid_range(field: xr.DataArray) -> tuple[float, float] | None:
    """Return the CF valid range in unpacked values. Integer limits are taken to be packed."""
    attrs, packing = field.attrs, field.encoding
    ends = attrs.get(
        "valid_range", (attrs.get("valid_min", -np.inf), attrs.get("valid_max", np.inf))
    )
    if np.shape(ends) != (2,) or np.asarray(ends).dtype.kind not in "iuf":
        return None
    scale, offset = packing.get("scale_factor", 1), packing.get("add_offset", 0)
    low, high = (
        end * float(scale) + offset if np.asarray(end).dtype.kind in "iu" else end for end in ends
    )
    tolerance = 1e-6 * max((abs(end) for end in (low, high) if np.isfinite(end)), default=0)
    return (
        (low - tolerance, high + tolerance)
        if low < high and np.isfinite([low, high]).any()
        else None
    )


def _pick(field: xr.DataArray, dim: str, label: Any) -> int:
    if dim not in field.dims:
        raise RegionalError(
            f"select uses the dimension '{dim}', which the variable does not have. Use one of "
            f"{field.dims}"
        )
    if (found := np.flatnonzero(field[dim].values == label)).size == 0:
        raise RegionalError(
            f"select asks for {dim} = {label}, which is not in the file. The available values "
            f"include {field[dim].values[:20].tolist()}"
        )
    return int(found[0])


def _weights(ds: xr.Dataset, averaged: tuple[str, ...], spec: InputSpec) -> str | xr.Variable:
    if spec.weights and spec.weights not in ds:
        raise RegionalError(
            f"the file has no variable '{spec.weights}'. Correct weights in the recipe"
        )
    weights = xr.Variable((), 1.0)
    for dim in averaged:
        if spec.weights and dim in ds[spec.weights].dims:
            continue
        if not _LAYER.search(dim):
            select = f"select = {{ {dim} = {ds[dim].values.tolist()[0]!r} }}"
            raise RegionalError(
                f"the variable has an unrecognised dimension '{dim}'. "
                + (
                    f"To choose one of its values, add {select} next to the path in the recipe"
                    if _ALTERNATIVES.search(dim)
                    else (
                        "If the dimension is time or space, give it CF coordinates. If it lists "
                        'classes to average, add weights = "..." with the name of the variable '
                        "that contains the weights. If it lists alternatives, choose one with "
                        "select"
                    )
                )
            )
        bounds = ds.variables.get(ds[dim].attrs.get("bounds"))
        weights = weights * xr.Variable(dim, layer_weights(ds[dim], bounds))
    return spec.weights or weights


def _chunks(field: xr.DataArray, dims: tuple[str | None, ...]) -> tuple[int, int, int]:
    stored = field.encoding.get("chunksizes") or field.encoding.get("chunks")
    # Contiguous data are fast to slice along the first dimensions, and slow along the last.
    if not stored:
        stored = (*[1] * (field.ndim - 1), *field.shape[-1:])
    steps, rows, columns = (dict(zip(field.dims, stored, strict=True)).get(dim, 1) for dim in dims)
    return steps, rows, columns

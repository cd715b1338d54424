"""Apply a solver for plain arrays of valid cells to labelled data, which may be lazy.

This is the one place where bad cells are masked and flagged, where user units become the core's
centimetres and hours, and where work is spread over cores.
"""

import threading
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from math import prod
from typing import Any, Generic, TypeAlias, TypeVar

import numpy as np
import xarray as xr

from ..core.arrays import Array
from ..core.parameters import Canopy, Climate, Soil
from ..core.simd.threads import available_cores
from ..vocabulary.status import NO_RESULT, Status, flag
from ..vocabulary.variables import VARIABLES, attributes, describe, is_described

CORE_SCALE = {
    "mm": 0.1,
    "mm2": 0.01,
    "mm year-1": 0.1,
    "mm hour-1": 0.1,
    "mm day-1": 0.1 / 24,
    "day": 24.0,
    "m": 100.0,
    "m2": 1e4,
}
BLOCK = 16384  # A block of this many cells is small enough to stay in the processor's cache.


class Cells(dict[str, Array]):
    """This maps each variable to its values in the valid cells, in the core's units.

    A monthly variable has the shape (12, cells).
    """

    @property
    def climate(self) -> Climate:
        return Climate(*(self[name] for name in CLIMATE))

    @property
    def soil(self) -> Soil:
        return Soil(*(self[name] for name in SOIL))

    @property
    def canopy(self) -> Canopy:
        """Give the canopy. Its density is None if the equilibrium density is to be used."""
        return Canopy(self.get("canopy_density"), *(self[name] for name in PLANTS))


CLIMATE = (
    "annual_precipitation",
    "season_evaporation",
    "storm_duration",
    "interstorm_duration",
    "season_length",
    "storm_count",
    "storm_intensity",
    "storm_depth_shape",
)
STORM_RATES = ("storm_count", "interstorm_duration", "storm_intensity")
SOIL = ("porosity", "conductivity", "suction", "disconnectedness")
PLANTS = ("plant_coefficient", "retention_capacity")

Built = TypeVar("Built")
Solver: TypeAlias = Callable[[Cells], Mapping[str, Any]]
Axis: TypeAlias = xr.DataArray | None
"""An axis is the coordinate of a result's extra dimension, such as `return_period`, or None."""

MONTH = xr.DataArray(np.arange(1, 13), dims="month", name="month", attrs={"long_name": "month"})


@dataclass(frozen=True)
class Choice(Generic[Built]):
    """A choice holds input fields, and a function that builds a solver's input from their cells.

    The choice is made once, where the inputs are known, so no solver has to guess it.
    """

    fields: dict[str, xr.DataArray]
    build: Callable[[Cells], Built]


def core_scale(name: str) -> float:
    return CORE_SCALE.get(describe(name).units, 1.0) if is_described(name) else 1.0


def axis(name: str, values: Any, units: str, description: str) -> xr.DataArray:
    attrs = {"units": units, "long_name": description}
    return xr.DataArray(np.atleast_1d(values), dims=name, name=name, attrs=attrs)


@dataclass(frozen=True)
class _Block:
    """Solve one chunk. Its arguments are the inherited status and then the fields."""

    solve: Solver
    names: tuple[str, ...]
    own_dimensions: tuple[int, ...]
    lengths: dict[str, int]  # This is the length of each result's extra dimension, or 0.
    precision: Any

    def __call__(self, *arrays: Any) -> tuple[Array, ...]:
        arrays = tuple(np.asarray(array) for array in arrays)
        owned = (0, *self.own_dimensions)
        loops = [array.shape[: array.ndim - own] for array, own in zip(arrays, owned, strict=True)]
        shape = np.broadcast_shapes(*loops)
        size = prod(shape)
        inherited, *fields = (
            np.broadcast_to(array, shape + own).reshape(size, *own)
            for array, loop in zip(arrays, loops, strict=True)
            for own in [array.shape[len(loop) :]]
        )
        # The cells are last in memory, as they are in the solver.
        out = {
            name: np.empty((n, size) if n else size, self.precision).T
            for name, n in self.lengths.items()
        }
        status = np.empty(size, dtype=np.int32)

        def fill(part: slice) -> None:
            views = {name: values[part] for name, values in out.items()}
            with np.errstate(all="ignore"):
                status[part] = self._solve([f[part] for f in fields], inherited[part], views)

        # Under dask or the pipeline, the caller already keeps every core busy.
        alone = threading.current_thread() is threading.main_thread() and size > 1024
        threads = available_cores() if alone else 1
        # The threads get equal shares.
        step = -(-size // (threads * -(-size // (threads * BLOCK)) or 1)) or 1
        parts = [slice(first, first + step) for first in range(0, size, step)]
        if threads == 1:
            for part in parts:
                fill(part)
        else:
            with ThreadPoolExecutor(threads) as pool:
                list(pool.map(fill, parts))
        return *(v.reshape(shape + v.shape[1:]) for v in out.values()), status.reshape(shape)

    def _solve(self, fields: list[Array], inherited: Array, out: dict[str, Array]) -> Array:
        faults = self._faults(fields)
        good: Any = np.flatnonzero(faults == 0) if faults.any() else slice(None)
        # If an input is missing because an earlier step failed, keep that step's reason.
        reasons = inherited & int(NO_RESULT)
        status = np.where((faults != 0) & (reasons != 0), reasons, faults) | (inherited ^ reasons)
        if faults.any():
            for values in out.values():
                values.fill(np.nan)
        if faults.all():
            return status
        cells = Cells()
        for name, values in zip(self.names, fields, strict=True):
            values, scale = np.moveaxis(values[good], 0, -1), core_scale(name)
            if scale != 1 or values.dtype != np.float64:
                values = np.multiply(values, scale, dtype=np.float64)
            cells[name] = values
        results = self.solve(cells)
        for name, values in out.items():
            result, scale = np.transpose(results[name]), 1 / core_scale(name)
            if isinstance(good, slice):
                np.multiply(result, scale, out=values)
            else:
                values[good] = result * scale
        status[good] |= results.get("status", 0)
        unfinished = ~np.isfinite(next(iter(out.values()))).reshape(len(status), -1).all(1)
        status |= flag(unfinished & (status & int(NO_RESULT) == 0), Status.not_converged)
        failed = status & int(NO_RESULT) != 0
        if failed.any():
            for values in out.values():
                values[failed] = np.nan
        return status

    def _faults(self, fields: list[Array]) -> Array:
        faults = np.zeros(len(fields[0]), dtype=np.int32)
        for name, values in zip(self.names, fields, strict=True):
            low, high = VARIABLES[name].valid if name in VARIABLES else (-np.inf, np.inf)
            seen = values[:1] if values.strides[0] == 0 else values
            if not (seen.min() >= low and seen.max() <= high):
                values = values.reshape(len(values), -1)
                faults |= flag(np.isnan(values).any(1), Status.missing_input)
                faults |= flag(((values < low) | (values > high)).any(1), Status.invalid_input)
            if name == "annual_precipitation" and not seen.min() > 0:
                faults |= flag(values.ravel() == 0, Status.no_rain)
        return faults


def lift(
    solve: Solver,
    fields: Mapping[str, xr.DataArray],
    results: Mapping[str, Axis],
    inherited: xr.DataArray | int = 0,
    own_dimensions: Sequence[str] = ("month",),
    precision: Any = float,
) -> xr.Dataset:
    """Apply `solve` to every valid cell of `fields`, and label its `results` and a `status`.

    A field keeps those of `own_dimensions` that it has. In the solver's arrays, these dimensions
    come first and the cells come last. The results are stored as `precision`.
    """
    kept = [[dim for dim in own_dimensions if dim in field.dims] for field in fields.values()]
    lengths = {name: 0 if own is None else own.size for name, own in results.items()}
    axes = {str(own.name): own for own in results.values() if own is not None}
    outputs = xr.apply_ufunc(
        _Block(solve, tuple(fields), tuple(map(len, kept)), lengths, precision),
        xr.DataArray(inherited).variable,
        *(field.variable for field in fields.values()),
        input_core_dims=[[], *kept],
        output_core_dims=[[] if own is None else [own.name] for own in (*results.values(), None)],
        dask="parallelized",
        output_dtypes=[precision] * len(results) + [np.int32],
        dask_gufunc_kwargs={
            "output_sizes": {name: own.size for name, own in axes.items()},
            "allow_rechunk": True,
        },
        keep_attrs=False,
    )
    labelled = {}
    for (name, own), values in zip({**results, "status": None}.items(), outputs, strict=True):
        labelled[name] = values if own is None else values.transpose(own.name, ...)
        labelled[name].attrs = attributes(name) if is_described(name) else {}
    return xr.Dataset(labelled, coords=axes)

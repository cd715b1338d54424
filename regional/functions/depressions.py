"""Depression storage (Mitchell and Jones 1978)."""

from collections.abc import Sequence
from functools import partial
from importlib import resources
from math import prod
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ..core.arrays import Array
from ..core.papers import depressions
from ..errors import RegionalError
from ..fields.inputs import Data, Inputs
from ..fields.lifting import Axis, Cells, axis, lift
from ..vocabulary import units
from ..vocabulary.calendars import read_clock

EVENT_REGRESSIONS = (4, 5, 44)
"""The regressions for relief depth that the event model can use.

They agree with Mitchell and Jones's tables, and need only variables that the model tracks.
"""

_CURVE = ("depression_storage", "maximum_storage", "storage_coefficient", "storage_exponent")
_HORTON = ("final_infiltration", "extra_infiltration", "infiltration_decay")
_LEVELS = axis("relative_depth", np.arange(1, 21) / 20, "1", "water level over the relief's depth")


def depression_storage(ds: Data) -> xr.Dataset:
    """Estimate the water that a soil surface holds in depressions before runoff begins.

    Parameters
    ----------
    ds : xarray.Dataset, pandas.DataFrame or dict
        It must hold `relief_depth`, the greatest depth of the micro-relief. This is in mm, unless a
        `units` attribute gives other units.

    Returns
    -------
    xarray.Dataset
        The variables below, and the flags in `status`.

        - `depression_storage` (mm): the water held when runoff begins.
        - `maximum_storage` (mm): the water that would cover the highest point.
        - `storage_coefficient` and `storage_exponent`: a and b of the storage curve, for depths in
          inches.

    Notes
    -----
    The storage curve is a·depth^b (equations 2, 106 and 107). Runoff begins at the level of equal
    cut and fill. The regressions come from bare, tilled plots with 100 to 340 mm of relief.

    References
    ----------
    Mitchell and Jones (1978), Micro-relief surface depression storage, Water Resources Bulletin 14,
    equations 2 and 106-108.

    Examples
    --------
    >>> import regional
    >>> plot = regional.depression_storage({"relief_depth": 150})
    >>> bool(0 < plot["depression_storage"] < plot["maximum_storage"] < 150)
    True
    """
    inputs = Inputs(ds)
    return inputs.solve(_estimate, inputs.select(["relief_depth"]), _CURVE)


def _estimate(cells: Cells) -> dict[str, Any]:
    relief = cells["relief_depth"]
    held = depressions.storage_at_runoff(relief), depressions.storage_below(relief, relief)
    return dict(zip(_CURVE, (*held, *depressions.storage_curve(relief)), strict=True))


def measure_depressions(micro_relief: xr.DataArray, dims: Sequence[str] = ("y", "x")) -> xr.Dataset:
    """Compute the depth-storage curve of a plot from its measured surface heights.

    Parameters
    ----------
    micro_relief : xarray.DataArray
        The heights of the surface on a fine grid, in mm. Remove any general slope of the plot
        first.
    dims : sequence of str, default ("y", "x")
        The two dimensions over which the heights were measured.

    Returns
    -------
    xarray.Dataset
        The variables below, and the flags in `status`.

        - The variables of `depression_storage`, here measured and not estimated.
        - `relief_depth` (mm): the difference between the highest and the lowest point.
        - `stored_water` (mm) along `relative_depth`, the water level divided by `relief_depth`.

    References
    ----------
    Mitchell and Jones (1978), Micro-relief surface depression storage, Water Resources Bulletin 14,
    equation 1.

    Examples
    --------
    >>> import xarray as xr
    >>> import regional
    >>> heights = xr.DataArray([[0.0, 40.0], [40.0, 0.0]], dims=("y", "x"))
    >>> plot = regional.measure_depressions(heights)

    Half of this plot lies 40 mm below the rest, so it holds at most 20 mm.

    >>> round(float(plot["relief_depth"])), round(float(plot["maximum_storage"]))
    (40, 20)
    """
    if not set(dims) <= set(micro_relief.dims):
        raise RegionalError(
            f"The plot has the dimensions {micro_relief.dims}. Give the names of its two "
            "horizontal dimensions in `dims`"
        )
    inputs = Inputs(micro_relief.to_dataset(name="micro_relief"))
    height = inputs["micro_relief"] - inputs["micro_relief"].min(dims)
    relief = height.max(dims)
    fields = {
        "relief_depth": relief,
        "stored_water": (_LEVELS * relief - height).clip(min=0).mean(dims),
        "depression_storage": (height.mean(dims) - height).clip(min=0).mean(dims),
    }
    results: dict[str, Axis] = dict.fromkeys(("relief_depth", *_CURVE))
    results["stored_water"] = _LEVELS
    return inputs.label(lift(_measure, fields, results, 0, ("relative_depth",)))


def _measure(cells: Cells) -> dict[str, Any]:
    stored = cells["stored_water"]
    a, b = depressions.fit_storage_curve(_LEVELS.values[:, None] * cells["relief_depth"], stored)
    return {**cells, "maximum_storage": stored[-1], "storage_coefficient": a, "storage_exponent": b}


def depression_regressions() -> pd.DataFrame:
    """List Mitchell and Jones's regressions for the change of micro-relief under rain.

    Returns
    -------
    pandas.DataFrame
        One row for each of equations 4 to 103, indexed by equation number. You can pass a `formula`
        to `DataFrame.eval`. The `verdict` says how well the equation agrees with tables 2-5 of the
        paper.

    Notes
    -----
    The formulas use the paper's units, such as inches and minutes. docs/papers.md explains the
    symbols and the verdicts.

    References
    ----------
    Mitchell and Jones (1978), Micro-relief surface depression storage, Water Resources Bulletin 14,
    equations 4-103.

    Examples
    --------
    >>> import regional
    >>> table = regional.depression_regressions()
    >>> table.loc[4, "formula"]
    '-0.18267 -3.0e-4*T*VR*VI'
    """
    with (resources.files("regional") / "data/depression_regressions.csv").open() as file:
        return pd.read_csv(file, index_col="equation")


def _evaluate(formula: str, **values: Any) -> Any:
    terms = (term.split("*") for term in formula.split())
    return sum(float(number) * prod(values[name] for name in names) for number, *names in terms)


def depression_event(ds: Data, hyetograph: xr.DataArray, regression: int | None = 4) -> xr.Dataset:
    """Simulate infiltration, depression storage and rainfall excess through one storm.

    Parameters
    ----------
    ds : xarray.Dataset, pandas.DataFrame or dict
        The inputs by name. They have the units below, unless a `units` attribute gives others.

        - Required: `relief_depth` (mm) and Horton's `final_infiltration` (mm per hour).
        - Optional: Horton's `extra_infiltration` (the initial rate minus the final rate, in mm per
          hour) and `infiltration_decay` (per hour).
    hyetograph : xarray.DataArray
        The rain along `time`, in mm per time step unless a `units` attribute gives other units. The
        coordinate holds evenly spaced dates, or the hour at which each step ends.
    regression : {4, 5, 44} or None, default 4
        The number of the equation by which rain flattens the relief. With None, the relief does not
        change.

    Returns
    -------
    xarray.Dataset
        `rainfall_excess`, `infiltrated_water`, `stored_water` and `relief_depth`, in mm at the end
        of each time step. The flags are in `status`.

    References
    ----------
    Mitchell and Jones (1978), Micro-relief surface depression storage, Water Resources Bulletin 14,
    the event model with equations 105-108.

    Examples
    --------
    >>> import xarray as xr
    >>> import regional
    >>> storm = xr.DataArray([12.0, 30.0, 2.0], coords={"time": [1, 2, 3]})
    >>> plot = {"relief_depth": 150, "final_infiltration": 4}
    >>> end = regional.depression_event(plot, storm).isel(time=-1)

    The three parts add up to the 44 mm of rain.

    >>> round(float(end["rainfall_excess"] + end["infiltrated_water"] + end["stored_water"]))
    44
    """
    if regression not in (*EVENT_REGRESSIONS, None):
        raise RegionalError(f"regression must be None or one of {EVENT_REGRESSIONS}")
    if "time" not in hyetograph.coords:
        raise RegionalError("The hyetograph needs a time coordinate that holds dates or hours")
    times = hyetograph["time"].values
    hours = np.diff(times, prepend=0) if times.dtype.kind in "iuf" else 24 * read_clock(times).days
    if not (hours > 0).all():
        raise RegionalError(
            "The hyetograph's times must be above 0 and must increase. Each time is the end of a "
            "time step, in hours"
        )
    scale, _, per = units.conversion(hyetograph.attrs.get("units", "mm"), "precipitation")
    depth = hyetograph * scale * (1 if per else xr.DataArray(hours / 24, dims="time"))
    inputs = Inputs(ds)
    fields = inputs.select(["relief_depth", *_HORTON]) | {"hyetograph": depth}
    formula = None if regression is None else depression_regressions()["formula"][regression]
    names = ("rainfall_excess", "infiltrated_water", "stored_water", "relief_depth")
    results = dict.fromkeys(names, hyetograph["time"].reset_coords(drop=True))
    solve = partial(_event, hours, formula, names)
    return inputs.label(lift(solve, fields, results, inputs.status, ("time",)))


def _event(hours: Array, formula: str | None, names: Sequence[str], cells: Cells) -> dict[str, Any]:
    horton = depressions.Horton(*(cells[name] for name in _HORTON))
    change = None if formula is None else partial(_evaluate, formula)
    states = depressions.event(cells["hyetograph"], hours, cells["relief_depth"], horton, change)
    return dict(zip(names, states, strict=True))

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
"""Those for relief that agree with MJ's tables and need only what the event model tracks."""

_CURVE = ("depression_storage", "maximum_storage", "storage_coefficient", "storage_exponent")
_HORTON = ("final_infiltration", "extra_infiltration", "infiltration_decay")
_LEVELS = axis("relative_depth", np.arange(1, 21) / 20, "1", "water level over the relief's depth")


def depression_storage(ds: Data) -> xr.Dataset:
    """The water that a soil surface holds before it sheds any, from `relief_depth`.

    Storage is a·depth^b (MJ eqs 2, 106, 107), and runoff begins at the level of equal cut and fill.
    The regressions come from bare, tilled plots with 100 to 340 mm of relief.

    Needs: `relief_depth`.

    Returns: `depression_storage`, `maximum_storage`, and the curve's coefficient and exponent.

    Source: MJ eqs 2 and 106-108.
    """
    inputs = Inputs(ds)
    return inputs.solve(_estimate, inputs.select(["relief_depth"]), _CURVE)


def _estimate(cells: Cells) -> dict[str, Any]:
    relief = cells["relief_depth"]
    held = depressions.storage_at_runoff(relief), depressions.storage_below(relief, relief)
    return dict(zip(_CURVE, (*held, *depressions.storage_curve(relief)), strict=True))


def measure_depressions(micro_relief: xr.DataArray, dims: Sequence[str] = ("y", "x")) -> xr.Dataset:
    """The depth-storage curve of a plot whose heights (mm) were measured over `dims` .

    Remove any general slope of the plot first.

    Needs: `micro_relief` on a fine grid.

    Returns: the results of `depression_storage` as measured, `relief_depth`, and `stored_water`
    along `relative_depth`.

    Source: MJ eq 1.
    """
    if not set(dims) <= set(micro_relief.dims):
        raise RegionalError(f"The plot's dimensions are {micro_relief.dims}; name two in `dims`")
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
    """MJ's equations 4 to 103 for the change of micro-relief under rain, by equation number.

    `formula` suits `DataFrame.eval`. `verdict` says how each fares against MJ's tables 2-5;
    docs/papers.md explains the symbols and the verdicts.

    Needs: nothing.

    Returns: a DataFrame with a row for each equation.

    Source: MJ eqs 4-103.
    """
    with (resources.files("regional") / "data/depression_regressions.csv").open() as file:
        return pd.read_csv(file, index_col="equation")


def _evaluate(formula: str, **values: Any) -> Any:
    terms = (term.split("*") for term in formula.split())
    return sum(float(number) * prod(values[name] for name in names) for number, *names in terms)


def depression_event(ds: Data, hyetograph: xr.DataArray, regression: int | None = 4) -> xr.Dataset:
    """Infiltration, storage and rainfall excess through one storm, by MJ's event model.

    `hyetograph` is rain along `time`: dates at an even step, or the hour at which each step ends.
    `regression` is the equation by which rain flattens the relief (4, 5 or 44), or None to keep it
    as it is.

    Needs: `relief_depth` and Horton's `final_infiltration`.

    Returns: `rainfall_excess`, `infiltrated_water`, `stored_water` and `relief_depth` at the end of
    each step.

    Source: MJ's event model, with eqs 105-108.
    """
    if regression not in (*EVENT_REGRESSIONS, None):
        raise RegionalError(f"regression must be None or one of {EVENT_REGRESSIONS}")
    if "time" not in hyetograph.coords:
        raise RegionalError("The hyetograph needs a time coordinate, of dates or of hours")
    times = hyetograph["time"].values
    hours = np.diff(times, prepend=0) if times.dtype.kind in "iuf" else 24 * read_clock(times).days
    if not (hours > 0).all():
        raise RegionalError("Times in hours mark the ends of steps: they must rise from above 0")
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

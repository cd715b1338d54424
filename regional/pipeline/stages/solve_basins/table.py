"""Build the table of floods and budgets from the basins' mean inputs and geomorphology."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ....core.arrays import Array
from ....core.intervals import runoff_from_scale, runoff_scale
from ....fields.given import annual_mean
from ....fields.inputs import Prepared
from ....fields.regimes import TERMS
from ....functions.estimate import Methods, as_basins, mean_flows, river_losses
from ....io.read.vectors import STATED
from ....vocabulary.columns import of_variables, parse
from ....vocabulary.status import Status, flag, names
from ... import analyses
from ...columns import combine
from ...recipe import Recipe
from .averaging import Means

_SHARES = {"runoff_fraction": "runoff", "surface_runoff_fraction": "surface_runoff"}
_FIRST = (
    "basin",
    "area",
    "runoff_fraction",
    "runoff_fraction_lower",
    "runoff_fraction_upper",
    "mean_flow",
    "mean_flow_lower",
    "mean_flow_upper",
)


def with_geomorphology(means: Means, measured: pd.DataFrame, methods: Methods) -> Prepared:
    """Assemble the inputs of the flood model, and their flags.

    A value stated for the basin (`stated_<name>`) comes first, then one in [inputs], then a
    measured one. A typical value fills any gap that is left.
    """
    ds, blank = means.inputs, np.full(len(means.covered), np.nan)

    def column(name: str) -> Any:
        return measured[name].to_numpy(float) if name in measured else blank

    fields, stated = {"area": column("area") if "area" in measured else ds["area"].values}, {}
    for name in (*STATED[1:], "flow_length"):
        supplied = column(f"stated_{name}")
        supplied = np.where(np.isnan(supplied), ds[name].values if name in ds else blank, supplied)
        stated[name], fields[name] = (
            ~np.isnan(supplied),
            np.where(np.isnan(supplied), column(name), supplied),
        )
    outranked = stated["stream_length"] & ~stated["flow_length"]
    fields["flow_length"] = np.where(outranked, np.nan, fields["flow_length"])
    if np.isnan(fields["velocity"]).any():
        del fields["velocity"]
    traced = measured["status"].to_numpy() if "status" in measured else 0
    fields["status"] = means.status | (
        traced & ~flag(stated["length_ratio"], Status.typical_ratios)
    )
    basins = ds.assign({name: ("cell", values) for name, values in fields.items()})
    return as_basins(Prepared(basins, {}), methods)


def tabulate(
    means: Means, measured: pd.DataFrame, recipe: Recipe, methods: Methods
) -> pd.DataFrame:
    """Compute the table of results, with one row for each basin.

    `measured` has a row for each basin, and an `area` unless the inputs hold one.
    """
    columns: dict[str, Any] = {}
    status = means.status | (measured["status"].to_numpy() if "status" in measured else 0)
    ds = means.inputs
    if "annual_precipitation" in ds and ("area" in measured or "area" in ds):
        basins = with_geomorphology(means, measured, methods)
        floods, ds = combine(analyses.basin_results(basins, recipe, methods)), basins.dataset
        status = ds["status"].values | floods["status"].values | river_losses(ds).values
        floods = floods.drop_vars("status").where(xr.Variable("cell", has_one_river(status)))
        columns |= {str(name): v.values for name, v in floods.items()}
    columns |= _budget(means)
    if "area" in ds and "runoff" in columns:
        columns |= mean_flows(columns, columns["annual_precipitation"], ds["area"].values)
    for name, values in ds.drop_vars(["status", "yearly_precipitation"], errors="ignore").items():
        if name != "monthly_precipitation" and name not in TERMS:
            columns.setdefault(str(name), annual_mean(values).values)
    given = {
        c: measured[c].to_numpy()
        for c in measured
        if c == "stated_area" or not c.startswith("stated_")
    }
    table = pd.DataFrame(columns | {name: v for name, v in given.items() if name not in columns})
    table = table.assign(status=status.astype(np.int32))
    table["flags"] = table["status"].map(
        {value: " ".join(names(value)) for value in table["status"].unique()}
    )
    first = [name for name in _FIRST if name in table]
    first += sorted(
        of_variables(["flood"], table), key=lambda c: (bool(parse(c).endings), parse(c).number)
    )
    return table[
        [*first, "status", "flags", *(c for c in table if c not in (*first, "status", "flags"))]
    ]


def has_one_river(status: Array) -> Array:
    return status & Status.coastal_strip == 0


def _budget(means: Means) -> dict[str, Any]:
    """Return the columns of each basin's water budget.

    A basin's runoff fraction is its runoff divided by its rain, not a mean of fractions.
    """
    maps = means.maps
    columns = {str(name): v.values for name, v in maps.items() if v.ndim == 1}
    if not columns:
        return {"runoff_fraction": np.full(len(means.covered), np.nan)}
    rain, of_cells = columns["annual_precipitation"], runoff_scale(columns["runoff_fraction"])
    with np.errstate(invalid="ignore", divide="ignore"):
        columns |= {share: columns[depth] / rain for share, depth in _SHARES.items()}
        if "runoff_scenario" in columns:
            wetter = columns["runoff_scenario"] + columns["evapotranspiration_scenario"]
            columns["runoff_fraction_scenario"] = after = columns["runoff_scenario"] / wetter
            columns["runoff_fraction_change"] = after - columns["runoff_fraction"]
    fraction = columns["runoff_fraction"]
    # The basin's interval is as wide as that of its cells.
    for end, outer in (("lower", np.minimum), ("upper", np.maximum)):
        moved = runoff_scale(columns[f"runoff_fraction_{end}"]) + runoff_scale(fraction) - of_cells
        columns[f"runoff_fraction_{end}"] = outer(runoff_from_scale(moved), fraction)
    if "monthly_runoff" in maps:
        columns |= {
            f"monthly_runoff_{k + 1}": month
            for k, month in enumerate(maps["monthly_runoff"].values)
        }
    return columns

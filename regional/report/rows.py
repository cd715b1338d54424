"""Choose the basins and crossings that the report lists, and build their rows."""

import json
from typing import Any

import numpy as np
import pandas as pd

from ..geometry.grids import DEGREES, Grid, Target
from ..vocabulary.columns import flood_periods, parse, with_role
from ..vocabulary.variables import Role

MOST_ROWS = 3000


def is_crossing(basins: pd.DataFrame) -> pd.Series:
    if "line" not in basins:
        return pd.Series(False, basins.index)
    return basins["line"].notna() & (basins["line"] != "")


def listed(basins: pd.DataFrame) -> pd.DataFrame:
    """Give the first basins, and then the crossings with the largest floods, largest first."""
    crossing = is_crossing(basins)
    size = next((f"flood_{label}" for _, label in flood_periods(basins.columns)[::-1]), "area")
    crossings = basins[crossing]
    if size in crossings:
        crossings = crossings.sort_values(size, ascending=False, kind="stable")
    order = [*basins.index[~crossing][:MOST_ROWS], *crossings.index[:MOST_ROWS]]
    return basins.loc[order].reset_index(drop=True)


def rows_of(basins: pd.DataFrame, gauges: pd.DataFrame | None, target: Target) -> Any:
    """Give the columns' names and the rows' values. Every gauge has a row, and they come first.

    `outline` is the number of a row's shape, and `map_x` and `map_y` are the place of a crossing.
    """
    basins = pd.DataFrame(basins).assign(outline=basins.index)
    if gauges is not None:
        seen = gauges[[n for n in gauges if "_left_out" not in parse(n).endings]].set_index("basin")
        order = [*seen.index, *basins["basin"][~basins["basin"].isin(seen.index)]]
        basins = basins.set_index("basin").combine_first(seen).loc[order].reset_index()
    table = basins[["outline", *with_role(Role.PANEL, basins)]]
    if "crossing_lon" in table and isinstance(target, Grid):
        lon, lat = (table[f"crossing_{axis}"].to_numpy(float) for axis in ("lon", "lat"))
        y, x = target.locate(lon, lat, DEGREES)
        table = table.assign(map_x=x, map_y=y)
    table = table.replace([np.inf, -np.inf], np.nan)
    return json.loads(table.to_json(orient="split", index=False, double_precision=5))

"""Add the design hydrographs' columns to a table, and expand them into flow series."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from ....basins.design import Shape, shape_of
from ....core.arrays import Array
from ....vocabulary.columns import flood_periods

ROWS_AT_ONCE = 500_000


def _by_period(table: pd.DataFrame, name: str) -> Array:
    return table[[f"design_{name}_{t}" for _, t in flood_periods(table)]].to_numpy(float).T


def with_design_shapes(table: Any) -> Any:
    if not (periods := flood_periods(table)):
        return table
    shape = shape_of(_by_period(table, "peak"), _by_period(table, "daily_flow"), table)
    columns = {"design_step": np.fmax.reduce(shape.step)}
    for name in ("base_flow", "time_to_peak", "duration", "volume"):
        values = getattr(shape, name)
        columns |= {f"design_{name}_{t}": values[k] for k, (_, t) in enumerate(periods)}
    return table.join(pd.DataFrame(columns, table.index))


def design_series(table: pd.DataFrame) -> Iterator[pd.DataFrame]:
    """Yield the rows of `design_hydrographs.csv`, for some basins at a time."""
    periods = np.array([years for years, _ in flood_periods(table)])
    fields = [_by_period(table, name).T.ravel() for name in Shape._fields[:-1]]
    shape = Shape._make([*fields, np.repeat(table["design_step"].to_numpy(), len(periods))])
    counts = np.nan_to_num(shape.steps + 1).astype(int)
    edges = np.flatnonzero(np.diff(np.cumsum(counts) // ROWS_AT_ONCE)) + 1
    for some in np.split(np.arange(len(counts)), edges):
        series, before = np.repeat(some, counts[some]), np.cumsum(counts[some]) - counts[some]
        own = Shape._make(field[series] for field in shape)
        hour = (np.arange(len(series)) - np.repeat(before, counts[some])) * own.step
        basin, period = np.divmod(series, len(periods))
        columns = {"basin": table["basin"].to_numpy()[basin], "return_period": periods[period]}
        yield pd.DataFrame(columns | {"hour": hour, "flow": own.flow(hour)})

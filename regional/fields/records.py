"""Compute the monthly means of a series and, for precipitation, its storm statistics."""

from functools import partial
from typing import Any

import dask.array as da
import numpy as np
import xarray as xr
from dask.base import tokenize
from dask.highlevelgraph import HighLevelGraph

from ..core import storms
from ..core import tally as sums
from ..core.arrays import Array
from ..vocabulary.status import Status, flag
from .lifting import MONTH, Axis, Cells, core_scale, lift
from .series import Progress, Reducer

SHORT_RECORD = 3 * 360 * 0.95  # days
FEWEST_DAYS = 28
FEWEST_STORMS_FOR_SHAPE = 20


def tally(series: xr.DataArray, reducer: Reducer) -> xr.DataArray:
    """Tally a series, with the dimensions (row, month, ...). Lazy data are read in time order."""
    series = series.transpose("time", ...)
    steps, data = np.arange(series.sizes["time"]), series.data
    if isinstance(data, da.Array):
        values = _fold(data, reducer)
    else:
        values = _finish(reducer, reducer.add(None, data, steps), data.shape[1:])
    return xr.DataArray(values, dims=("row", "month", *series.dims[1:]))


def _finish(reducer: Reducer, progress: Progress, shape: tuple[int, ...]) -> Array:
    return reducer.finish(progress).reshape(reducer.rows, 12, *shape)


def _add(reducer: Reducer, first: int, progress: Progress | None, values: Array) -> Progress:
    return reducer.add(progress, values, np.arange(first, first + len(values)))


def _fold(data: da.Array, reducer: Reducer) -> da.Array:
    """Tally a lazy array with one chain of dask tasks along time for each block of cells."""
    # Each task copies a month's tally, so give it enough time steps to be worth that cost.
    if max(data.chunks[0]) < 16:
        data = data.rechunk({0: 16})
    name, firsts = f"tally-{tokenize(data, reducer)}", np.cumsum((0, *data.chunks[0]))
    graph: dict[Any, Any] = {}
    for block in np.ndindex(*data.numblocks[1:]):
        before = None
        for link in range(data.numblocks[0]):
            key = (f"add-{name}", link, *block)
            graph[key] = (partial(_add, reducer, firsts[link]), before, (data.name, link, *block))
            before = key
        shape = tuple(chunks[i] for chunks, i in zip(data.chunks[1:], block, strict=True))
        graph[name, 0, 0, *block] = (partial(_finish, reducer, shape=shape), before)
    layers = HighLevelGraph.from_collections(name, graph, dependencies=[data])
    return da.Array(layers, name, ((reducer.rows,), (12,), *data.chunks[1:]), dtype=np.float64)


def summarise(tallied: xr.DataArray, reducer: Reducer) -> xr.Dataset:
    """Compute the variables from a tally, with a `status` that flags short or gappy records."""
    name = "monthly_precipitation" if reducer.name == "precipitation" else reducer.name
    results: dict[str, Axis] = {name: MONTH if reducer.clock.has_months else None}
    if reducer.name == "precipitation" and not reducer.clock.has_months:
        results = {"annual_precipitation": None}
    if reducer.rows > sums.MEAN_ROWS:
        results |= dict.fromkeys(("daily_dispersion", "wet_days"))
    if reducer.finds_storms:
        results |= dict.fromkeys(("storm_duration", "storm_count", "storm_depth_shape"))
    solve = partial(_summarise, reducer, next(iter(results)))
    return lift(solve, {"tally": tallied}, results, own_dimensions=("row", "month"))


def _summarise(reducer: Reducer, name: str, cells: Cells) -> dict[str, Any]:
    table, clock = cells["tally"], reducer.clock
    covered, rejected = table[sums.COVERED], table[sums.REJECTED].sum(0) > 0
    days = covered.sum(0)
    mean = table[sums.TOTAL].sum(0) / days
    rain = reducer.name == "precipitation"
    empty = days < (min(FEWEST_DAYS, 0.5 * clock.span) if rain else 1e-9)
    status = flag(empty & rejected, Status.invalid_input) | flag(rejected, Status.rejected_values)
    status |= flag(empty & ~rejected, Status.missing_input)
    if clock.has_months:
        mean = np.where(covered > 0, table[sums.TOTAL] / covered, mean)
        doubt = (covered == 0).any(0) | (rain & (days < SHORT_RECORD))
        status |= flag(doubt & ~empty, Status.short_record)
        status |= flag(rain & (days < 0.8 * clock.span) & ~empty, Status.gappy_record)
    yearly = rain and not clock.has_months
    results = {name: mean * (365.25 if yearly else 1), "status": status}
    if reducer.rows > sums.MEAN_ROWS:
        results |= _daily(table, table[sums.WHOLE_DAYS] if reducer.finds_storms else covered)
    if reducer.finds_storms:
        results |= _sub_daily(table, mean, results["daily_dispersion"], reducer, status)
    return {key: v if key == "status" else v * core_scale(key) for key, v in results.items()}


def _per_year(counts: Array, days: Array) -> Array:
    """Convert counts by month to a yearly rate, weighting each month by its length."""
    rate = np.where(days > 0, counts / days, counts.sum(0) / days.sum(0))
    return (storms.DAYS[:, None] * rate).sum(0)


def _daily(table: Array, days: Array) -> dict[str, Array]:
    """Compute the dispersion of daily rain and the number of wet days in a year.

    The variance is taken within calendar months, so that the seasonal cycle does not inflate it.
    """
    total = table[sums.DAY_SUM]
    scatter = (table[sums.DAY_SQUARES] - total**2 / days) * days / (days - 1)
    usable = days > 1
    variance, mean = (_per_year(np.where(usable, x, 0), days * usable) for x in (scatter, total))
    return {
        "daily_dispersion": np.where(variance > 1e-4 * mean, variance / mean, np.nan),
        "wet_days": _per_year(table[sums.WET_DAYS], days),
    }


def _sub_daily(
    table: Array, monthly: Array, dispersion: Array, reducer: Reducer, status: Array
) -> dict[str, Array]:
    blocks = table[sums.FIRST_STORM_ROW :].reshape(-1, sums.STORM_ROWS, *table.shape[1:])
    chosen = _independent_gap(blocks, monthly) if len(blocks) > 1 else np.zeros(len(status), int)
    block = np.take_along_axis(blocks, chosen[None, None, None], 0)[0]
    count, hours = block[sums.STORMS].sum(0), block[sums.HOURS].sum(0)
    depth = block[sums.DEPTH].sum(0) / count
    shape = depth**2 / (block[sums.DEPTH_SQUARES].sum(0) / count - depth**2)
    # On average, a storm touches one time step more than it lasts. Hourly records are the
    # reference, so subtract only the amount by which a step exceeds one hour.
    duration = hours / count - max(reducer.clock.step - 1, 0)
    yearly = _per_year(block[sums.STORMS], block[sums.WATCHED] / 24)

    changes = table[sums.CHANGES].sum(0)
    spread = (changes >= 10) & (table[sums.CLOCKED_CHANGES].sum(0) >= 0.9 * (changes - 1))
    rain = (storms.DAYS[:, None] * monthly).sum(0)
    duration = np.where(spread, storms.TYPICAL_DURATION, duration)
    from_storms = rain / (yearly * duration) * storms.dispersion_per_intensity(duration)
    few_days = table[sums.WHOLE_DAYS].sum(0) < 0.5 * table[sums.COVERED].sum(0)
    usable_shape = ~spread & (count >= FEWEST_STORMS_FOR_SHAPE) & (shape > 0)
    return {
        "storm_duration": duration,
        "storm_count": np.where(spread, rain / storms.depth_from_dispersion(dispersion), yearly),
        "storm_depth_shape": np.where(usable_shape, np.clip(shape, 0.05, 10), 0.5),
        "daily_dispersion": np.where(few_days & ~spread, from_storms, dispersion),
        "status": status | flag(spread, Status.spread_daily_totals),
    }


def _independent_gap(blocks: Array, monthly: Array) -> Array:
    """Choose the shortest dry gap that separates independent storms (DG 3.2).

    This is the first trial gap at which the rainy season's dry spells have a coefficient of
    variation of at most 1, as in a Poisson process. If there is none, the gap with the least
    variation is chosen.
    """
    season = storms.season_weights(monthly)
    count, total, squares = (
        (season * blocks[:, row]).sum(1)
        for row in (sums.SPELLS, sums.SPELL_HOURS, sums.SPELL_SQUARES)
    )
    variation = np.nan_to_num(squares * count / total**2 - 1, nan=np.inf)
    return np.where((variation <= 1).any(0), (variation <= 1).argmax(0), variation.argmin(0))

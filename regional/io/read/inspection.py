"""Inspect a sample of an input, decide what its values mean, and refuse implausible ones."""

import warnings
from typing import NamedTuple

import numpy as np

from ...core.arrays import Array
from ...core.storms import DAYS
from ...errors import RegionalError
from ...fields.series import Reducer
from ...geometry.grids import Window
from ...vocabulary.missing import is_fill
from ...vocabulary.variables import INPUTS
from .fills import find_false_zeros, find_fills
from .meaning import ask_for_units, check_assumed_millimetres, interpret_values
from .sampling import choose_sample
from .sources import Source, is_gap

DRY = 0.14  # mm a day, or 50 a year


class Sample(NamedTuple):
    """These statistics of a sample are in the input's standard units."""

    low: float
    mean: float
    high: float
    missing: float
    rejected: int
    whole: bool
    wettest_month: float = np.nan
    """This is the rain in mm of the wettest month in the sample."""


def inspect(source: Source) -> Sample:
    """Set the source's conversion and its fill values, and describe a sample of its values."""
    _check_record(source)
    steps, window, whole = choose_sample(source, 48)
    stored = source.stored(steps, *window)
    if source.name in ("flow_direction", "status"):
        return _describe(stored, stored, whole)
    find_fills(source, stored)
    interpret_values(
        source, source.stored(steps, *window) if source.fills.size else stored, window, whole
    )
    try:
        return _check_values(source, steps, window, whole)
    except RegionalError:
        if whole or source.clock is None:
            raise
        return _check_values(source, *choose_sample(source, 720))  # a few steps may all be dry


def _check_record(source: Source) -> None:
    clock = source.clock
    if clock and clock.has_months and source.name == "annual_precipitation":
        raise RegionalError(
            "the time steps are shorter than a year. In the recipe, give this input as "
            "precipitation instead of annual_precipitation"
        )
    if clock and clock.has_months and INPUTS[source.name].seasonal:
        months = len(np.unique(clock.months % 12))
        if months < 12:
            raise RegionalError(
                f"the record is too short: {clock.dates[0]} to {clock.dates[1]} covers only "
                f"{months} of the 12 calendar months. Give at least one full year, and preferably "
                "ten years"
            )


def read_values(source: Source, steps: Array, window: Window) -> tuple[Array, Array, Array]:
    """Read values as they are stored and in standard units, and tell which of them are valid."""
    variable = INPUTS[source.name]
    if source.clock is None:
        stored = source.stored(steps, *window)
        values, (low, high) = source.converted(*window), variable.readable
    else:
        stored, reducer = (
            source.amounts(steps, *window),
            Reducer(source.name, source.clock, source.conversion),
        )
        with np.errstate(over="ignore"):
            values, (low, high, *_) = (
                reducer.convert(stored.reshape(len(steps), -1), steps),
                reducer.limits,
            )
        values = values.reshape(stored.shape)
    return stored, values, (values >= low) & (values <= high)


def _check_values(source: Source, steps: Array, window: Window, whole: bool) -> Sample:
    variable = INPUTS[source.name]
    stored, values, good = read_values(source, steps, window)
    odd = stored[~good & ~is_gap(stored)]
    lone_fill = good.any() and odd.size and (odd == odd[0]).all()
    if odd.size > 0.25 * good.sum() and not lone_fill:
        problem = (
            f"the values are not plausible for {source.name} in '{source.units or variable.units}'"
        )
        raise ask_for_units(problem, source, stored)
    if not good.any():
        if whole:
            raise RegionalError(
                "the input contains no valid values. Check the variable and the period"
            )
        return Sample(np.nan, np.nan, np.nan, 1.0, 0, whole)
    values = np.where(good, values, np.nan)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)
        means = np.nanmean(values, axis=0)
    find_false_zeros(source, means, window)
    check_assumed_millimetres(source, values)
    largest, middle = np.nanmax(means), np.nanmedian(means)
    if variable.usual and (largest < variable.usual[0] or middle > variable.usual[1]):
        problem = (
            f"a typical mean of {middle:.3g} {variable.units} across the data is not plausible "
            f"for {source.name}"
        )
        raise ask_for_units(problem, source, stored)
    if source.name == "precipitation" and largest < DRY:
        source.notes.append(
            "precipitation is below 50 mm a year everywhere. Check the units, unless the region "
            "is a desert"
        )
    return _describe(stored, values, whole)._replace(
        wettest_month=wettest_month(source, values, steps)
    )


def wettest_month(source: Source, rates: Array, steps: Array) -> float:
    clock = source.clock
    if source.name not in ("precipitation", "monthly_precipitation"):
        return np.nan
    if source.kind == "month":
        return float(np.nanmax(rates * DAYS[:, None, None]))
    if clock is None or not clock.has_months or len(steps) < len(source.steps):
        return np.nan
    firsts = np.flatnonzero(np.diff(clock.months, prepend=-1))
    return float(np.add.reduceat(np.nan_to_num(rates) * clock.days[:, None, None], firsts).max())


def _describe(stored: Array, values: Array, whole: bool) -> Sample:
    missing, good = np.isnan(stored) | is_fill(stored), values[np.isfinite(values)]
    if not good.size:
        return Sample(np.nan, np.nan, np.nan, 1.0, 0, whole)
    rejected = int((np.isnan(values) & ~missing).sum())
    mean = float(good.mean(dtype=float))
    return Sample(
        float(good.min()), mean, float(good.max()), float(missing.mean()), rejected, whole
    )

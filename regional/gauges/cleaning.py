"""Screen one station's readings for missing-value codes, and then convert their units.

Recipes, `regional validate` and `estimate` all screen here.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from ..core.arrays import Array
from ..core.parameters import YEAR
from ..core.storms import DAYS
from ..errors import RegionalError
from ..vocabulary import units
from ..vocabulary.flow_units import flow_unit
from ..vocabulary.missing import missing_flows
from .readings import FACTS, Readings

# With one or two readings, a positive value below this is never a missing-value code.
LEAST_CODE = 9999
REGULAR = 0.6  # A series is regular if this share of its steps is within 20% of the median step.


class Step(NamedTuple):
    name: str
    days: float

    @property
    def is_daily_or_finer(self) -> bool:
        return self.days <= 1.1


def step_of(dates: Array) -> Step:
    """Take the time step from the dates. Missing rows do not change it."""
    dates = np.unique(dates[~np.isnat(dates)])
    if len(dates) < 2:
        return Step("single", np.inf)
    steps = np.diff(dates) / np.timedelta64(1, "D")
    days = float(np.median(steps))
    if days < 0.9:
        return Step("hourly" if abs(24 * days - 1) < 0.01 else "sub-daily", days)
    if days <= 1.1:
        return Step("daily", 1.0)
    if days > 200:
        return Step("annual", YEAR / 24)
    if (np.abs(steps / days - 1) <= 0.2).mean() < REGULAR:
        return Step("irregular", days)
    return Step("monthly", DAYS.mean()) if 28 <= days <= 31 else Step(f"{days:.0f}-day", days)


def doubt_about(readings: Readings) -> str:
    """Say why these flows cannot be averaged, or give an empty text."""
    if readings.quantity != "flow" or readings.dates is None:
        return ""
    step = step_of(readings.dates).name
    if step == "annual" and not readings.are_means:
        return "one value a year, which may be a peak or a mean"
    if step == "irregular":
        return "irregular dates, so they may be peaks or spot measurements"
    return ""


def screened(readings: Readings) -> tuple[Array, Array]:
    """Give the values with NaN for each missing-value code, and the places of those codes."""
    values = readings.values
    if readings.quantity in FACTS:
        gaps = values <= (-999 if readings.quantity in ("lon", "lat") else 0)
    else:
        gaps = missing_flows(values)
        if len(values) < 3:
            gaps &= (values < 0) | (values >= LEAST_CODE)
    return np.where(gaps, np.nan, values), np.flatnonzero(gaps)


def _has_two_steps(dates: Array) -> bool:
    """Tell whether a record changes its time step.

    Gaps differ in length, whereas a true time step repeats in consecutive rows.
    """
    steps = np.diff(np.unique(dates)) / np.timedelta64(1, "D")
    repeated = steps[2:][(steps[2:] == steps[1:-1]) & (steps[2:] == steps[:-2])]
    return bool(repeated.size and repeated.max() > 1.5 * repeated.min())


def converted(readings: Readings, values: Array) -> tuple[Array, bool]:
    """Give values in the quantity's own units, and whether a flow is a depth in mm a day."""
    label, quantity = readings.units, readings.quantity
    if not label:
        return values, False
    if quantity in ("area", "runoff", "runoff_fraction"):
        return values * units.conversion(label, quantity).scale, False
    unit = flow_unit(label)
    is_mean = quantity in ("flow", "mean_flow")
    if unit is None or (not is_mean and (unit.is_depth or unit.per)):
        raise RegionalError(
            f"the units '{label}' do not fit a {'flow' if is_mean else 'peak flow'}. Give units "
            'such as "m3/s", "cfs" or "l/s"'
        )
    days: Array | float = 1.0
    if unit.per:
        step = Step("annual", YEAR / 24)
        if quantity == "flow" and readings.dates is not None:
            step = step_of(readings.dates)
            if unit.per == "step" and _has_two_steps(readings.dates):
                raise RegionalError(
                    f"its amounts in '{label}' cover time steps of different lengths. Split the "
                    "record into one file for each length of time step"
                )
        days = DAYS.mean() if unit.per == "month" else step.days
        if step.name == "monthly":
            days = pd.DatetimeIndex(readings.dates).days_in_month.to_numpy()
    return values * unit.scale / days, unit.is_depth

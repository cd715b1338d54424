"""Read a time axis in any calendar: its usual step, and each step's length and month."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from ..errors import RegionalError

Resolution = Literal["sub-daily", "daily", "coarse", "monthly", "annual", "single"]


@dataclass(frozen=True)
class Clock:
    resolution: Resolution
    step: float
    """This is the usual time step, in hours."""
    hours: NDArray[np.float64]
    """These are the time stamps, in hours since the midnight before the first one."""
    days: NDArray[np.float64]
    """This is the length of each step, in days."""
    month_days: NDArray[np.float64]
    """This is the length of the month that each step lies in, in days."""
    months: NDArray[np.int64]
    """These count months since the year 0, so `% 12` gives the calendar month (0 is January)."""
    dates: tuple[str, str]

    @property
    def span(self) -> float:
        """Give the number of days from the start of the first step to the end of the last."""
        return float((self.hours[-1] - self.hours[0]) / 24 + self.days[-1])

    @property
    def has_months(self) -> bool:
        return self.resolution not in ("annual", "single")


def read_clock(times: Any) -> Clock:
    """Describe the time axis `times`, which holds NumPy or cftime dates in ascending order."""
    times = np.asarray(times)
    dated = times.dtype.kind == "M" or (times.size and hasattr(times[0], "calendar"))
    if not dated or not times.size:
        raise RegionalError(
            "its time axis has no dates. Give the axis CF units, such as 'days since 1990-01-01'"
        )
    index = pd.DatetimeIndex(times) if times.dtype.kind == "M" else xr.CFTimeIndex(times)
    hours = np.asarray((index - index[0]).total_seconds(), dtype=float) / 3600
    hours = np.round((hours + index[0].hour + index[0].minute / 60) * 60) / 60
    steps = np.diff(hours)
    if np.isnan(hours).any() or (steps <= 0).any():
        where = index[1:][~(steps > 0)][0]
        raise RegionalError(
            f"its time axis repeats or runs backwards at {where}. Remove the duplicate time steps"
        )
    month_days = np.asarray(index.days_in_month, dtype=float)
    months = np.asarray(index.year * 12 + index.month - 1, dtype=np.int64)
    step = float(np.median(steps)) if steps.size else 24.0
    resolution: Resolution
    if not steps.size:
        resolution, days = "single", np.ones(1)
    elif step > 300 * 24:
        resolution, days = "annual", np.full(hours.size, 365.25)
    elif step > 32 * 24:
        raise RegionalError(
            f"its time step of {step / 24:.0f} days is neither a month nor a year. Use monthly or "
            "annual values"
        )
    elif step >= 28 * 24:
        resolution, days = "monthly", month_days
    # A pentad or dekad lasts until the next one. Before a gap, it has the usual length.
    elif step > 25:
        lengths = np.append(steps, step)
        resolution, days = "coarse", np.where(lengths > 1.6 * step, step, lengths) / 24
    else:
        step = 24.0 if step > 22 else step
        if (steps < 0.75 * step).mean() > 0.01:
            raise RegionalError(
                "its time step changes during the record. Resample it to a constant time step"
            )
        resolution, days = "daily" if step == 24 else "sub-daily", np.full(hours.size, step / 24)
    dates = (str(index[0])[:10], str(index[-1])[:10])
    return Clock(resolution, step, hours, days, month_days, months, dates)

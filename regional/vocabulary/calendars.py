"""What a time axis says: its step, and each step's length and month, in any calendar."""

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
    """Hours in the usual step."""
    hours: NDArray[np.float64]
    """Each stamp, from the midnight before the first."""
    days: NDArray[np.float64]
    """Each step's length."""
    month_days: NDArray[np.float64]
    """The length of each step's month."""
    months: NDArray[np.int64]
    """Months since the year 0, so that `% 12` gives the calendar month from 0."""
    dates: tuple[str, str]

    @property
    def span(self) -> float:
        """Days from the first step's start to the last one's end."""
        return float((self.hours[-1] - self.hours[0]) / 24 + self.days[-1])

    @property
    def has_months(self) -> bool:
        return self.resolution not in ("annual", "single")


def read_clock(times: Any) -> Clock:
    """`times` are NumPy or cftime dates, in rising order."""
    times = np.asarray(times)
    dated = times.dtype.kind == "M" or (times.size and hasattr(times[0], "calendar"))
    if not dated or not times.size:
        raise RegionalError("its time axis holds no dates; give it CF units such as 'days since'")
    index = pd.DatetimeIndex(times) if times.dtype.kind == "M" else xr.CFTimeIndex(times)
    hours = np.asarray((index - index[0]).total_seconds(), dtype=float) / 3600
    hours = np.round((hours + index[0].hour + index[0].minute / 60) * 60) / 60
    steps = np.diff(hours)
    if np.isnan(hours).any() or (steps <= 0).any():
        where = index[1:][~(steps > 0)][0]
        raise RegionalError(f"its time axis repeats or runs backwards at {where}; remove doubles")
    month_days = np.asarray(index.days_in_month, dtype=float)
    months = np.asarray(index.year * 12 + index.month - 1, dtype=np.int64)
    step = float(np.median(steps)) if steps.size else 24.0
    resolution: Resolution
    if not steps.size:
        resolution, days = "single", np.ones(1)
    elif step > 300 * 24:
        resolution, days = "annual", np.full(hours.size, 365.25)
    elif step > 32 * 24:
        raise RegionalError(f"its step of {step / 24:.0f} days is neither a month nor a year")
    elif step >= 28 * 24:
        resolution, days = "monthly", month_days
    elif step > 25:  # pentads and dekads: each runs to the next, or is ordinary before a hole
        lengths = np.append(steps, step)
        resolution, days = "coarse", np.where(lengths > 1.6 * step, step, lengths) / 24
    else:
        step = 24.0 if step > 22 else step
        if (steps < 0.75 * step).mean() > 0.01:
            raise RegionalError("its time step changes along the record; resample it to one step")
        resolution, days = "daily" if step == 24 else "sub-daily", np.full(hours.size, step / 24)
    dates = (str(index[0])[:10], str(index[-1])[:10])
    return Clock(resolution, step, hours, days, month_days, months, dates)

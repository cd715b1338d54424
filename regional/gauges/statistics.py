"""Statistics of one gauge: its mean flow, its annual maxima and their quantiles."""

import numpy as np
import pandas as pd
from scipy.special import gamma

from ..core.simd.tables import Array
from ..core.storms import DAYS

HIGH_FLOW = 0.98  # the quantile of daily flow above which days mark the flood season
SEASON_COVERED = 0.9  # of a year's flood season, for it to give a maximum


def mean_of_months(flows: pd.Series) -> float:
    """Each calendar month at its own weight, so that gaps in one season do not tilt the mean."""
    months = flows.groupby(flows.index.month).mean().reindex(range(1, 13))
    return float(months.to_numpy() @ DAYS / DAYS.sum())


def water_years(dates: pd.DatetimeIndex, first_month: int) -> Array:
    return np.asarray(dates.year + (dates.month >= first_month))


def annual_maxima(daily: pd.Series) -> Array:
    """Of years that begin in the month of least flow, and that saw their flood season."""
    first_month = int(daily.groupby(daily.index.month).mean().idxmin())
    high = (daily >= daily.quantile(HIGH_FLOW)) & (daily > 0)
    season = high.groupby(daily.index.month).mean().reindex(range(1, 13), fill_value=0) + 1e-9
    years = water_years(daily.index, first_month)
    days = daily.groupby([years, daily.index.month]).size().unstack(fill_value=0)
    seen = np.minimum(days.reindex(columns=range(1, 13), fill_value=0) / DAYS, 1)
    return (
        daily.groupby(years).max()[seen @ season >= SEASON_COVERED * season.sum()].to_numpy(float)
    )


def flood_quantiles(peaks: Array, return_periods: Array) -> Array:
    """The generalised extreme value distribution, fitted by L-moments (Hosking et al. 1985)."""
    x, n = np.sort(peaks), len(peaks)
    rank = np.arange(n)
    b0, b1, b2 = (
        np.mean(w * x) for w in (1, rank / (n - 1), rank * (rank - 1) / ((n - 1) * (n - 2)))
    )
    if x[0] == x[-1]:
        return np.full(len(return_periods), b0)
    c = (2 * b1 - b0) / (3 * b2 - b0) - np.log(2) / np.log(3)
    k = 7.8590 * c + 2.9554 * c * c or 1e-9
    scale = (2 * b1 - b0) * k / (gamma(1 + k) * (1 - 2**-k))
    return b0 + scale / k * (gamma(1 + k) - (-np.log1p(-1 / return_periods)) ** k)

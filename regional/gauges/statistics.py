"""Compute the statistics of one gauge: its mean flow, its annual maxima and their quantiles."""

import numpy as np
import pandas as pd
import scipy
from scipy.special import exprel, gamma

from ..core.arrays import Array
from ..core.storms import DAYS

HIGH_FLOW = 0.98  # Days with a flow above this quantile mark the flood season.
SEASON_COVERED = 0.9  # A year gives a maximum only if this share of its flood season was measured.
# A month is rarely read if it has data in at most this share of the best-covered month's years.
RARELY_READ = 0.2
# Rarely read months are left out only if they hold at most this share of the high flows.
MOST_STRAY = 0.4


def mean_of_months(flows: pd.Series) -> float:
    """Average the monthly means by month length, so that gaps in one season cause no bias."""
    months = flows.groupby(flows.index.month).mean().reindex(range(1, 13))
    return float(months.to_numpy() @ DAYS / DAYS.sum())


def water_years(dates: pd.DatetimeIndex, first_month: int) -> Array:
    return np.asarray(dates.year + (dates.month >= first_month))


def _flood_season(daily: pd.Series) -> tuple[pd.Series, int]:
    """Weigh each month by its share of high flows, and choose the first month of the water year.

    Many gauges are read only in the wet season. A month that was read in very few years is left
    out, unless such months hold much of the high flow.
    """
    months = daily.index.month
    high = (daily >= daily.quantile(HIGH_FLOW)) & (daily > 0)
    years = pd.Series(daily.index.year).groupby(months).nunique()
    rare = years.index[years <= RARELY_READ * years.max()]
    usual = ~months.isin(rare) | (high[months.isin(rare)].sum() > MOST_STRAY * high.sum())
    season = high[usual].groupby(months[usual]).mean().reindex(range(1, 13))
    after_a_break = season.notna() & np.roll(season.isna(), 1)
    means = daily[usual].groupby(months[usual]).mean()
    first_month = (means[after_a_break] if after_a_break.any() else means).idxmin()
    return (season + 1e-9).fillna(0), int(first_month)


def annual_maxima(daily: pd.Series) -> Array:
    """Give the highest flow of each water year whose flood season was measured."""
    season, first_month = _flood_season(daily)
    years = water_years(daily.index, first_month)
    days = daily.groupby([years, daily.index.month]).size().unstack(fill_value=0)
    seen = np.minimum(days.reindex(columns=range(1, 13), fill_value=0) / DAYS, 1)
    return (
        daily.groupby(years).max()[seen @ season >= SEASON_COVERED * season.sum()].to_numpy(float)
    )


def one_peak_a_year(rows: pd.DataFrame) -> Array:
    """Give the annual maxima among rows of `peak`, `date` and `year`, either of which may be blank.

    A peak that several files hold counts once. Two annual peaks may share a calendar year, but
    more peaks than years cannot all be annual ones.
    """
    dated = rows["date"].notna()
    once = rows[dated].astype({"date": "datetime64[s]"})
    once = once.groupby(once["date"].dt.floor("D")).agg({"peak": "max", "year": "first"})
    labelled = rows[~dated & rows["year"].notna()]
    if len(labelled) + once["year"].count() == len(once) + (~dated).sum():
        parts = [part[["peak", "year"]] for part in (once, labelled) if len(part)]
        return pd.concat(parts or [once]).groupby("year")["peak"].max().to_numpy()
    peaks, dates = once["peak"], pd.DatetimeIndex(once.index)
    if len(once) and len(once) > dates.year.max() - dates.year.min() + 2:
        quietest = int(np.bincount(dates.month, minlength=13)[1:].argmin()) + 1
        peaks = peaks.groupby(water_years(dates, quietest)).max()
    by_year = labelled.groupby("year")["peak"].max()
    years = pd.to_numeric(by_year.index.astype(str).str[:4], errors="coerce")
    others = by_year[~years.isin(dates.year)], rows["peak"][~dated & rows["year"].isna()]
    return np.concatenate([peaks, *others])


def _gev_shape(skewness: float) -> float:
    """Solve the GEV's L-skewness for its shape k, which is negative for a heavy tail."""

    def misfit(k: float) -> float:
        ratio = np.log(3) * exprel(-k * np.log(3)) / (np.log(2) * exprel(-k * np.log(2)))
        return 2 * ratio - 3 - np.clip(skewness, -0.99, 0.99)

    return scipy.optimize.brentq(misfit, -1, 20, xtol=1e-12)


def flood_quantiles(peaks: Array, return_periods: Array) -> Array:
    """Give the flood of each return period from a generalised extreme value distribution.

    The distribution is fitted by L-moments (Hosking et al. 1985).
    """
    x, n = np.sort(peaks), len(peaks)
    rank = np.arange(n)
    b0, b1, b2 = (
        np.mean(w * x) for w in (1, rank / (n - 1), rank * (rank - 1) / ((n - 1) * (n - 2)))
    )
    if x[0] == x[-1]:
        return np.full(len(return_periods), b0)
    k = _gev_shape(2 * (3 * b2 - b0) / (2 * b1 - b0) - 3)
    k = k if abs(k) > 1e-7 else 1e-7  # The formulas below divide by k.
    scale = (2 * b1 - b0) * k / (gamma(1 + k) * (1 - 2**-k))
    return b0 + scale / k * (gamma(1 + k) - (-np.log1p(-1 / return_periods)) ** k)

"""From rows of observations, of whatever kind, to one row of statistics for each gauge.

Rows have a `basin`, and any of: a `date` with a `flow` (m³/s) or a `depth` (mm a day); an annual
`peak`, with its `year` or `date`; the `STATISTICS` and `flood_<T>`; and what is in `KNOWN`.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from ..core.simd.tables import Array
from ..errors import RegionalError
from .errors import floods_in
from .statistics import annual_maxima, flood_quantiles, mean_of_months, water_years

STATISTICS = ("runoff_fraction", "runoff", "mean_flow")
KNOWN = ("lon", "lat", "area", "years", "peaks")
KINDS = ("instantaneous", "daily")
FEWEST_FOR_A_CURVE, FEWEST_FOR_A_MEDIAN = 10, 3  # annual maxima
FILLS_NOTE = "Negative and fill values are taken as gaps"
_NINES = (999, 999.9, 999.99, 9999, 9999.9, 99999, 999999)
_FITTED_PERIODS = (2, 5, 10, 25, 50, 100)


@dataclass
class Observed:
    table: pd.DataFrame
    """By gauge, with `flood_years`, and in `maxima` any that its floods were fitted to."""
    notes: list[str]


@dataclass
class _Gauge:
    name: str
    stated: dict[str, object] = field(default_factory=dict)
    series: dict[tuple[str, str], list[pd.Series]] = field(
        default_factory=lambda: defaultdict(list)
    )
    peaks: dict[str, list[pd.DataFrame]] = field(default_factory=lambda: defaultdict(list))


def listed(names: Sequence[object], most: int = 5) -> str:
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(map(str, names[:most])) + more


def other_kind(peaks: str) -> str:
    return KINDS[1 - KINDS.index(peaks)]


def flood_name(years: float) -> str:
    return "flood_" + np.format_float_positional(float(years), 6, trim="-").replace(".", "p")


def summarise(parts: Iterable[pd.DataFrame], periods: Sequence[float], peaks: str) -> Observed:
    """Fit floods at `periods` too. `peaks` is the kind that is wanted, and is assumed if unsaid."""
    gauges: dict[str, _Gauge] = {}
    remarks: dict[str, list[str]] = defaultdict(list)
    for part in parts:
        _check(part)
        for name, rows in part.groupby(part["basin"].astype(str), sort=False):
            gauge = gauges.setdefault(name.lower().lstrip("0"), _Gauge(name))
            _add(gauge, rows, peaks, remarks)
    fitted = np.union1d(_FITTED_PERIODS, [years for years in periods if years > 1])
    rows = {g.name: _statistics(g, fitted, peaks, remarks) for g in gauges.values()}
    table = pd.DataFrame(list(rows.values()), index=list(rows))
    table = table.reindex(
        columns=list(dict.fromkeys([*KNOWN, *STATISTICS, "flood_years", "maxima", *table]))
    )
    if table.drop(columns=[*KNOWN, "flood_years", "maxima"]).isna().all(axis=None):
        why = "".join(f"{what}: {listed(names)}. " for what, names in remarks.items())
        raise RegionalError(
            f"it has no observations. {why}Name a column runoff_fraction, runoff, mean_flow, "
            "flood_100 or peak, or give a date and a flow"
        )
    notes = [f"{what}: {listed(list(dict.fromkeys(names)))}" for what, names in remarks.items()]
    return Observed(table.assign(peaks=table["peaks"].astype(object).fillna(peaks)), notes)


def _check(rows: pd.DataFrame) -> None:
    if "basin" not in rows:
        raise RegionalError("it has no column for the basins' names. Name one 'basin'")
    if "peaks" in rows and (odd := set(rows["peaks"].dropna()) - set(KINDS)):
        raise RegionalError(f"'{odd.pop()}' is no kind of peaks; write instantaneous or daily")
    if "runoff_fraction" in rows and (rows["runoff_fraction"].dropna() > 1.5).mean() > 0.5:
        raise RegionalError(
            "runoff_fraction looks like a percentage; name it 'runoff_fraction (%)'"
        )


def fill_values(values: Array) -> Array:
    """Negative ones, and rows of nines that recur or stand far above all else."""
    nines = np.isin(values.round(4), _NINES) | (values > 1e7)
    usual = np.max(values, where=~nines & (values >= 0), initial=0)
    return (values < 0) | (
        nines & ((values > 2 * usual) | (nines.sum() > max(3, len(values) / 200)))
    )


def _measured(values: pd.Series, name: str, remarks: dict[str, list[str]]) -> pd.Series:
    if (gaps := fill_values(values.to_numpy(float))).any():
        remarks[FILLS_NOTE].append(name)
    return values.mask(gaps)


def _add(gauge: _Gauge, rows: pd.DataFrame, peaks: str, remarks: dict[str, list[str]]) -> None:
    for name in rows.columns.intersection(KNOWN):
        if len(values := rows[name].dropna()):
            gauge.stated.setdefault(name, values.iloc[0])
    for name in [*rows.columns.intersection(STATISTICS), *floods_in(rows.columns).names]:
        if count := rows[name].count():
            gauge.stated.setdefault(name, rows[name].mean())
            if name in STATISTICS and rows[name].nunique() > 1:  # a row for each year
                gauge.stated.setdefault("years", count)
    if "peak" in rows:
        rows = rows.assign(peak=_measured(rows["peak"], gauge.name, remarks)).dropna(subset="peak")
        kinds = rows["peaks"].fillna(peaks) if "peaks" in rows else np.full(len(rows), peaks)
        for kind, alike in rows.groupby(kinds):
            gauge.peaks[kind].append(alike)
    for name in rows.columns.intersection(["flow", "depth"]) if "date" in rows else ():
        values = _measured(rows[name], gauge.name, remarks).set_axis(pd.DatetimeIndex(rows["date"]))
        step = values.index.unique().sort_values().diff().median() / pd.Timedelta(days=1)
        pace = "daily" if step <= 1.1 else "annual" if step > 300 else "monthly"
        gauge.series[name, pace].append(values.dropna().astype(np.float32))


def _statistics(
    gauge: _Gauge, periods: Array, peaks: str, remarks: dict[str, list[str]]
) -> dict[str, Any]:
    """What was stated outranks what the records give."""
    found: dict[str, Any] = {}
    maxima = {kind: _one_a_year(pd.concat(rows)) for kind, rows in gauge.peaks.items()}
    for (name, pace), parts in gauge.series.items():
        values = pd.concat(parts).astype(float)
        values = values.groupby(values.index.floor("D")).mean()
        years = len(values) / {"daily": 365.25, "annual": 1}.get(pace, np.nan)
        years = values.index.to_period("M").nunique() / 12 if pace == "monthly" else years
        mean = values.mean() if pace == "annual" else mean_of_months(values)
        if np.isnan(mean):
            remarks["No mean flow, since a calendar month was never measured"].append(gauge.name)
        elif years > found.get("years", 0):
            found = {"mean_flow": mean} if name == "flow" else {"runoff": 365.25 * mean}
            found["years"] = round(years, 1)
        if (name, pace) == ("flow", "daily") and len(values):
            maxima.setdefault("daily", annual_maxima(values))
    stated = {"flood_years": gauge.stated.get("years", np.nan)} | gauge.stated
    if not maxima or floods_in(stated).names:
        return found | stated
    kind = max(
        maxima, key=lambda k: (k == peaks and len(maxima[k]) >= FEWEST_FOR_A_CURVE, len(maxima[k]))
    )
    record = maxima[kind]
    if len(record) >= FEWEST_FOR_A_CURVE:
        found |= dict(zip(map(flood_name, periods), flood_quantiles(record, periods), strict=True))
    elif len(record) >= FEWEST_FOR_A_MEDIAN:
        found["flood_2"] = np.median(record)
    else:
        remarks[f"No floods, for want of {FEWEST_FOR_A_MEDIAN} whole years"].append(gauge.name)
    return found | stated | {"peaks": kind, "flood_years": len(record), "maxima": record}


def _one_a_year(rows: pd.DataFrame) -> Array:
    """Two annual peaks may share a calendar year; more peaks than years are not annual ones."""
    if "year" in rows and rows["year"].notna().all():
        return rows.groupby("year")["peak"].max().to_numpy()
    if "date" not in rows or rows["date"].isna().any():
        return rows["peak"].to_numpy()
    rows = rows.drop_duplicates(["date", "peak"])
    dates = pd.DatetimeIndex(rows["date"])
    if len(rows) <= dates.year.max() - dates.year.min() + 2:
        return rows["peak"].to_numpy()
    quietest = int(np.bincount(dates.month, minlength=13)[1:].argmin()) + 1
    return rows.groupby(water_years(dates, quietest))["peak"].max().to_numpy()

"""Turn the readings of each station into one row of statistics."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from ..core.arrays import Array
from ..errors import RegionalError, naming
from .cleaning import Step, converted, doubt_about, screened, step_of
from .description import describe_peaks, describe_series
from .errors import floods_in
from .readings import FACTS, STATISTICS, Readings, flood_name, listed
from .statistics import annual_maxima, flood_quantiles, mean_of_months, one_peak_a_year

FEWEST_FOR_A_CURVE, FEWEST_FOR_A_MEDIAN = 10, 3  # Both count annual maxima.
_FITTED_PERIODS = (2, 5, 10, 25, 50, 100)
_ABOUT = (*FACTS, "peaks", "flood_years", "maxima", "floods_are_depths", "unitless", "as_read")
Remarks = dict[str, list[str]]
"""This maps each remark to the stations that it is about."""


@dataclass
class Observed:
    table: pd.DataFrame
    """A row for each gauge. Beside its statistics it has these columns:

    `maxima` holds the annual maxima that its floods were fitted to, and `flood_years` counts them.
    `floods_are_depths` is true if both are in mm a day. `unitless` names the file whose flows
    were taken as m³/s for want of units. `as_read` describes the record for people to check.
    """
    notes: list[str]


@dataclass
class _Gauge:
    name: str
    stated: dict[str, Any] = field(default_factory=dict)
    series: dict[tuple[Step, bool], list[pd.Series]] = field(
        default_factory=lambda: defaultdict(list)
    )
    """The series are grouped by time step, and by whether their values are depths."""
    peaks: dict[str, list[pd.DataFrame]] = field(default_factory=lambda: defaultdict(list))
    units: dict[str, None] = field(default_factory=dict)


def summarise(
    stations: Mapping[str, Sequence[Readings]], periods: Sequence[float], peaks: str
) -> Observed:
    """Compute a row of statistics for each station.

    Floods are fitted at the standard return periods and at `periods`. `peaks` is the kind of peak
    that the run gives. Peaks of unknown kind are assumed to be of that kind.
    """
    remarks: Remarks = defaultdict(list)
    fitted, rows = np.union1d(_FITTED_PERIODS, [years for years in periods if years > 1]), {}
    for name, all_readings in stations.items():
        gauge = _Gauge(name)
        for readings in all_readings:
            with naming(f"station {name}"):
                _add(gauge, readings, peaks, remarks)
        rows[name] = _statistics(gauge, fitted, peaks, remarks)
    table = pd.DataFrame(list(rows.values()), index=list(rows))
    table = table.reindex(columns=list(dict.fromkeys([*_ABOUT, *STATISTICS, *table])))
    notes = [f"{what}: {listed(list(dict.fromkeys(names)))}" for what, names in remarks.items()]
    if table.drop(columns=list(_ABOUT)).isna().all(axis=None):
        raise RegionalError(
            "it has no observations that can be used. "
            f"{''.join(f'{note}. ' for note in notes)}Give a column named runoff_fraction, "
            "runoff, mean_flow, flood_100 or peak, or give a date column and a flow column"
        )
    if (table["runoff_fraction"].dropna() > 1.5).mean() > 0.5:
        raise RegionalError(
            "the values of runoff_fraction look like percentages. If they are, rename the column "
            "to 'runoff_fraction (%)'"
        )
    return Observed(table.assign(peaks=table["peaks"].astype(object).fillna(peaks)), notes)


def _add(gauge: _Gauge, readings: Readings, peaks: str, remarks: Remarks) -> None:
    if doubt := doubt_about(readings):
        remarks[f"The flows of these gauges were not used, because they have {doubt}"].append(
            gauge.name
        )
        return
    quantity, (values, codes) = readings.quantity, screened(readings)
    if codes.size and quantity not in FACTS:
        example = ""
        if quantity not in ("flow", "peak") and readings.lines is not None:
            fault = "is negative" if readings.values[codes[0]] < 0 else "is a fill value"
            example = f" (line {readings.lines[codes[0]]} {fault})"
        remarks["Negative values and fill values were treated as missing at these gauges"].append(
            gauge.name + example
        )
    values, is_depth = converted(readings, values)
    if not (known := ~np.isnan(values)).any():
        return
    if quantity not in (*FACTS, "runoff", "runoff_fraction"):
        gauge.units[readings.units or ("m3/s" if readings.units is None else "m3/s (assumed)")] = (
            None
        )
        if readings.units == "":
            gauge.stated.setdefault("unitless", readings.source)
    if quantity == "flow":
        assert readings.dates is not None
        series = pd.Series(values, pd.DatetimeIndex(readings.dates))[
            known & ~np.isnat(readings.dates)
        ]
        gauge.series[step_of(readings.dates), is_depth].append(series)
    elif quantity == "peak":
        rows = pd.DataFrame({"peak": values, "date": readings.dates, "year": readings.years})
        gauge.peaks[readings.peaks or peaks].append(rows[known])
    elif quantity in FACTS:
        gauge.stated.setdefault(quantity, values[known][0])
    else:
        name, scale = ("runoff", 365.25) if is_depth else (quantity, 1)
        gauge.stated.setdefault(name, scale * values[known].mean())
        if quantity in STATISTICS and np.ptp(values[known]):  # Each row is taken as one year.
            gauge.stated.setdefault("years_of_means", known.sum())
        if quantity.startswith("flood") and readings.peaks:
            gauge.stated.setdefault("peaks", readings.peaks)


def _joined_series(gauge: _Gauge) -> list[tuple[Step, bool, pd.Series]]:
    """Join the series that have the same time step, and list the finest first.

    Daily and finer series are joined as daily means. A day that several files hold counts once.
    """
    paces: dict[tuple[bool, str], list[tuple[Step, pd.Series]]] = defaultdict(list)
    for (step, is_depth), parts in sorted(gauge.series.items(), key=lambda item: item[0][0].days):
        if step.name != "single":
            pace = "daily" if step.is_daily_or_finer else step.name
            paces[is_depth, pace] += [(step, p.groupby(p.index.floor("D")).mean()) for p in parts]
    joined = []
    for (is_depth, _), pairs in paces.items():
        by_day = pd.concat([part for _, part in pairs]).groupby(level=0)
        values = by_day.mean()
        twice = by_day.size() > 1
        if twice.sum() > 10 and (by_day.max() > 1.5 * by_day.min())[twice].mean() > 0.25:
            raise RegionalError(
                f"two records of the station {gauge.name} disagree on the same dates. One record "
                "may belong to another station, or it may hold water levels. Leave that record "
                "out, or give the name of its station"
            )
        joined.append((pairs[0][0], is_depth, values))
    return joined


def _statistics(gauge: _Gauge, periods: Array, peaks: str, remarks: Remarks) -> dict[str, Any]:
    """Compute the statistics of one gauge. A stated value overrides one from its records."""
    found: dict[str, Any] = {}
    maxima = {kind: one_peak_a_year(pd.concat(rows)) for kind, rows in gauge.peaks.items()}
    as_read, depths = dict[str, Any](), False
    for step, is_depth, values in _joined_series(gauge):
        years = round(len(values) * max(step.days, 1) / 365.25, 1)
        mean = values.mean() if step.name == "annual" else mean_of_months(values)
        if np.isnan(mean):
            remarks[
                (
                    "These gauges have no mean flow, because at least one calendar month was "
                    "never measured"
                )
            ].append(gauge.name)
        elif years > found.get("years", 0):
            found = {"runoff": 365.25 * mean} if is_depth else {"mean_flow": mean}
            found["years"] = years
        as_read = as_read or describe_series(values, step, is_depth)
        if step.is_daily_or_finer and "daily" not in maxima:
            maxima["daily"], depths = annual_maxima(values), is_depth
    if not as_read and gauge.peaks:
        as_read = describe_peaks(pd.concat(rows for kind in gauge.peaks.values() for rows in kind))
    stated = {"flood_years": gauge.stated.get("years", np.nan)} | gauge.stated
    if "years_of_means" in stated:
        stated = {"years": stated.pop("years_of_means")} | stated
    found["as_read"] = as_read | {"units": ", ".join(gauge.units)}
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
        remarks[
            (
                "These gauges have no flood statistics, because they have fewer than "
                f"{FEWEST_FOR_A_MEDIAN} complete years"
            )
        ].append(gauge.name)
    found["floods_are_depths"] = depths and kind == "daily"
    return found | stated | {"peaks": kind, "flood_years": len(record), "maxima": record}

"""Describe each gauge's record as it was read, so that people can spot a misreading."""

from typing import Any

import numpy as np
import pandas as pd

from .cleaning import Step
from .errors import floods_in

POINTS = 120  # The plot of a record has at most this many points.


def describe_series(values: pd.Series, step: Step, is_depth: bool) -> dict[str, Any]:
    """Describe the period, time step and gaps of a series, and give the points of its plot.

    `values` has at most one value a day. Each point is the highest value in its interval of time.
    """
    days = (values.index - values.index[0]).days.to_numpy()
    expected = round(days[-1] / max(step.days, 1)) + 1
    points = min(POINTS, expected)
    stretch = np.round(days / max(days[-1], 1) * (points - 1)).astype(int)
    return {
        "period": f"{values.index[0]:%Y-%m-%d} to {values.index[-1]:%Y-%m-%d}",
        "step": step.name,
        "gaps": max(1 - len(values) / expected, 0),
        "plot": values.groupby(stretch).max().reindex(range(points)).to_numpy(),
        "plot_units": "mm/day" if is_depth else "m³/s",
    }


def describe_peaks(rows: pd.DataFrame) -> dict[str, Any]:
    years = pd.to_numeric(rows["year"].astype(str).str[:4], errors="coerce")
    years = years.fillna(pd.to_datetime(rows["date"]).dt.year)
    if years.isna().any():
        return {"step": "peaks", "plot": rows["peak"].to_numpy()[:POINTS], "plot_units": "m³/s"}
    first, last = int(years.min()), int(years.max())
    by_year = rows["peak"].groupby(years.to_numpy(int)).max().reindex(range(first, last + 1))
    return {
        "period": f"{first} to {last}",
        "step": "peaks",
        "gaps": max(1 - len(rows.drop_duplicates()) / len(by_year), 0),
        "plot": by_year.to_numpy()[-POINTS:],
        "plot_units": "m³/s",
    }


def describe_gauges(observed: pd.DataFrame) -> list[dict[str, Any]]:
    """Give for each gauge the texts that `regional check` and the report show, and its plot."""
    floods, described = floods_in(observed.columns).names, []
    for name, gauge in observed.iterrows():
        read = gauge["as_read"]
        means = {"mean_flow": " m³/s", "runoff": " mm a year", "runoff_fraction": " of the rain"}
        mean = [_short(gauge[key]) + unit for key, unit in means.items() if pd.notna(gauge[key])]
        stated = [f"{key} {_short(gauge[key])}" for key in floods if pd.notna(gauge[key])]
        described.append(
            {
                "gauge": name,
                "period": read.get("period", ""),
                "step": read.get("step", "statistics" if mean or stated else "no record"),
                "units": read["units"],
                "gaps": f"{read['gaps']:.0%}" if "gaps" in read else "",
                "mean": mean[0] if mean else "none",
                "maxima": _maxima(gauge) or (f"{', '.join(stated)} m³/s" if stated else "none"),
                "plot": read.get("plot", np.zeros(0)),
                "plot_units": read.get("plot_units", ""),
            }
        )
    return described


def _maxima(gauge: pd.Series) -> str:
    if not np.ndim(maxima := gauge["maxima"]) or not len(maxima):
        return ""
    low, median, high = map(_short, np.quantile(maxima, [0, 0.5, 1]))
    units = "mm/day" if gauge["floods_are_depths"] else "m³/s"
    return f"{len(maxima)} {gauge['peaks']}, {low} to {high} {units}, median {median}"


def _short(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"

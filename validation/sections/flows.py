"""Dry and wet years, and the course of runoff through the year."""

from pathlib import Path

import numpy as np

import regional
from manual.markdown import table
from regional.core.arrays import Array
from regional.core.calibration import Calibration
from regional.gauges.scores import score

from ..fitting import each_kind, predict_years, using
from ..sets import YEARS, Gauges, title
from ..study import Study


def _years(study: Study) -> str:
    gauges, rows = study.runoff.having(YEARS), []
    predicted = study.fits.predict(gauges, "blocks", predict_years)
    parts = {title(c): gauges.country == c for c in np.unique(gauges.country)}
    for year, all_ours, all_seen in zip(("dry", "wet"), predicted, gauges.year_ratios, strict=True):
        for name, part in (parts | {"both": slice(None)}).items():
            ours, seen = all_ours[part], all_seen[part]
            figures = seen.mean(), ours.mean(), score(ours, seen, False)["rmse"], seen.std()
            rows.append([f"{year}, {name} ({len(seen)})", *(f"{x:.3f}" for x in figures)])
    heads = ["observed mean", "predicted mean", "RMSE of the model", "RMSE of the benchmark"]
    return table(["1-in-10 year / mean year", *heads], rows)


def _monthly_runoff(gauges: Gauges, fitted: Calibration) -> Array:
    with using(fitted):
        return each_kind(
            gauges, lambda ds, _: regional.seasonal_balance(ds)["monthly_runoff"].values
        )


def _months(study: Study) -> str:
    rows, names = [], [f"flow_mm_s{month:02}" for month in range(1, 13)]
    known = study.runoff.having(names)
    for country in ("india", "chile"):
        gauges = known.take(known.country == country)
        seen, ours = (
            gauges.observed[names].to_numpy().T,
            study.fits.predict(gauges, "blocks", _monthly_runoff),
        )
        seen, ours = seen / seen.sum(0), ours / ours.sum(0)
        efficiency = 1 - ((ours - seen) ** 2).mean(0) / seen.var(0)
        early = (seen.argmax(0) - ours.argmax(0) + 6) % 12 - 6
        peak, low = (
            f"{np.median(f(ours, 0)):.1%} and {np.median(f(seen, 0)):.1%}" for f in (np.max, np.min)
        )
        timing = f"{(np.abs(early) <= 1).mean():.0%}", f"{early.mean():+.1f}"
        rows.append(
            [f"{title(country)} ({len(early)})", f"{np.median(efficiency):.2f}", *timing, peak, low]
        )
    heads = [
        "median NSE",
        "basins with the peak within one month",
        "months by which the peak is early",
        "highest month, predicted and observed",
    ]
    return table(["Country", *heads, "lowest month, predicted and observed"], rows)


def fields(study: Study, images: Path) -> dict[str, str]:
    return {"years": _years(study), "months": _months(study)}

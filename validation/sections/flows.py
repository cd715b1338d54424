"""Dry and wet years, and the course of runoff through the year."""

from collections.abc import Callable
from pathlib import Path

import numpy as np
import xarray as xr

import regional
from manual.markdown import table
from regional.core.simd.tables import Array
from regional.gauges.scores import score

from ..fitting import using
from ..sets import Gauges, title
from ..study import Study


def _left_out(study: Study, gauges: Gauges, solve: Callable[[xr.Dataset], Array]) -> Array:
    """From the constants that were fitted without the gauges' one country."""
    with using(study.fits.without[gauges.country[0]]):
        return solve(gauges.inputs.drop_vars("canopy_density"))


def _year_ratios(ds: xr.Dataset) -> Array:
    years = regional.yield_frequency(ds, (0.1, 0.9), method="seasonal")["annual_yield"]
    return (years / regional.seasonal_balance(ds)["runoff"]).values


def _years(study: Study) -> str:
    rows, names = [], ["dry_year_runoff_10", "wet_year_runoff_10"]
    known = study.runoff.take(study.runoff.observed[names].notna().all(axis=1).to_numpy())
    for country in ("brazil", "chile"):
        gauges = known.take(known.country == country)
        seen = gauges.observed[names].to_numpy().T / gauges.observed["runoff"].to_numpy()
        for year, ours, ratio in zip(
            ("dry", "wet"), _left_out(study, gauges, _year_ratios), seen, strict=True
        ):
            found = score(ours, ratio, False)
            figures = (
                ratio.mean(),
                ours.mean(),
                found["rmse"],
                ratio.std(),
                np.corrcoef(ours, ratio)[0, 1],
            )
            rows.append(
                [f"{title(country)}, {year} ({len(ratio)})", *(f"{x:.2f}" for x in figures)]
            )
    heads = ["observed", "ours", "our RMSE", "RMSE of the best constant", "correlation"]
    return table(["1-in-10 year over the mean", *heads], rows)


def _monthly_runoff(ds: xr.Dataset) -> Array:
    return regional.seasonal_balance(ds)["monthly_runoff"].values


def _months(study: Study) -> str:
    rows, names = [], [f"flow_mm_s{month:02}" for month in range(1, 13)]
    known = study.runoff.take(study.runoff.observed[names].notna().all(axis=1).to_numpy())
    for country in ("india", "chile"):
        gauges = known.take(known.country == country)
        seen, ours = gauges.observed[names].to_numpy().T, _left_out(study, gauges, _monthly_runoff)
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
        "peak within a month",
        "months early",
        "highest month, ours and observed",
    ]
    return table(["Shares of the year's runoff", *heads, "lowest month"], rows)


def fields(study: Study, images: Path) -> dict[str, str]:
    return {"years": _years(study), "months": _months(study)}

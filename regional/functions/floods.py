"""The T-year flood of a basin."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from ..core.arrays import Array
from ..core.calibration import calibration
from ..core.intervals import Errors, flood_interval
from ..core.papers import hydrograph
from ..errors import RegionalError, check_choice
from ..fields.catchments import Found, choose_phi_index, choose_philip, choose_seasonal
from ..fields.inputs import Data
from ..fields.land import choose_soil
from ..fields.lifting import Cells, axis
from ..vocabulary.status import Status, flag

METHODS = ("exact", "published", "phi_index", "seasonal")
DAILY_METHODS = ("exact", "seasonal")
SERIES = ("annual_maximum", "exceedance")
PEAKS = {"instantaneous": 0.0, "daily": 24.0}  # hours over which the flow is averaged
AREA_RANGE = (10.0, 5000.0)  # km², for the papers' methods
SEASONAL_AREA_RANGE = (10.0, 50_000.0)


def flood_frequency(
    ds: Data,
    return_periods: Sequence[float] = (2, 10, 100),
    method: str = "exact",
    soil: str = "auto",
    series: str = "annual_maximum",
    *,
    moisture: str = "mean",
    peaks: str = "instantaneous",
) -> xr.Dataset:
    """Peak discharge along `return_period`, derived from storms, soil and stream network.

    `method` is one of:
    - "exact": the paper's storm model, integrated without approximation;
    - "published": its eq 4.26b, which falls short of that model;
    - "phi_index": a constant loss rate, `phi_index` in `ds` or else from the water balance;
    - "seasonal": ours, with seasons, snow and a growing source area. It scores best on gauges.

    `soil` is as for `water_balance`, but that "auto" takes the climax soil when the only soil comes
    from texture, which mean storms seldom outrun. "seasonal" never uses the climax soil. `series`
    is "annual_maximum" or "exceedance". With `moisture="distribution"`, "exact" and "published" are
    integrated over the beta distribution of soil moisture before storms (DG eq 4.34).

    `peaks` is "instantaneous", or "daily" for the greatest mean of the same hydrograph over 24
    hours, which is what records of daily flow hold. The papers' "published" and "phi_index" give
    only the first.

    Needs: `area`, rain and evaporation. Typical values stand in for `stream_length`, `length_ratio`
    and `kinematic_parameter`, and for `terrain_slope`, which only "seasonal" uses.

    Returns: `flood`, `flood_lower` and `flood_upper`, in m³/s.

    Source: DG chapter 4; "seasonal" is ours, see docs/theory.md.
    """
    check_choice("flood method", method, METHODS)
    check_choice("series", series, SERIES)
    check_choice("moisture", moisture, ("mean", "distribution"))
    check_choice("kind of peak", peaks, PEAKS)
    if peaks == "daily" and method not in DAILY_METHODS:
        raise RegionalError('peaks="daily" goes with the methods exact and seasonal')
    periods = checked_periods(return_periods, series)
    varying = moisture == "distribution"
    if varying and method not in ("exact", "published"):
        raise RegionalError('moisture="distribution" goes with the methods exact and published')
    if method == "seasonal" and soil == "climax":
        raise RegionalError('The seasonal method needs a real soil; use soil="auto"')
    inputs, soil = choose_soil(ds, soil, floods=method != "seasonal")
    if method == "seasonal":
        soil, chosen = (
            soil.replace("climax", "loam"),
            choose_seasonal(inputs, calibration(), PEAKS[peaks]),
        )
    elif method == "phi_index":
        chosen = choose_phi_index(inputs, soil)
    else:
        chosen = choose_philip(inputs, method, soil, varying, PEAKS[peaks])
    areas = SEASONAL_AREA_RANGE if method == "seasonal" else AREA_RANGE
    errors = calibration().errors[f"flood_{method}"]
    solve = partial(_solve, chosen.build, periods, series == "annual_maximum", errors, areas)
    own = axis("return_period", periods, "year", "return period")
    results = dict.fromkeys(("flood", "flood_lower", "flood_upper"), own)
    attrs = {"method": method, "soil": soil, "series": series, "peaks": peaks}
    return inputs.solve(solve, chosen.fields, results, **attrs)


def checked_periods(return_periods: Any, series: str = "exceedance") -> Array:
    periods, least = np.atleast_1d(return_periods), 1 if series == "annual_maximum" else 0
    usable = periods.dtype.kind in "iuf" and periods.ndim == 1 and periods.size > 0
    if not usable or not ((periods > least) & (periods <= 1e6)).all():
        raise RegionalError(
            f"Return periods must be years above {least} and up to a million, not {return_periods}"
        )
    return periods


def _solve(
    floods_of: Callable[[Cells], Found],
    periods: Array,
    annual_maximum: bool,
    errors: Errors,
    areas: tuple[float, float],
    cells: Cells,
) -> dict[str, Any]:
    (floods, status, covariates, wet_part), area = floods_of(cells), cells["area"]
    flood = hydrograph.discharge(floods.peaks(periods, annual_maximum), area)
    if wet_part:  # frequent floods come from there, but a rare storm makes dry land flood too
        own, share = wet_part
        flood = np.fmax(
            flood, hydrograph.discharge(own.peaks(periods, annual_maximum), share * area)
        )
    lower, upper = flood_interval(flood, periods, errors, errors.width(covariates))
    status = status | flag((flood == 0).any(0), Status.no_flood)
    status |= flag((area < areas[0]) | (area > areas[1]), Status.area_out_of_range)
    return {"flood": flood, "flood_lower": lower, "flood_upper": upper, "status": status}

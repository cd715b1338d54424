"""Fit the seasonal methods to the gauges, through the public functions."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any
from unittest import mock

import numpy as np
import xarray as xr
from scipy.optimize import least_squares, minimize_scalar

import regional
from regional.core import storms
from regional.core.arrays import Array
from regional.core.calibration import Calibration
from regional.core.seasonal import regime, year

from .sets import YEARS, Gauges

# Each constant's start, which is the same for every fit, and its bounds.
RUNOFF = {
    "evaporation": (0.9, 0.5, 1.3),
    "cold_limit": (0, -5, 10),
    "root_depth": (500, 30, 1500),
    "concentration": (1, 0, 3),
    "quick_flow": (0.3, 0, 0.8),
    "snow_storage": (10, 1, 100),
    "thinning": (0.2, 0, 0.6),
    "advection": (0.1, 0, 0.3),
}
FLOOD = {
    "contributing": (0.3, 0.03, 1),
    "storage": (1, 0.02, 8),
    "dryness": (3, 0, 7),
    "warmth": (0.1, 0, 0.25),
    "duration": (3, 1, 12),
    "tail": (0.1, 0.01, 0.3),
    "area": (0.2, 0, 0.5),
    "spell": (10, 0, 30),
    "spell_demand": (1, 0, 2),
    "wet_day_trust": (0.5, 0, 0.7),  # more gains under 0.001, and producers' counts differ
    "steepness": (0.2, 0, 0.6),
    "wetness": (0.1, 0, 0.5),
    "permeability": (0.3, 0, 1),
    "continentality": (0.3, 0, 1),
    "monsoon": (0.5, 0, 1.5),
    "burst_warmth": (0.5, 0, 1.5),
    "delay": (0.3, 0, 1),
}
MEAN_OF_GUMBEL = 0.112  # the mean lies this share of the way from the 2-year to the 10-year flood
GROWTH_WEIGHT = 2.0  # of the error in Q100/Q2, beside that in each flood


@contextmanager
def using(fitted: Calibration) -> Iterator[None]:
    with mock.patch("regional.core.calibration.stored", lambda: fitted):
        yield


def each_kind(gauges: Gauges, solve: Callable[[xr.Dataset, str], Array]) -> Array:
    """`solve(inputs, peaks)` for basins with a canopy and without, and for each kind of peak."""
    ds, peaks, parts = gauges.inputs, gauges.observed["peaks"].to_numpy(), []
    leafy = ds.get("canopy_density", ds["area"] * np.nan).notnull().values
    for has_canopy, kind in sorted(set(zip(leafy, peaks, strict=True))):
        these = np.flatnonzero((leafy == has_canopy) & (peaks == kind))
        part = ds.isel(basin=these).drop_vars(
            [] if has_canopy else "canopy_density", errors="ignore"
        )
        parts.append((these, solve(part, kind)))
    order = np.argsort(np.concatenate([these for these, _ in parts]))
    return np.concatenate([values for _, values in parts], axis=-1)[..., order]


def predict(gauges: Gauges, fitted: Calibration) -> Array:
    """As `gauges.values`."""

    def solve(ds: xr.Dataset, peaks: str) -> Array:
        if gauges.kind == "runoff":
            return regional.seasonal_balance(ds)["runoff_fraction"].values
        return regional.flood_frequency(ds, method="seasonal", peaks=peaks)["flood"].values

    with using(fitted):
        return each_kind(gauges, solve)


def mean_flood(peaks: Array) -> Array:
    return peaks[0] + MEAN_OF_GUMBEL * (peaks[1] - peaks[0])


def _runoff_misfit(gauges: Gauges, predicted: Array) -> Array:
    """In each country's own spread, as NSE has it. A few basins shed more than their recorded
    rain allows, so errors beyond twice that spread count for less."""
    spread = gauges.observed.groupby("country")["runoff_fraction"].transform("std").to_numpy()
    error = (predicted - gauges.values) / spread
    return error / (1 + (error / 2) ** 2) ** 0.25


def _flood_misfit(gauges: Gauges, predicted: Array) -> Array:
    errors = np.log10(predicted / gauges.values)
    only_mean = np.log10(mean_flood(predicted) / gauges.observed["flood_mean"].to_numpy())
    errors[0] = np.where(np.isnan(errors[0]), only_mean, errors[0])
    return np.vstack([errors, GROWTH_WEIGHT * (errors[-1] - errors[0])])


def fit(gauges: Gauges, fitted: Calibration) -> Calibration:
    """The constants of the gauges' kind, with the rest as in `fitted`."""
    kind: Any
    kind, table, misfit = {
        "runoff": (year.Constants, RUNOFF, _runoff_misfit),
        "floods": (regime.Constants, FLOOD, _flood_misfit),
    }[gauges.kind]
    start, low, high = np.array([table[name] for name in kind._fields], np.float64).T

    def trial(values: Any) -> Calibration:
        return replace(fitted, **{gauges.kind: kind(*values)})

    def residuals(shares: Array) -> Array:
        errors = misfit(gauges, predict(gauges, trial(low + (shares - 1) * (high - low))))
        return np.nan_to_num(errors * np.sqrt(gauges.weights)).ravel()

    # From 1 to 2 over each range, so that the steps of the derivatives are alike.
    begun = 1 + (start - low) / (high - low)
    found = least_squares(residuals, begun, bounds=(1, 2), diff_step=3e-4, ftol=2e-4, x_scale=0.1)
    return trial(float(f"{x:.3g}") for x in low + (found.x - 1) * (high - low))


def wet_day_factor(daily: xr.Dataset, monthly: xr.Dataset) -> float:
    """From rain alone: the dispersion that daily records show, over what their wet days imply."""
    measured = regional.storm_statistics(daily["precipitation"])["daily_dispersion"]
    counted = regional.storm_statistics(monthly["precipitation"], wet_days=monthly["wet_days"])
    implied = counted["storm_intensity"] * storms.dispersion_per_intensity(storms.TYPICAL_DURATION)
    return round(float((measured / implied).median()), 3)


def predict_years(gauges: Gauges, fitted: Calibration) -> Array:
    """As `gauges.year_ratios`."""

    def solve(ds: xr.Dataset, _: str) -> Array:
        years = regional.yield_frequency(ds, (0.1, 0.9), method="seasonal")["annual_yield"]
        return (years / regional.seasonal_balance(ds)["runoff"]).values

    with using(fitted):
        return each_kind(gauges, solve)


def fit_interannual_variability(gauges: Gauges, fitted: Calibration) -> Calibration:
    """To dry over mean and mean over wet, which both lie between 0 and 1."""
    gauges, turned = gauges.having(YEARS), np.array([[1], [-1]])

    def misfit(interannual_variability: float) -> float:
        ours = predict_years(
            gauges, replace(fitted, interannual_variability=interannual_variability)
        )
        return float(np.mean((ours**turned - gauges.year_ratios**turned) ** 2))

    best = minimize_scalar(misfit, bounds=(0, 0.2), options={"xatol": 2e-3})
    return replace(fitted, interannual_variability=round(float(best.x), 3))

"""Compute the residuals of the uncorrected model at gauges, and their sampling variances.

The residuals are on transformed scales, on which their variance is roughly constant.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..core.arrays import Array
from ..core.intervals import runoff_from_scale, runoff_scale
from ..core.papers.floods import storm_chance
from ..vocabulary.columns import flood_periods

NINETY = 1.645  # Each end of a 90% interval is this many standard deviations from the middle.
USUAL_YEARS = 30.0  # This length is assumed for a record whose length is not given.
# This is the standard deviation of one year's runoff fraction, on the angular scale.
RUNOFF_SCATTER = 0.1
FLOOD_SCATTER = 0.25  # This is the standard deviation of log10 of one year's flood.
# Beyond a gauge's own return periods, its log10 flood residual is less certain. This is the
# standard deviation that is added for each unit of the Gumbel reduced variate.
DRIFT = 0.06


def reduced_variate(periods: Any, annual_maximum: bool = True) -> Array:
    """Give the Gumbel reduced variate of each return period.

    On this scale, the floods of the annual maximum series and of the partial duration series lie on
    one curve.
    """
    return -np.log(storm_chance(np.asarray(periods, float), 1, annual_maximum))


class Quantity(NamedTuple):
    """A quantity names the columns of the runoff fraction or of the floods, and their scale."""

    names: list[str]
    to_scale: Callable[[Any], Any]
    from_scale: Callable[[Any], Any]
    reduced_variates: Array | None = None

    def scaled(self, table: Any, end: str = "") -> Array:
        """Give the quantity's columns on the transformed scale, with shape (names, places)."""
        return np.array(
            [self.to_scale(np.asarray(table[name + end], float)) for name in self.names]
        )

    def half_widths(self, table: Any) -> tuple[Array, Array, Array]:
        """Give the interval's lower and upper half-widths, and the implied standard deviation."""
        middle = self.scaled(table)
        down, up = middle - self.scaled(table, "_lower"), self.scaled(table, "_upper") - middle
        # An interval of the runoff fraction may be cut short at 0 or 1.
        half = np.maximum(down, up) if self.reduced_variates is None else (down + up) / 2
        return down, up, half / NINETY

    def noise(self, years: Any) -> Array:
        """Give the sampling variance for records of `years` years, with shape (names, places)."""
        years = np.atleast_1d(np.nan_to_num(years, nan=USUAL_YEARS)).clip(0.5)
        if self.reduced_variates is None:
            return (0.01**2 + RUNOFF_SCATTER**2 / years)[None]
        tail = 1.2 + 0.3 * np.maximum(self.reduced_variates - reduced_variate(2), 0)[:, None] ** 2
        return 0.01**2 + FLOOD_SCATTER**2 * tail / years


def _log10(values: Array) -> Array:
    return np.log10(np.where(values > 0, values, np.nan))


RUNOFF = Quantity(["runoff_fraction"], runoff_scale, runoff_from_scale)


def floods_in(columns: Any, annual_maximum: bool = True) -> Quantity:
    periods = flood_periods(columns)
    reduced_variates = reduced_variate([years for years, _ in periods], annual_maximum)
    return Quantity(
        [f"flood_{label}" for _, label in periods],
        _log10,
        partial(np.power, 10.0),
        reduced_variates,
    )


def runoff_errors(observed: pd.DataFrame, uncorrected: pd.DataFrame) -> tuple[Array, Array]:
    """Give the residuals of the runoff fraction and their variances.

    Both have shape (1, gauges). The residual is NaN where a gauge has no observed runoff.
    """
    return RUNOFF.scaled(observed) - RUNOFF.scaled(uncorrected), RUNOFF.noise(
        observed["years"].to_numpy(float)
    )


def flood_errors(
    floods: Quantity, observed: pd.DataFrame, uncorrected: pd.DataFrame
) -> tuple[Array, Array]:
    """Give the flood residuals and their variances at the run's return periods.

    The gauges may have other return periods. Beyond a gauge's own range, its nearest residual is
    used with a larger variance.
    """
    seen, wanted = floods_in(observed.columns), floods.reduced_variates
    assert wanted is not None and seen.reduced_variates is not None
    errors, noise = np.full((2, len(wanted), len(observed)), np.nan)
    if not (seen.names and floods.names):
        return errors, noise
    theirs, ours = seen.scaled(observed), floods.scaled(uncorrected)
    points = np.union1d(seen.reduced_variates, wanted)
    variances = seen._replace(reduced_variates=points).noise(
        observed["flood_years"].to_numpy(float)
    )
    for k in range(len(observed)):
        found = _along(points, seen.reduced_variates, theirs[:, k]) - _along(
            points, wanted, ours[:, k]
        )
        if (known := np.isfinite(found)).any():
            own = points[known]
            beyond = np.abs(wanted - wanted.clip(own[0], own[-1]))
            errors[:, k] = np.interp(wanted, own, found[known])
            noise[:, k] = np.interp(wanted, own, variances[known, k]) + (DRIFT * beyond) ** 2
    return errors, noise


def observed_floods(floods: Quantity, observed: pd.DataFrame) -> dict[str, Array]:
    """Interpolate the observed floods to the run's return periods.

    The result is NaN outside the range of each gauge's own return periods.
    """
    seen = floods_in(observed.columns)
    assert floods.reduced_variates is not None and seen.reduced_variates is not None
    theirs = seen.scaled(observed).reshape(len(seen.names), len(observed)).T
    curves = np.array(
        [_along(floods.reduced_variates, seen.reduced_variates, each) for each in theirs]
    )
    return dict(zip(floods.names, 10**curves.T, strict=True))


def _along(at: Array, reduced_variates: Array, curve: Array) -> Array:
    """Interpolate a flood frequency curve between its points, and give NaN beyond them."""
    known = np.isfinite(curve)
    if not known.any():
        return np.full(len(at), np.nan)
    reduced_variates, curve = reduced_variates[known], curve[known]
    inside = (at > reduced_variates[0] - 0.02) & (at < reduced_variates[-1] + 0.02)
    return np.where(inside, np.interp(at, reduced_variates, curve), np.nan)

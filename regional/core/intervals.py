"""Compute 90% intervals from the errors at gauges, wider where those errors were larger."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from .arrays import Real
from .seasonal.weather import Descriptors

SCORED_PERIODS = (2, 10, 100)


class Errors(NamedTuple):
    """This describes the distribution of the residuals, which are observed minus predicted.

    They are on the angular scale for runoff, and in log10 for floods.
    """

    ends: Any
    """These are the 5% and 95% quantiles where every error covariate is 0.

    Floods have one pair for each of the `SCORED_PERIODS`.
    """
    widening: Mapping[str, float] = {}
    """The logarithm of the width grows by this much for a unit of each covariate."""

    def width(self, covariates: Mapping[str, Real]) -> Real:
        return np.exp(sum(rate * covariates[name] for name, rate in self.widening.items()))


def error_covariates(
    climate: Descriptors, monthly_rain: bool, no_slope: Real = 1.0
) -> dict[str, Real]:
    """Give the error covariates, which measure how hard a place is to predict.

    Each is clipped to the range that the gauges cover.
    """
    return {
        "dryness": np.clip(-np.log(climate.wetness), -0.7, 1.2),
        "snow": np.minimum(climate.snow_fraction, 0.6),
        "concentration": np.minimum(climate.concentration, 1.2),
        "no_temperature": np.isnan(climate.temperature),
        "no_months": not monthly_rain,
        "no_slope": no_slope,
    }


def flood_error_covariates(
    climate: Descriptors, monthly_rain: bool, no_slope: Real, no_storms: Real, area: Real
) -> dict[str, Real]:
    own = {"no_storms": no_storms, "smallness": np.clip(np.log10(100 / area), 0, 2)}
    return error_covariates(climate, monthly_rain, no_slope) | own


def runoff_scale(fraction: Real) -> Real:
    """Apply the angular transform, which makes the error variance of a fraction about constant."""
    return np.arcsin(np.sqrt(np.clip(fraction, 0, 1)))


def runoff_from_scale(angle: Real) -> Real:
    return np.sin(np.clip(angle, 0, np.pi / 2)) ** 2


def runoff_interval(fraction: Real, errors: Errors, width: Real = 1.0) -> tuple[Real, Real]:
    """Give the 90% interval of a runoff fraction, widened if needed to contain the estimate."""
    # This is sin²(angle + error), expanded for speed, since it runs on every cell of every map.
    held = np.clip(fraction, 0, 1)
    sine, cosine = np.sqrt(held), np.sqrt(1 - held)
    low, high = (np.clip(end * width, -1.5, 1.5) for end in errors.ends)
    lower = np.maximum(sine * np.cos(low) + cosine * np.sin(low), 0) ** 2
    upper = 1 - np.maximum(cosine * np.cos(high) - sine * np.sin(high), 0) ** 2
    return np.minimum(lower, fraction), np.maximum(upper, fraction)


def flood_interval(
    flood: Real, return_periods: Real, errors: Errors, width: Real = 1.0
) -> tuple[Real, Real]:
    """Give the 90% interval of floods of shape (periods, cells).

    The log10 errors are interpolated between the scored return periods. Beyond 100 years, the
    100-year errors are used. A flood of 0 has no interval.
    """
    low, high = (
        np.interp(np.log(return_periods)[:, None], np.log(SCORED_PERIODS), side) * width
        for side in np.transpose(errors.ends)
    )
    flood = np.where(flood > 0, flood, np.nan)
    return flood * 10 ** np.minimum(low, 0), flood * 10 ** np.maximum(high, 0)

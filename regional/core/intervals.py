"""90% intervals from the errors met at gauges, wider where those errors were larger."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from .seasonal.weather import Descriptors
from .simd.maths import Real

SCORED_PERIODS = (2, 10, 100)


class Errors(NamedTuple):
    """Of observed less predicted: on the angular scale for runoff, and in log10 for floods."""

    ends: Any
    """The 5% and 95% points where every covariate is 0; for floods, at each scored period."""
    widening: Mapping[str, float] = {}
    """The logarithm of the width grows by this much for a unit of each covariate."""

    def width(self, covariates: Mapping[str, Real]) -> Real:
        return np.exp(sum(rate * covariates[name] for name, rate in self.widening.items()))


def error_covariates(
    climate: Descriptors, monthly_rain: bool, no_slope: Real = 1.0
) -> dict[str, Real]:
    """What makes a place hard to predict. Each is held within what the gauges span."""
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
    """The angular transform, on which errors of a share are about equally wide everywhere."""
    return np.arcsin(np.sqrt(np.clip(fraction, 0, 1)))


def runoff_from_scale(angle: Real) -> Real:
    return np.sin(np.clip(angle, 0, np.pi / 2)) ** 2


def runoff_interval(fraction: Real, errors: Errors, width: Real = 1.0) -> tuple[Real, Real]:
    """The 90% interval, widened where need be to hold the estimate itself."""
    # sin²(angle + error), expanded, since this runs on every cell of every map.
    held = np.clip(fraction, 0, 1)
    sine, cosine = np.sqrt(held), np.sqrt(1 - held)
    low, high = (np.clip(end * width, -1.5, 1.5) for end in errors.ends)
    lower = np.maximum(sine * np.cos(low) + cosine * np.sin(low), 0) ** 2
    upper = 1 - np.maximum(cosine * np.cos(high) - sine * np.sin(high), 0) ** 2
    return np.minimum(lower, fraction), np.maximum(upper, fraction)


def flood_interval(
    flood: Real, return_periods: Real, errors: Errors, width: Real = 1.0
) -> tuple[Real, Real]:
    """The same for floods of shape (periods, cells), from errors of log10 at the scored periods.

    Beyond 100 years the 100-year errors stand in. A flood of 0 has no interval.
    """
    low, high = (
        np.interp(np.log(return_periods)[:, None], np.log(SCORED_PERIODS), side) * width
        for side in np.transpose(errors.ends)
    )
    flood = np.where(flood > 0, flood, np.nan)
    return flood * 10 ** np.minimum(low, 0), flood * 10 ** np.maximum(high, 0)

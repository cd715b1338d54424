"""The fitted constants and the left-out errors, as `python -m validation` writes them."""

import json
from dataclasses import dataclass
from functools import cache
from importlib import resources
from typing import Any

import numpy as np

from .seasonal import balance as seasonal
from .seasonal import floods as seasonal_floods
from .simd.maths import Real

SCORED_PERIODS = (2, 10, 100)


@dataclass(frozen=True)
class Calibration:
    runoff: seasonal.Constants
    floods: seasonal_floods.Constants
    wet_day_factor: float
    """Daily dispersion as records show it, over what the pulse model makes of wet days."""
    intervals: dict[str, Any]
    """By method, the 5% and 95% points of observed less predicted, on the scales below."""


@cache
def calibration() -> Calibration:
    stored = json.loads((resources.files("regional") / "data/calibration.json").read_text())
    return Calibration(
        seasonal.Constants(**stored["runoff"]),
        seasonal_floods.Constants(**stored["floods"]),
        stored["wet_day_factor"],
        stored["intervals"],
    )


def runoff_scale(fraction: Real) -> Real:
    """The angular transform, on which errors of a share are about equally wide everywhere."""
    return np.arcsin(np.sqrt(np.clip(fraction, 0, 1)))


def runoff_from_scale(angle: Real) -> Real:
    return np.sin(np.clip(angle, 0, np.pi / 2)) ** 2


def runoff_interval(fraction: Real, errors: Any) -> tuple[Real, Real]:
    """The 90% interval, widened where need be to hold the estimate itself."""
    # sin²(angle + error), expanded, since this runs on every cell of every map.
    held = np.clip(fraction, 0, 1)
    sine, cosine = np.sqrt(held), np.sqrt(1 - held)
    low, high = errors
    lower = np.maximum(sine * np.cos(low) + cosine * np.sin(low), 0) ** 2
    upper = 1 - np.maximum(cosine * np.cos(high) - sine * np.sin(high), 0) ** 2
    return np.minimum(lower, fraction), np.maximum(upper, fraction)


def flood_interval(flood: Real, return_periods: Real, errors: Any) -> tuple[Real, Real]:
    """The same for floods of shape (periods, cells), from errors of log10 at the scored periods.

    Beyond 100 years the 100-year errors stand in. A flood of 0 has no interval.
    """
    low, high = (
        np.interp(np.log(return_periods)[:, None], np.log(SCORED_PERIODS), side)
        for side in np.transpose(errors)
    )
    flood = np.where(flood > 0, flood, np.nan)
    return flood * 10 ** np.minimum(low, 0), flood * 10 ** np.maximum(high, 0)

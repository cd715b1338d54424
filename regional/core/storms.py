"""The Poisson train of rectangular storms, and its parameters from coarse records (DG 3.2)."""

from typing import NamedTuple

import numpy as np
from scipy.special import lambertw

from .arrays import Real
from .parameters import MONTH_DAYS, YEAR

TYPICAL_DURATION = 7.0
"""This duration is in hours.

Hourly gauges across the United States give 5 to 9. Daily totals cannot determine it.
"""

TYPICAL_SHAPE = 0.5  # This is the shape parameter of the gamma distribution of storm depth.
WET_DAY = 0.1  # A wet day has at least this much rain in cm, unless another threshold is given.
DAYS = np.array(MONTH_DAYS)


class Rain(NamedTuple):
    """This holds what is known of a place's rain before its storms are counted."""

    total: Real  # This is the annual total.
    season: Real
    duration: Real  # This is the mean storm duration.


def season_weights(monthly_rate: Real) -> Real:
    """Weigh how much each month belongs to the rainy season, for rates of shape (12, cells).

    The weight is 1 at or above 0.4 times the year's mean rate, and 0 at or below 0.1 times.
    """
    mean = (DAYS[:, None] * monthly_rate).sum(0) / DAYS.sum()
    return np.clip((monthly_rate / mean - 0.1) / 0.3, 0, 1)


def dispersion_per_intensity(duration: Real, step: float = 24.0) -> Real:
    """Give the variance-to-mean ratio of rain in a step, for storms of unit mean intensity."""
    y = step / duration
    return 4 * duration**2 * (y - 1 + np.exp(-y)) / step


def depth_from_dispersion(dispersion: Real, duration: Real = TYPICAL_DURATION) -> Real:
    """Give the mean storm depth at which daily totals have this ratio of variance to mean."""
    return duration * dispersion / dispersion_per_intensity(duration)


def count_from_spacing(rain: Rain, between: Real) -> Real:
    return rain.season / (rain.duration + between)


def count_from_intensity(rain: Rain, intensity: Real) -> Real:
    return rain.total / (intensity * rain.duration)


def count_from_dispersion(rain: Rain, dispersion: Real) -> Real:
    return rain.total / depth_from_dispersion(dispersion, rain.duration)


def count_from_wet_days(rain: Rain, wet_days: Real) -> Real:
    """Estimate the number of storms in a year from the number of wet days.

    Within the season, P(dry day) = exp(-(24 + tr)·rate).
    """
    wet_share = np.minimum(24 * wet_days / rain.season, 0.99)
    return rain.season * (-np.log1p(-wet_share) / (24 + rain.duration))


def wet_days_at_one_millimetre(rain: Real, wet_days: Real, threshold: Real) -> Real:
    """Convert a count of days above `threshold` to a count of days above 1 mm.

    Daily depths are assumed to follow a Weibull distribution of shape 1/2.
    """
    mean = rain / np.maximum(wet_days, 1e-9)
    reach = -2 * lambertw(-np.minimum(np.sqrt(threshold / (2 * mean)), 0.3678)).real
    scale = np.maximum(mean / 2 * np.exp(-reach), threshold / 4)
    return wet_days * np.exp(np.sqrt(threshold / scale) - np.sqrt(WET_DAY / scale))


def typical_depth(rain: Real) -> Real:
    """Give a typical storm depth from the annual rain alone: 1.05 cm at 100 cm a year."""
    return 0.105 * np.sqrt(rain)


def tempered_depth(counted: Real, rain: Real, trust: float) -> Real:
    """Shrink a storm depth `counted` from wet days towards the typical depth, and limit it.

    The reason is that producers' counts for one place differ by up to a factor of two.
    """
    typical = typical_depth(rain)
    return typical * np.clip(counted / typical, 1 / 4, 4) ** trust


def storm_rates(rain: Rain, count: Real) -> tuple[Real, Real, Real]:
    """Give the storm count nu, the time between storms tb, and the mean intensity mi.

    Where rain hardly stops, tb is kept at or above a tenth of the storm duration.
    """
    between = np.maximum(np.minimum(rain.season, YEAR) / count - rain.duration, 0.1 * rain.duration)
    return count, between, rain.total / (count * rain.duration)

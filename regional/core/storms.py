"""The Poisson train of rectangular storms, and its parameters from coarse records (DG 3.2)."""

from typing import NamedTuple

import numpy as np
from scipy.special import lambertw

from .parameters import MONTH_DAYS, YEAR
from .simd.maths import Real

TYPICAL_DURATION = 7.0
"""Hours. Hourly gauges across the United States give 5 to 9; daily totals cannot tell."""

TYPICAL_SHAPE = 0.5  # of the gamma distribution of storm depth
WET_DAY = 0.1  # cm: the least rain of a wet day, unless its count says otherwise
DAYS = np.array(MONTH_DAYS)


class Rain(NamedTuple):
    """What is known of a place's rain before its storms are counted."""

    total: Real  # in a year
    season: Real
    duration: Real  # of the mean storm


def season_weights(monthly_rate: Real) -> Real:
    """How far each month belongs to the rainy season, for rates of shape (12, cells).

    Wholly at 0.4 of the year's mean rate and above, and not at all at 0.1 and below.
    """
    mean = (DAYS[:, None] * monthly_rate).sum(0) / DAYS.sum()
    return np.clip((monthly_rate / mean - 0.1) / 0.3, 0, 1)


def dispersion_per_intensity(duration: Real, step: float = 24.0) -> Real:
    """Variance over mean of the rain in a step, for storms of unit mean intensity."""
    y = step / duration
    return 4 * duration**2 * (y - 1 + np.exp(-y)) / step


def depth_from_dispersion(dispersion: Real, duration: Real = TYPICAL_DURATION) -> Real:
    """The mean storm depth that gives daily totals this ratio of variance to mean."""
    return duration * dispersion / dispersion_per_intensity(duration)


def count_from_spacing(rain: Rain, between: Real) -> Real:
    return rain.season / (rain.duration + between)


def count_from_intensity(rain: Rain, intensity: Real) -> Real:
    return rain.total / (intensity * rain.duration)


def count_from_dispersion(rain: Rain, dispersion: Real) -> Real:
    return rain.total / depth_from_dispersion(dispersion, rain.duration)


def count_from_wet_days(rain: Rain, wet_days: Real) -> Real:
    """From P(dry day) = exp(-(24 + tr)·rate) within the season."""
    wet_share = np.minimum(24 * wet_days / rain.season, 0.99)
    return rain.season * (-np.log1p(-wet_share) / (24 + rain.duration))


def wet_days_at_one_millimetre(rain: Real, wet_days: Real, threshold: Real) -> Real:
    """From the days above another `threshold`, for daily depths that are Weibull of shape 1/2."""
    mean = rain / np.maximum(wet_days, 1e-9)
    reach = -2 * lambertw(-np.minimum(np.sqrt(threshold / (2 * mean)), 0.3678)).real
    scale = np.maximum(mean / 2 * np.exp(-reach), threshold / 4)
    return wet_days * np.exp(np.sqrt(threshold / scale) - np.sqrt(WET_DAY / scale))


def typical_depth(rain: Real) -> Real:
    """Of a storm, when only the annual rain is known: 1.05 cm at 100 cm a year."""
    return 0.105 * np.sqrt(rain)


def tempered_depth(counted: Real, rain: Real, trust: float) -> Real:
    """A depth `counted` from wet days, drawn towards the typical one and held near it.

    Producers' counts for one place differ by up to a factor of two.
    """
    typical = typical_depth(rain)
    return typical * np.clip(counted / typical, 1 / 4, 4) ** trust


def storm_rates(rain: Rain, count: Real) -> tuple[Real, Real, Real]:
    """nu, tb and mi. tb is held to a tenth of the storm's duration where rain hardly stops."""
    between = np.maximum(np.minimum(rain.season, YEAR) / count - rain.duration, 0.1 * rain.duration)
    return count, between, rain.total / (count * rain.duration)

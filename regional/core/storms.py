"""The Poisson train of rectangular storms, and its parameters from coarse records (DG 3.2)."""

from typing import NamedTuple

import numpy as np

from .parameters import MONTH_DAYS, YEAR
from .simd.maths import Real

TYPICAL_DURATION = 7.0
"""Hours. Hourly gauges across the United States give 5 to 9; daily totals cannot tell."""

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


def typical_count(rain: Rain) -> Real:
    """When only the annual rain is known: a mean storm of 1.05 cm at 100 cm a year."""
    return rain.total / (0.105 * np.sqrt(rain.total))


def storm_rates(rain: Rain, count: Real) -> tuple[Real, Real, Real]:
    """nu, tb and mi. tb is held to a tenth of the storm's duration where rain hardly stops."""
    between = np.maximum(np.minimum(rain.season, YEAR) / count - rain.duration, 0.1 * rain.duration)
    return count, between, rain.total / (count * rain.duration)

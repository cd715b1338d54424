"""The Poisson train of rectangular storms, and its parameters from coarse records (DG 3.2)."""

import numpy as np

from .parameters import MONTH_DAYS, YEAR
from .simd.maths import Real

TYPICAL_DURATION = 7.0
"""Hours. Hourly gauges across the United States give 5 to 9; daily totals cannot tell."""

DAYS = np.array(MONTH_DAYS)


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


def storm_rate_from_wet_days(wet_share: Real, duration: Real) -> Real:
    """Storms an hour, from P(dry day) = exp(-(24 + tr)·rate)."""
    return -np.log1p(-np.minimum(wet_share, 0.99)) / (24 + duration)


def prior_storm_depth(rain: Real) -> Real:
    """A mean storm depth (cm) when only the annual rain is known: 1.05 cm at 100 cm a year."""
    return 0.105 * np.sqrt(rain)


def time_between(season: Real, storm_count: Real, duration: Real) -> Real:
    """tb, held to a tenth of the storm's duration where rain hardly stops."""
    return np.maximum(np.minimum(season, YEAR) / storm_count - duration, 0.1 * duration)

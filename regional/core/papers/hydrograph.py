"""The geomorphoclimatic unit hydrograph, and the peak that one storm makes (DG chapters 2, 4)."""

import numpy as np

from ..arrays import Real
from ..simd.compiler import equation
from ..simd.maths import maximum, minimum, power, some, sqrt

PEAK = 0.871
RISE = 0.585
TYPICAL_ROUGHNESS = 0.04  # Manning's n of a natural channel
WIDTH_COEFFICIENT = 1.5
WIDTH_EXPONENT = 0.45


def discharge(rate: Real, area: Real) -> Real:
    """Convert a runoff rate in cm/h over an area in km² to a discharge in m³/s."""
    return rate * area / 0.36


def length_from_area(area: Real) -> Real:
    """Give a typical length (km) of the highest-order stream: half the length by Hack's law."""
    return 0.7 * area**0.57


def areal_reduction(duration: Real, area: Real) -> Real:
    """Give the areal reduction factor: the mean rain over a basin, divided by the point rain."""
    steady = 1.1 * duration**0.25
    return 1 - np.exp(-steady) + np.exp(-steady - 0.003861 * area)


def kinematic_parameter(slope: Real, roughness: Real, width: Real) -> Real:
    """Give the kinematic wave parameter alpha (DG eq 2.22), from Manning's n and a width in m."""
    return np.sqrt(slope) / (roughness * width ** (2 / 3))


def basin_response(area: Real, length: Real, length_ratio: Real, kinematic: Real) -> Real:
    """Give K1, the one parameter through which the basin affects the unit hydrograph."""
    return (area * length_ratio) ** 0.4 * kinematic**0.6 / length


@equation
def unit_peak(response: Real, intensity: Real) -> Real:
    """Give the unit hydrograph's peak qp, per hour, at an effective intensity (DG eq 2.24)."""
    return PEAK * response * power(intensity, 0.4)


def time_to_peak(response: Real, intensity: Real) -> Real:
    """Give the unit hydrograph's time to peak, tp (DG eq 2.25)."""
    return RISE / (response * intensity**0.4)


def peak_from_velocity(velocity: Real, length: Real, length_ratio: Real) -> Real:
    """Give the peak qp of the geomorphologic unit hydrograph, from a stream velocity in m/s."""
    return 1.31 * length_ratio**0.43 * velocity / length


def time_from_velocity(velocity: Real, length: Real, rb: Real, ra: Real, rl: Real) -> Real:
    """Give the time to peak tp of the geomorphologic unit hydrograph.

    `rb`, `ra` and `rl` are Horton's bifurcation, area and length ratios.
    """
    return 0.44 * length / velocity * (rb / ra) ** 0.55 * rl**-0.38


@equation
def effective_storm(
    intensity: Real, duration: Real, sorptivity: Real, gravity_rate: Real, storage: Real
) -> tuple[Real, Real]:
    """Give the intensity and duration of a storm's rainfall excess, after `storage` is filled."""
    surplus = maximum(intensity - gravity_rate, 1e-100)
    ponding = minimum(sorptivity / (surplus * sqrt(2 * duration)), 1.0)  # sqrt(t0/t)
    effective = surplus / (1 + ponding)
    return effective, maximum(duration * (1 - ponding * ponding) - storage / effective, 0.0)


@equation
def storm_peak(response: Real, intensity: Real, duration: Real) -> Real:
    """Give the peak (cm/h) of a steady excess through a triangular unit hydrograph (DG eq 4.5)."""
    u = minimum(0.5 * unit_peak(response, intensity) * duration, 1.0)
    return intensity * u * (2 - u)


@equation
def averaged_duration(duration: Real, window: Real) -> Real:
    """Give the duration of excess whose peak is about the highest mean over `window` hours.

    This approximation is our own, and is not in the papers.
    """
    return power(duration * duration * duration + window * window * window, 1 / 3)


@equation
def averaged_peak(response: Real, intensity: Real, duration: Real, window: Real) -> Real:
    """Give the highest mean flow of a storm over `window` hours, or its peak if `window` is 0."""
    if not some(window > 0):
        return storm_peak(response, intensity, duration)
    spread = averaged_duration(duration, window)
    return duration / spread * storm_peak(response, intensity, spread)


def storm_hydrograph(response: Real, intensity: Real, duration: Real, time: Real) -> Real:
    """Give the flow (cm/h) at `time` after a steady rainfall excess began."""
    base = 2 / unit_peak(response, intensity)
    rise = time_to_peak(response, intensity)

    def arrived(t: Real) -> Real:
        t = np.clip(t, 0, base)
        falling = 1 - (base - t) ** 2 / (base * (base - rise))
        return np.where(t < rise, t * t / (base * rise), falling)

    return np.where(duration > 0, intensity * (arrived(time) - arrived(time - duration)), 0.0)


def channel_width(
    area: Real, coefficient: Real = WIDTH_COEFFICIENT, exponent: Real = WIDTH_EXPONENT
) -> Real:
    """Give a bankfull width in metres, as a power of the area in km²."""
    return coefficient * area**exponent


def typical_kinematic_parameter(area: Real) -> Real:
    """Give the kinematic wave parameter alpha of a typical stream that drains this area.

    The stream has an ordinary slope and roughness.
    """
    return kinematic_parameter(0.03 * area**-0.3, TYPICAL_ROUGHNESS, channel_width(area))


def intensity_quantile(mean: Real, probability: Real) -> Real:
    """Give a quantile of an exponentially distributed effective intensity.

    The values of qp and tp at these quantiles give DG eqs 2.20 and 2.23.
    """
    return -mean * np.log1p(-probability)

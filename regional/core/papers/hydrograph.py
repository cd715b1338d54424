"""The geomorphoclimatic unit hydrograph, and the peak that one storm makes (DG chapters 2, 4)."""

import numpy as np

from ..simd.compiler import equation
from ..simd.maths import Real, maximum, minimum, power, some, sqrt

PEAK = 0.871
RISE = 0.585
TYPICAL_ROUGHNESS = 0.04  # Manning's n of a natural channel
WIDTH_COEFFICIENT = 1.5
WIDTH_EXPONENT = 0.45


def discharge(rate: Real, area: Real) -> Real:
    """m³/s from cm/h over km²."""
    return rate * area / 0.36


def length_from_area(area: Real) -> Real:
    """A typical length (km) of the highest-order stream: half of Hack's main stream."""
    return 0.7 * area**0.57


def areal_reduction(duration: Real, area: Real) -> Real:
    """Mean rain over a basin, as a share of the rain at a point."""
    steady = 1.1 * duration**0.25
    return 1 - np.exp(-steady) + np.exp(-steady - 0.003861 * area)


def kinematic_parameter(slope: Real, roughness: Real, width: Real) -> Real:
    """alpha (DG eq 2.22), from Manning's n and a width in metres."""
    return np.sqrt(slope) / (roughness * width ** (2 / 3))


def basin_response(area: Real, length: Real, length_ratio: Real, kinematic: Real) -> Real:
    """K1: all that the unit hydrograph knows of the basin."""
    return (area * length_ratio) ** 0.4 * kinematic**0.6 / length


@equation
def unit_peak(response: Real, intensity: Real) -> Real:
    """qp, per hour, under an effective intensity (DG eq 2.24)."""
    return PEAK * response * power(intensity, 0.4)


def time_to_peak(response: Real, intensity: Real) -> Real:
    """tp (DG eq 2.25)."""
    return RISE / (response * intensity**0.4)


def peak_from_velocity(velocity: Real, length: Real, length_ratio: Real) -> Real:
    """The geomorphologic qp, from a stream velocity in m/s."""
    return 1.31 * length_ratio**0.43 * velocity / length


def time_from_velocity(velocity: Real, length: Real, rb: Real, ra: Real, rl: Real) -> Real:
    """The geomorphologic tp, from Horton's bifurcation, area and length ratios."""
    return 0.44 * length / velocity * (rb / ra) ** 0.55 * rl**-0.38


@equation
def effective_storm(
    intensity: Real, duration: Real, sorptivity: Real, gravity_rate: Real, storage: Real
) -> tuple[Real, Real]:
    """The intensity and duration of a storm's excess, once `storage` has been filled."""
    surplus = maximum(intensity - gravity_rate, 1e-100)
    ponding = minimum(sorptivity / (surplus * sqrt(2 * duration)), 1.0)  # sqrt(t0/t)
    effective = surplus / (1 + ponding)
    return effective, maximum(duration * (1 - ponding * ponding) - storage / effective, 0.0)


@equation
def storm_peak(response: Real, intensity: Real, duration: Real) -> Real:
    """The peak (cm/h) of a triangular unit hydrograph under a steady excess (DG eq 4.5)."""
    u = minimum(0.5 * unit_peak(response, intensity) * duration, 1.0)
    return intensity * u * (2 - u)


@equation
def averaged_duration(duration: Real, window: Real) -> Real:
    """Ours: a hydrograph's mean over `window` hours peaks about as if its excess took this long."""
    return power(duration * duration * duration + window * window * window, 1 / 3)


@equation
def averaged_peak(response: Real, intensity: Real, duration: Real, window: Real) -> Real:
    """The greatest mean of that storm's hydrograph over `window` hours; for 0, its peak."""
    if not some(window > 0):
        return storm_peak(response, intensity, duration)
    spread = averaged_duration(duration, window)
    return duration / spread * storm_peak(response, intensity, spread)


def storm_hydrograph(response: Real, intensity: Real, duration: Real, time: Real) -> Real:
    """The flow (cm/h) at `time` after a steady excess began."""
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
    """A bankfull width in metres, as a power of the area in km²."""
    return coefficient * area**exponent


def typical_kinematic_parameter(area: Real) -> Real:
    """alpha for a stream of ordinary slope and roughness that drains this area."""
    return kinematic_parameter(0.03 * area**-0.3, TYPICAL_ROUGHNESS, channel_width(area))


def intensity_quantile(mean: Real, probability: Real) -> Real:
    """Of an exponential effective intensity. qp and tp at these give DG eqs 2.20 and 2.23."""
    return -mean * np.log1p(-probability)

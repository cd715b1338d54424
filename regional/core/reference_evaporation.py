"""Potential evaporation from weather, in the units of FAO-56 (Allen et al. 1998).

Temperatures are degC, pressures kPa, radiation MJ m-2 day-1 and evaporation mm day-1.
"""

from typing import NamedTuple

import numpy as np

from .arrays import Real

LATENT_HEAT = 2.45  # MJ/kg
TYPICAL_RANGE = 11.0  # This is the typical daily temperature range on land, in degC.
MID_MONTH = np.array([15, 46, 75, 105, 136, 166, 197, 228, 258, 288, 319, 349])


class Air(NamedTuple):
    minimum: Real
    maximum: Real
    vapour_pressure: Real
    pressure: Real


def extraterrestrial_radiation(latitude: Real, day: Real) -> Real:
    """Give the extraterrestrial radiation Ra (eqs 21-25), also in polar night and polar day."""
    phi, angle = np.radians(latitude), 2 * np.pi * day / 365
    declination = 0.409 * np.sin(angle - 1.39)
    sunset = np.arccos(np.clip(-np.tan(phi) * np.tan(declination), -1, 1))
    height = sunset * np.sin(phi) * np.sin(declination)
    height = height + np.cos(phi) * np.cos(declination) * np.sin(sunset)
    return 24 * 60 / np.pi * 0.0820 * (1 + 0.033 * np.cos(angle)) * height


def saturation_pressure(temperature: Real) -> Real:
    """Give the saturation vapour pressure at a temperature (eq 11)."""
    return 0.6108 * np.exp(17.27 * temperature / (temperature + 237.3))


def mean_saturation_pressure(minimum: Real, maximum: Real) -> Real:
    """Give the mean saturation vapour pressure from the daily temperature extremes (eq 12)."""
    return (saturation_pressure(minimum) + saturation_pressure(maximum)) / 2


def air_pressure(elevation: Real) -> Real:
    """Give the air pressure at an elevation in metres (eq 7)."""
    return 101.3 * ((293 - 0.0065 * elevation) / 293) ** 5.26


def wind_at_two_metres(speed: Real, height: Real) -> Real:
    """Convert a wind speed measured at `height` metres to the speed at 2 m (eq 47)."""
    return speed * 4.87 / np.log(67.8 * height - 5.42)


def net_radiation(air: Air, solar: Real, extraterrestrial: Real, elevation: Real) -> Real:
    """Give the net radiation Rn over grass (eqs 37-40)."""
    clear_sky = np.maximum((0.75 + 2e-5 * elevation) * extraterrestrial, 1e-6)
    emitted = 4.903e-9 * ((air.minimum + 273.16) ** 4 + (air.maximum + 273.16) ** 4) / 2
    cloud = 1.35 * np.clip(solar / clear_sky, 0.3, 1) - 0.35
    return 0.77 * solar - emitted * (0.34 - 0.14 * np.sqrt(air.vapour_pressure)) * cloud


def _slope_and_psychrometric(air: Air) -> tuple[Real, Real]:
    mean = (air.minimum + air.maximum) / 2
    return 4098 * saturation_pressure(mean) / (mean + 237.3) ** 2, 0.000665 * air.pressure


def penman_monteith(air: Air, energy: Real, wind: Real) -> Real:
    """Give the Penman-Monteith reference evaporation (eq 6).

    `energy` is the net radiation minus the ground heat flux.
    """
    slope, gamma = _slope_and_psychrometric(air)
    deficit = mean_saturation_pressure(air.minimum, air.maximum) - air.vapour_pressure
    drying = gamma * 900 / ((air.minimum + air.maximum) / 2 + 273) * wind * np.maximum(deficit, 0)
    return np.maximum((0.408 * slope * energy + drying) / (slope + gamma * (1 + 0.34 * wind)), 0)


def priestley_taylor(air: Air, energy: Real) -> Real:
    """Give the evaporation of Priestley and Taylor (1972), with their coefficient of 1.26."""
    slope, gamma = _slope_and_psychrometric(air)
    return np.maximum(1.26 * slope / (slope + gamma) * energy / LATENT_HEAT, 0)


def hargreaves(minimum: Real, maximum: Real, extraterrestrial: Real) -> Real:
    """Give the Hargreaves reference evaporation (eq 52)."""
    warmth = np.maximum((minimum + maximum) / 2 + 17.8, 0)
    return 0.0023 * warmth * np.sqrt(maximum - minimum) * 0.408 * extraterrestrial


def oudin(temperature: Real, extraterrestrial: Real) -> Real:
    """Give the potential evaporation of Oudin et al. (2005), from mean temperature alone."""
    return extraterrestrial / LATENT_HEAT * np.maximum(temperature + 5, 0) / 100

"""The groups of parameters that the equations share, in centimetres and hours."""

from typing import NamedTuple

from .arrays import Real

YEAR = 365.25 * 24
MONTH_DAYS = (31.0, 28.25, 31.0, 30.0, 31.0, 30.0, 31.0, 31.0, 30.0, 31.0, 30.0, 31.0)


class Climate(NamedTuple):
    """A Poisson train of rectangular storms within a rainy season."""

    rain: Real  # P, in a year
    evaporation: Real  # ep, the potential rate within the season
    storm_duration: Real  # tr
    interstorm_duration: Real  # tb
    season: Real  # tau
    storm_count: Real  # nu, in a year
    intensity: Real  # mi
    depth_shape: Real  # kappa


class Soil(NamedTuple):
    """A Brooks-Corey soil."""

    porosity: Real  # n, effective
    conductivity: Real  # K, saturated
    suction: Real  # Psi, saturated
    disconnectedness: Real  # c


class Canopy(NamedTuple):
    density: Real  # M
    plant_coefficient: Real  # kv
    retention_capacity: Real  # h0


class Ground(NamedTuple):
    """This holds the properties of the ground, other than its soil, that affect the balance."""

    capillary_rise: Real = 0.0  # w
    spill: Real = 1.0  # This share of the rainfall excess overflows the depressions.

"""Soil hydraulics: the Philip infiltration and exfiltration parameters (E77, E5, DG 4.39-4.41)."""

import math
from typing import TypeAlias

from scipy.special import roots_sh_jacobi

from ..arrays import Real
from ..parameters import Soil
from ..simd.compiler import equation
from ..simd.maths import exp, log_gamma, maximum, minimum, power, some, sqrt, uniform, where

# Water near 14 degC: K = FLUIDITY·k, and suction scales with CAPILLARITY.
FLUIDITY = 3e8
CAPILLARITY = 0.0745

NAMED_SOILS = {  # E5 tables 1a and 1b
    "clay": Soil(0.45, 8.28e-6 * 3600, 25.0, 12.0),
    "clay loam": Soil(0.35, 2.32e-5 * 3600, 19.0, 10.0),
    "silty loam": Soil(0.35, 9.94e-5 * 3600, 166.0, 6.0),
    "sandy loam": Soil(0.25, 2.08e-4 * 3600, 200.0, 4.0),
}

# These are Gauss-Jacobi nodes and weights for the weight u^(2/3) on 0..1. Three nodes give five
# digits of the sorption diffusivity where c is near 5, as it is in a climax soil.
Rule: TypeAlias = tuple[tuple[float, ...], ...]
SIX_NODES, THREE_NODES = (tuple(map(tuple, roots_sh_jacobi(n, 5 / 3, 5 / 3))) for n in (6, 3))
_LOG_GAMMA_2_85 = math.lgamma(2.85)


@equation
def pore_size_index(disconnectedness: Real) -> Real:
    """Give the pore size index, m = 2/(c - 3)."""
    return 2 / (disconnectedness - 3)


@equation
def diffusivity_index(disconnectedness: Real) -> Real:
    """Give the diffusivity index, d = (c + 1)/2."""
    return 0.5 * (disconnectedness + 1)


@equation
def soil_from_permeability(porosity: Real, permeability: Real, disconnectedness: Real) -> Soil:
    """Build a soil whose suction follows from its permeability k (cm²) by DG eq 4.41."""
    c = disconnectedness
    pore_shape = exp(math.log(10) * (0.15 + 0.065 * c + 0.035 * c * c))
    suction = CAPILLARITY * sqrt(porosity / (permeability * pore_shape))
    return Soil(porosity, FLUIDITY * permeability, suction, c)


def soil_from_texture(sand: Real, clay: Real) -> Soil:
    """Build a soil from its percentages of sand and clay by mass.

    This uses the two-variable regressions of Cosby et al. (1984).
    """
    silt = 100 - sand - clay
    return Soil(
        porosity=0.505 - 0.00142 * sand - 0.00037 * clay,
        conductivity=2.54 * 10 ** (-0.60 + 0.0126 * sand - 0.0064 * clay),
        suction=10 ** (1.54 - 0.0095 * sand + 0.0063 * silt),
        disconnectedness=2 * (3.10 + 0.157 * clay - 0.003 * sand) + 3,
    )


@equation
def sorption_diffusivity(disconnectedness: Real, moisture: Real, rule: Rule = SIX_NODES) -> Real:
    """Give the dimensionless sorption diffusivity phi_i.

    It is the integral of (s + (1 - s)·u)^d · u^(2/3) over u from 0 to 1.
    """
    d = diffusivity_index(disconnectedness)
    total, between = uniform(0, moisture), (moisture > 0) & (moisture < 1)
    if some(between):
        nodes, weights = rule
        for k in range(len(nodes)):
            total = total + weights[k] * power(moisture + (1 - moisture) * nodes[k], d)
    # The closed form is exact at s = 0 and at s = 1.
    return where(between, total, 1 / (5 / 3 + d * (1 - moisture)))


@equation
def desorption_diffusivity(disconnectedness: Real) -> Real:
    """Give the dimensionless desorption diffusivity, phi_e = 1.85·Beta(d + 1, 1.85)."""
    d = diffusivity_index(disconnectedness)
    return exp(_LOG_GAMMA_2_85 + log_gamma(d + 1) - log_gamma(d + 2.85))


@equation
def capillary_scale(soil: Soil) -> Real:
    """Give n·K·Psi/(pi·m), the factor that sorption and desorption share (cm²/h)."""
    m = pore_size_index(soil.disconnectedness)
    return soil.porosity * soil.conductivity * soil.suction / (math.pi * m)


@equation
def sorptivity(soil: Soil, moisture: Real, rule: Rule = SIX_NODES) -> Real:
    """Give the sorptivity S, in cm/sqrt(h) (E5 eq 9)."""
    phi_i = sorption_diffusivity(soil.disconnectedness, moisture, rule)
    return 2 * (1 - moisture) * sqrt(5 / 3 * capillary_scale(soil) * phi_i)


@equation
def desorptivity(soil: Soil, moisture: Real) -> Real:
    """Give the desorptivity Se, in cm/sqrt(h) (DG eq A.7)."""
    c = soil.disconnectedness
    wetness = power(moisture, 1 + diffusivity_index(c) / 2)
    return 2 * wetness * sqrt(capillary_scale(soil) * desorption_diffusivity(c))


@equation
def percolation(soil: Soil, moisture: Real) -> Real:
    """Give the rate of drainage under gravity, K·s^c."""
    return soil.conductivity * power(moisture, soil.disconnectedness)


@equation
def gravity_infiltration(soil: Soil, drainage: Real, capillary_rise: Real) -> Real:
    """Give the gravity term of infiltration, A = K·(1 + s^c)/2 - w (E5 eq 8).

    It is never below zero. `drainage` is K·s^c.
    """
    return maximum(0.5 * (soil.conductivity + drainage) - capillary_rise, 0.0)


def capillary_rise(soil: Soil, depth: Real, evaporation: Real) -> tuple[Real, Real]:
    """Give the capillary rise w from a water table (E77 eq 14).

    Also tell whether the water table is too shallow for that formula.
    """
    mc = pore_size_index(soil.disconnectedness) * soil.disconnectedness
    rise = soil.conductivity * (1 + 1.5 / (mc - 1)) * (soil.suction / depth) ** mc
    held = minimum(rise, evaporation)
    return held, (rise > evaporation) | (held > soil.conductivity / 2)

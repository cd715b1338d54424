"""The benchmark: the annual balance in plain NumPy, without retention, solved by SciPy."""

import numpy as np
import xarray as xr
from scipy import special
from scipy.optimize.elementwise import find_root

from regional.core.arrays import Array

RANGES = {
    "annual_precipitation": (150, 4000),
    "potential_evaporation": (1, 6),
    "storm_duration": (3, 30),
    "interstorm_duration": (30, 300),
    "porosity": (0.25, 0.5),
    "conductivity": (0.2, 30),
    "suction": (150, 8000),
    "disconnectedness": (4, 14),
    "canopy_density": (0.05, 0.95),
}


def _residual(s: Array, *cell: Array) -> Array:
    rain, demand, drainage, gravity, capillary, e1, c, m = cell
    d, wet = (c + 1) / 2, s**c
    phi = 1 / (5 / 3 + d * (1 - s) ** (1.425 - 0.0375 * d))  # DG's fit, cheaper than the integral
    sigma = 0.5 * np.cbrt(capillary * (1 - s) ** 2 * phi)
    chance = np.exp(
        -gravity * (1 + wet) - 2 * sigma + special.gammaln(sigma + 1) - special.xlogy(sigma, sigma)
    )
    e, b, big = e1 * s ** (d + 2), (1 - m) / (1 + m) + m**2 / (2 * (1 + m) ** 2), 1 / (2 * m**2)
    tails = special.erf(np.sqrt(big * e)) - special.erf(np.sqrt(b * e))
    x = (1 + m) * np.exp(-b * e) - m * np.exp(-big * e) - np.sqrt(np.pi * e / 2) * tails
    return demand * (1 - x * (1 - m)) + chance * rain + drainage * wet - rain


def _groups(ds: xr.Dataset) -> tuple[Array, ...]:
    rain, ep, tr, tb, n, k, psi, c, m = (ds[name].values for name in RANGES)
    ep, count = ep / 24, 8766 / (tr + tb)
    intensity, scale = rain / count / tr, n * k * psi * (c - 3) / (2 * np.pi)
    e1 = 2 * scale * 1.85 * special.beta((c + 3) / 2, 1.85) / (ep**2 * tb)
    return (
        rain,
        count * tb * ep,
        8766 * k,
        k / (2 * intensity),
        20 / 3 * scale / (intensity**2 * tr),
        e1,
        c,
        m,
    )


def solve(ds: xr.Dataset) -> Array:
    return find_root(_residual, (0.0, 1.0), args=_groups(ds)).x


def cells_with_a_root(count: int) -> xr.Dataset:
    """Desert to rainforest, on soils from clay to sand."""
    rng = np.random.default_rng(0)
    ds = xr.Dataset(
        {
            name: ("cell", np.exp(rng.uniform(np.log(low), np.log(high), 2 * count)))
            for name, (low, high) in RANGES.items()
        }
    )
    dry, wet = (_residual(np.array(s), *_groups(ds)) for s in (0.0, 1.0))
    return ds.isel(cell=np.flatnonzero((dry < 0) & (wet > 0))[:count])

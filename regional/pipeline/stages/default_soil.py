"""Give a loam to the land that an open soil map leaves out, such as cities and small islands."""

import numpy as np

from ...basins.gaps import at_sea_level
from ...core.arrays import Array
from ...errors import naming
from ...fields.seasons import LOAM
from ...geometry.grids import Window
from ...geometry.regrid import regrid
from ..planning.plan import Plan
from ..planning.samples import is_open_soil


def fill_soil_gaps(plan: Plan, window: Window, chosen: Array, bands: dict[str, Array]) -> Array:
    """Put a loam into the gaps of `bands`, and tell which cells got it.

    `bands` holds the `chosen` cells of the window. The soil map has no values for the sea either,
    and the sea gets no loam. A user's own soil map keeps its gaps.
    """
    if not all(name in bands and is_open_soil(plan.sources[name]) for name in LOAM):
        return np.zeros(chosen.sum(), bool)
    gaps = np.any([np.isnan(bands[name][0]) for name in LOAM], axis=0)
    if gaps.any() and (terrain := plan.sources.get("elevation")):
        with naming(terrain.label):
            heights = regrid(terrain.read, 2, terrain.layout, plan.target, window)[0]
        sea = np.isnan(heights) | at_sea_level(heights, plan.recipe.basins.sea_level)
        gaps &= ~sea.ravel()[chosen]
    for name, share in LOAM.items():
        bands[name][:, gaps] = [[share], [0]]  # the second band marks rejected values
    return gaps

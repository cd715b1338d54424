"""Derive the mean slope of each map cell, where the recipe gives only the elevation."""

from math import inf

from ...core.arrays import Array
from ...errors import naming
from ...geometry.grids import Axes, Grid, Window
from ...geometry.regrid import regrid
from ...geometry.slopes import Slopes
from ..planning.plan import Plan

NOTE = "from the elevation, scaled to the slope that 90 m cells would give"


def slopes_of(plan: Plan) -> Slopes | None:
    """Return a reader of slopes, or None if slope is an input or the elevation cannot give it."""
    source = plan.sources.get("elevation")
    if plan.gives("terrain_slope") or source is None or not isinstance(plan.target, Grid):
        return None
    if not isinstance(source.layout, Axes):
        return None
    level = plan.recipe.basins.sea_level
    slopes = Slopes(source.read, source.layout, -inf if isinstance(level, str) else level)
    return slopes if slopes.are_meaningful else None


def mean_slopes(plan: Plan, slopes: Slopes, window: Window) -> Array:
    """Return each map cell's mean slope over the terrain within it, or NaN if it has none."""
    source = plan.sources["elevation"]
    with naming(source.label):
        return regrid(slopes, 1, source.layout, plan.target, window, 0.0)[0].ravel()

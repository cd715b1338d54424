"""Add to a plan the features that the report draws over its map."""

import geopandas as gpd
import pandas as pd

from ...geometry.clipping import clipped
from ...geometry.grids import Grid
from ...io.read.overlays import read_overlay
from .plan import Plan, stamp


def add_overlays(plan: Plan) -> None:
    specs, grid = plan.recipe.output.overlays, plan.target
    if specs and not isinstance(grid, Grid) and not plan.problems:
        plan.warnings.append("[output] overlays are not drawn, because this run makes no map")
    for number, spec in enumerate(specs, 1):
        where = f"[output] overlays ({spec.label})"
        with plan.reporting(where):
            stamp(plan, f"[output] overlays {number}", spec)
            if not isinstance(grid, Grid):
                continue
            layers = [clipped(each, grid) for each in read_overlay(spec, plan.path.parent, grid)]
            plan.overlays += [layer for layer in layers if len(layer)]
            if not any(map(len, layers)):
                plan.warnings.append(
                    f"{where}: none of its features lies on the map. Check the file and its CRS"
                )


def overlays_of(plan: Plan) -> list[gpd.GeoDataFrame]:
    """Give the user's overlays, and then the lines whose crossings were asked for."""
    lines = plan.lines
    if lines is None or not isinstance(plan.target, Grid):
        return plan.overlays
    labels = pd.Series(lines["line"]).fillna("").astype(str)
    return [*plan.overlays, clipped(lines.assign(label=labels), plan.target)]

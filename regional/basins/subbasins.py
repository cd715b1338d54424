"""Link the sub-basins that a user supplies into a network, in which each flows into another."""

from typing import Any, NamedTuple

import geopandas as gpd
import numpy as np
import shapely

from ..core.arrays import Array
from ..errors import RegionalError
from . import trees
from .shapes import true_areas

# Sub-basins count as missing if more than this share of a stated upstream area is absent.
MISSING = 0.05
MOST_NAMED = 8


class SubBasins(NamedTuple):
    """The arrays have one entry per sub-basin, in the order of the file."""

    polygons: gpd.GeoDataFrame
    reach: Array
    """This is the sub-basin's index in a list where each follows the one that it flows into."""
    next_reach: Array
    local_area: Array
    area: Array
    cut_off: Array
    notes: list[str]
    lines: Any = None
    coastal: Any = False
    """This tells whether each sub-basin is a strip of coast with many small streams."""

    def gather(self, local: Array) -> Array:
        """Sum an array of (sub-basins, fields) over each sub-basin and all those upstream."""
        rows = np.argsort(self.reach)
        return trees.accumulate(self.next_reach[rows], local[rows])[self.reach]


def _listed(names: Any) -> str:
    more = f" and {len(names) - MOST_NAMED:,} more" if len(names) > MOST_NAMED else ""
    return ", ".join(names[:MOST_NAMED]) + more


def link(polygons: gpd.GeoDataFrame, below: Array, stated: Array, notes: list[str]) -> SubBasins:
    """Link polygons into a network.

    A sub-basin that flows into itself is a mouth. `stated` is the upstream area, where the file
    gives it.
    """
    names, local = polygons["basin"].to_numpy(), true_areas(polygons)
    below = np.where(below == np.arange(len(below)), -1, below)
    if (looped := np.delete(names, trees.upstream_first(below))).size:
        raise RegionalError(
            f"the sub-basins {_listed(looped)} flow in a loop. Correct the downstream link of one "
            "of them"
        )
    rows, parent = trees.mouths_first(below)
    reach = np.argsort(rows)
    network = SubBasins(polygons, reach, parent[reach], local, local, np.zeros(0), notes)
    area = network.gather(local[:, None])[:, 0]
    short = stated - area > MISSING * stated
    fed_by_short = np.bincount(below[short] + 1, minlength=len(below) + 1)[1:] > 0
    if (first := np.flatnonzero(short & ~fed_by_short)).size:
        gaps = [f"{names[k]} ({area[k]:,.0f} of {stated[k]:,.0f} km²)" for k in first]
        notes = [
            *notes,
            (
                f"sub-basins are missing upstream of {_listed(gaps)}; the results there are "
                "flagged cut_off"
            ),
        ]
    if (
        over := np.flatnonzero(area > (1 + 2 * MISSING) * np.where(stated > 0, stated, np.nan))
    ).size:
        excess = [f"{names[k]} ({area[k]:,.0f}, not {stated[k]:,.0f} km²)" for k in over]
        notes = [
            *notes,
            (
                "the linked sub-basins give a larger upstream area than the file states at "
                f"{_listed(excess)}. Check the downstream links"
            ),
        ]
    lacking = network.gather(np.where(short & ~fed_by_short, stated - area, 0)[:, None])[:, 0]
    cut_off = short | (np.isnan(stated) & (lacking > MISSING * area))
    return network._replace(area=area, cut_off=cut_off, notes=notes)


def oriented(network: SubBasins, lines: Array) -> Array:
    """Return the river lines so that they point downstream.

    A producer draws all lines in the same direction, so the majority decides for all of them.
    """
    drains = network.next_reach >= 0
    below = network.polygons.geometry.to_numpy()[
        np.argsort(network.reach)[network.next_reach[drains]]
    ]
    start, end = (shapely.distance(shapely.get_point(lines[drains], k), below) for k in (0, -1))
    return shapely.reverse(lines) if (start < end).sum() > (end < start).sum() else lines

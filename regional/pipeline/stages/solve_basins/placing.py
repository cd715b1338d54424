"""Place the basins' outlets on the terrain, and find the channels that lead to them."""

from itertools import count, islice
from typing import NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd

from ....basins import outlets, shapes, snapping
from ....basins.channels import Channels, find_channels
from ....basins.terrain import Terrain, default_threshold
from ....core.arrays import Array
from ....errors import RegionalError
from ....gauges.readings import listed
from ....vocabulary.status import Status, flag
from ...planning.gauges import gauges_to_trace
from ...planning.plan import Plan
from ...planning.terrain import points_on
from .polygons import stated_columns

MOST_NAMED = 10  # The summary names at most this many doubtful snaps.


class Outlets(NamedTuple):
    cells: Array
    """This is each basin's outlet cell, or -1 if it has none."""
    known: pd.DataFrame
    """This table holds what is known of each basin so far."""


NO_OUTLETS = Outlets(np.zeros(0, int), pd.DataFrame())


def joined(first: Outlets, second: Outlets) -> Outlets:
    known = [each.known for each in (first, second) if len(each.known)] or [first.known]
    return Outlets(np.append(first.cells, second.cells), pd.concat(known, ignore_index=True))


def stream_threshold(plan: Plan, terrain: Terrain) -> float:
    if asked := plan.recipe.basins.stream_threshold:
        return asked
    if (land := terrain.land).cells:
        return default_threshold(land.area, land.area / land.cells)
    grid, area = terrain.grid, 0.0  # only what drains to the outlets is traced
    for point in points_on(grid, plan.outlets):
        around = snapping.search(grid, point, plan.recipe.basins.snap_distance)
        area += terrain.cells.at(around.cells)["area"].max(initial=0)
    return default_threshold(area, grid.size_tables.area.max())


def place_outlets(
    plan: Plan, terrain: Terrain, threshold: float, least: float
) -> tuple[Channels, Outlets, Outlets]:
    """Return the channels that drain at least `least` km², and the basins' and gauges' outlets."""
    cells, known = _snapped(plan, gauges_to_trace(plan), terrain, threshold)
    gauges = Outlets(cells[cells >= 0], known[cells >= 0].reset_index(drop=True))
    if plan.polygons is not None:
        drawn = shapes.onto(plan.polygons, terrain.grid), shapes.true_areas(plan.polygons)
        cells = np.array([outlets.outlet_in(terrain, *pair) for pair in zip(*drawn, strict=True)])
        basins = Outlets(cells, pd.DataFrame())
    elif plan.outlets is not None:
        basins = _snapped(plan, plan.outlets, terrain, threshold)
        if lost := list(basins.known["basin"][basins.cells < 0]):
            plan.warnings.append(
                f"These outlets are not on the terrain, so they have no results: {listed(lost)}. "
                "Check their coordinates, and that longitude and latitude are not swapped"
            )
    else:
        if not terrain.land.cells:
            label = plan.sources[plan.traced_from].label
            raise RegionalError(
                f"{label}: this terrain has no land on the map. Check [grid] bounds"
            )
        size = plan.recipe.basins.size
        if plan.lines is not None and not size:  # The crossings will be the only basins.
            return find_channels(terrain, least, gauges.cells), NO_OUTLETS, gauges
        least = min(least, outlets.LEAST_PIECE * (size or np.inf))
        channels = find_channels(terrain, least, np.append(gauges.cells, terrain.land.largest))
        cells = (
            outlets.split_outlets(channels, size)
            if size
            else outlets.main_outlets(channels, threshold)
        )
        taken = {name.lstrip("0") for name in gauges_to_trace(plan).get("basin", [])}
        names = islice((name for name in map(str, count(1)) if name not in taken), len(cells))
        return channels, Outlets(cells, pd.DataFrame({"basin": list(names), "status": 0})), gauges
    cells = np.append(basins.cells[basins.cells >= 0], gauges.cells)
    return find_channels(terrain, least, cells), basins, gauges


def _snapped(plan: Plan, wanted: gpd.GeoDataFrame, terrain: Terrain, threshold: float) -> Outlets:
    if not len(wanted):
        return NO_OUTLETS
    how, points = plan.recipe.basins, points_on(terrain.grid, wanted)
    snaps = pd.DataFrame(
        [snapping.snap(terrain, point, threshold, how.snap_distance, how.snap) for point in points]
    )
    known = stated_columns(wanted).join(
        snaps.drop(columns=["cell", "doubtful"]).add_prefix("snap_")
    )
    doubted = np.flatnonzero(snaps["advice"] != "")
    areas = terrain.cells.at(snaps["cell"].to_numpy()[doubted[:MOST_NAMED]])["area"]
    plan.warnings += [
        f"The outlet {known['basin'][k]} drains {snapping.in_km2(area)}. {snaps['advice'][k]}"
        for k, area in zip(doubted, areas, strict=False)
    ]
    if len(doubted) > MOST_NAMED:
        more = len(doubted) - MOST_NAMED
        plan.warnings.append(
            f"{more:,} more outlets may be on the wrong river. See the column snap_advice in "
            "basins.csv"
        )
    status = flag(snaps["doubtful"].to_numpy(), Status.doubtful_snap)
    return Outlets(snaps["cell"].to_numpy(), known.assign(status=status))

"""Turn each stream crossing of the user's lines into a basin."""

from collections import Counter
from collections.abc import Iterable
from typing import Any

import geopandas as gpd
import pandas as pd

from ....basins.channels import Channels
from ....basins.crossings import find_crossings, pieces_on
from ....errors import RegionalError
from ....geometry.grids import DEGREES
from ....io.read.vectors import MOST_OUTLETS
from ....vocabulary.status import Status, flag
from ...planning.plan import Plan
from .placing import Outlets

MOST_OUTLINED = 1000  # With more crossings, their outlines would take most of the time of a run.
_FEATURE = "line_feature"  # This column links a crossing to its line, until attributes are added.


def place_crossings(
    plan: Plan, channels: Channels, threshold: float, others: list[Outlets]
) -> Outlets:
    """Find the crossings, and give each a name that none of the `others` has."""
    assert plan.lines is not None and plan.recipe.basins.crossings
    where = f"[basins] crossings ({plan.recipe.basins.crossings.label})"
    found = find_crossings(channels, threshold, pieces_on(channels.terrain.grid, plan.lines))
    if len(found) + len(others[0].cells) > MOST_OUTLETS:
        raise RegionalError(
            f"{where}: the lines have {len(found):,} crossings, and the limit for outlets and "
            f"crossings together is {MOST_OUTLETS:,}. Split the lines into several runs, or raise "
            "[basins] stream_threshold"
        )
    if not len(found):
        problem = (
            f"{where}: no line crosses a stream that drains {threshold:g} km² or more. To find "
            "smaller streams, lower [basins] stream_threshold"
        )
        if not len(others[0].cells):
            raise RegionalError(problem)
        plan.warnings.append(problem)
    lines = plan.lines["line"].to_numpy()[found["line"]]
    names = (f"{line} km {km:.2f}" for line, km in zip(lines, found["distance"], strict=True))
    taken = [name for each in others for name in each.known.get("basin", [])]
    known = {
        "basin": _distinct(names, taken),
        "line": lines,
        "line_distance": found["distance"],
        "crossing_lon": found["lon"],
        "crossing_lat": found["lat"],
        _FEATURE: found["line"],
        "status": flag(found["repeated"].to_numpy(), Status.repeated_crossing),
    }
    return Outlets(found["cell"].to_numpy(), pd.DataFrame(known))


def _distinct(names: Iterable[str], taken: list[str]) -> list[str]:
    seen, distinct = Counter(taken), []
    for name in names:
        seen[name] += 1
        distinct.append(name if seen[name] == 1 else f"{name} ({seen[name]})")
    return distinct


def with_attributes(table: Any, lines: gpd.GeoDataFrame) -> Any:
    """Add to each crossing the attributes of its line."""
    attributes = pd.DataFrame(lines.drop(columns=["line", "geometry"]))
    attributes = attributes.reindex(table[_FEATURE]).set_axis(table.index)
    return table.drop(columns=_FEATURE).join(attributes)


def crossing_points(table: pd.DataFrame) -> gpd.GeoDataFrame | None:
    """Give the crossings among the basins as points on their lines, if there are any."""
    if "line" not in table:
        return None
    rows = pd.DataFrame(table[table["line"].notna()])
    points = gpd.points_from_xy(rows["crossing_lon"], rows["crossing_lat"], crs=DEGREES)
    return gpd.GeoDataFrame(rows.drop(columns="geometry"), geometry=points)

"""Handle basins that the user gives as polygons, either separate or linked in a network."""

import geopandas as gpd
import numpy as np
import pandas as pd

from ....basins import shapes
from ....basins.subbasins import SubBasins
from ....core.arrays import Array
from ....geometry.grids import DEGREES, EARTH, Grid, near
from ....vocabulary.columns import with_role
from ....vocabulary.status import Status, flag
from ....vocabulary.variables import Role
from ..map_tiles import Job
from .averaging import Means, average, tile_arrays


def stated_columns(features: gpd.GeoDataFrame) -> pd.DataFrame:
    given = pd.DataFrame(features.drop(columns="geometry")).reset_index(drop=True)
    return given.rename(columns=lambda name: name if name == "basin" else f"stated_{name}")


def polygon_means(job: Job, grid: Grid) -> tuple[Means, pd.DataFrame]:
    polygons, network = job.plan.polygons, job.plan.network
    assert polygons is not None
    area = network.area if network else shapes.true_areas(polygons)
    weights, gather = shapes.cell_areas(polygons, grid), network.gather if network else np.asarray
    means = average(tile_arrays(job), weights, grid.shape[1], area, gather)
    inside = polygons.geometry.representative_point().to_crs(DEGREES)
    places = {"lon": near(inside.x.to_numpy(), 0), "lat": inside.y.to_numpy()}
    known = stated_columns(polygons).assign(area=area, covered=means.covered, **places)
    return means, known.assign(**_links(network)) if network else known


def _links(network: SubBasins) -> dict[str, Array]:
    names = np.append(network.polygons["basin"].to_numpy()[np.argsort(network.reach)], "")
    return {
        "next_basin": names[network.next_reach],
        "reach": network.reach,
        "next_reach": network.next_reach,
        "local_area": network.local_area,
        "status": flag(network.cut_off, Status.cut_off)
        | flag(network.coastal, Status.coastal_strip),
    }


def network_rivers(network: SubBasins, table: pd.DataFrame) -> gpd.GeoDataFrame:
    """Return the river lines, each with the results of its sub-basin."""
    lines = gpd.GeoSeries(network.lines, crs=network.polygons.crs)
    length = [line and EARTH.geometry_length(line) / 1000 for line in lines.to_crs(DEGREES)]
    links = table[["reach", "next_reach", "basin"]].assign(length=np.array(length, float))
    rivers = gpd.GeoDataFrame(links.join(table[with_role(Role.RIVERS, table)]), geometry=lines)
    return rivers[lines.notna()].sort_values("reach", ignore_index=True)

"""Basins as their users drew them."""

import geopandas as gpd
import pandas as pd

from ....basins import shapes
from ....geometry.grids import DEGREES, Grid, near
from ..map_tiles import Job
from .averaging import Means, average, tile_arrays


def stated_columns(features: gpd.GeoDataFrame) -> pd.DataFrame:
    given = pd.DataFrame(features.drop(columns="geometry")).reset_index(drop=True)
    return given.rename(columns=lambda name: name if name == "basin" else f"stated_{name}")


def polygon_means(job: Job, grid: Grid) -> tuple[Means, pd.DataFrame]:
    polygons = job.plan.polygons
    assert polygons is not None
    area = shapes.true_areas(polygons)
    means = average(tile_arrays(job), shapes.cell_areas(polygons, grid), grid.shape[1], area)
    inside = polygons.geometry.representative_point().to_crs(DEGREES)
    places = {"lon": near(inside.x.to_numpy(), 0), "lat": inside.y.to_numpy()}
    return means, stated_columns(polygons).assign(area=area, covered=means.covered, **places)

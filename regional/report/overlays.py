"""Pack the user's roads, towns and borders for the report's map, within a limit on their size."""

from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from ..geometry.grids import Grid
from .lines import pack_lines
from .packing import Pack

MOST_FEATURES = 20_000
MOST_VERTICES = 200_000
LONGEST_LABEL = 80  # characters


def pack_overlays(pack: Pack, grid: Grid, layers: list[gpd.GeoDataFrame]) -> dict[str, Any] | None:
    """Pack layers that are already in the map's columns and rows."""
    if not (layers := [layer for layer in layers if len(layer)]):
        return None
    every = pd.concat(map(_ranked, layers), ignore_index=True)
    # Each layer gives up its least important features first, so that small layers stay whole.
    shown = every.nsmallest(MOST_FEATURES, "rank").sort_index()
    anchors = shapely.points(shown[["x", "y"]].to_numpy())
    return {
        "left_out": len(every) - len(shown),
        "labels": [" ".join(label.split())[:LONGEST_LABEL] for label in shown["label"]],
        "borders": pack.add(shown["border"].to_numpy(int)),
        "anchors": pack_lines(pack, grid, anchors),
        **pack_lines(pack, grid, shown.geometry.to_numpy(), MOST_VERTICES),
    }


def _ranked(layer: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """Put named features first, and then long ones. Points keep the order of their file."""
    order = np.lexsort((-shapely.length(layer.geometry.to_numpy()), layer["label"] == ""))
    return layer.iloc[order].assign(rank=np.arange(len(layer)))

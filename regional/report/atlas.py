"""Build the data of the report's map. Its coordinates are the result grid's columns and rows."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd
import xarray as xr

from ..core.arrays import Array
from ..geometry.grids import Grid, near
from ..vocabulary import colours
from ..vocabulary.columns import flood_periods, parse, with_role
from ..vocabulary.variables import Role
from .lines import STEPS, located, pack_lines
from .overlays import pack_overlays
from .packing import Pack
from .relief import relief_picture

MOST_CELLS = 400_000
MOST_REACHES = 40_000
OUTSIDE = -1  # The page gets this in place of the status of the sea.
KNOTS = 65  # The lattice of longitudes and latitudes has this many points on a side.
_MAPPED_ENDINGS = ((), ("_lower",), ("_upper",), ("_physics",), ("_change",))


class Scenery(NamedTuple):
    """The map needs these things besides the results."""

    thinned: Callable[[str, int], Array]
    """This gives every n-th row and column of a map. The map "land" is 0 outside the results."""
    heights: Array | None = None
    """These lie on evenly spaced pixels that cover the map."""
    overlays: Sequence[gpd.GeoDataFrame] = ()


def atlas(
    grid: Grid,
    maps: xr.Dataset,
    rivers: gpd.GeoDataFrame | None,
    reaches: int,
    outlines: gpd.GeoSeries | None,
    scenery: Scenery,
) -> dict[str, Any]:
    """Pack the map. `rivers` holds the largest of all the `reaches`, largest first."""
    pack, quantum = Pack(), max(grid.shape) / STEPS
    stride = int(np.ceil((np.prod(grid.shape) / MOST_CELLS) ** 0.5))
    sizes = grid.measure(*(np.array([n / 2]) for n in grid.shape))
    content = {
        "shape": grid.shape,
        "aspect": float(np.clip(np.nan_to_num(sizes.width / sizes.height, nan=1), 0.05, 20)[0]),
        "quantum": quantum,
        "lattice": _lattice(grid),
        "cells": _cells(pack, maps, stride, scenery.thinned),
        "rivers": None if rivers is None else _rivers(pack, grid, rivers, reaches),
        "outlines": None if outlines is None else pack_lines(pack, grid, located(outlines, grid)),
        "overlays": pack_overlays(pack, grid, list(scenery.overlays)),
        "relief": None if scenery.heights is None else relief_picture(scenery.heights, grid),
    }
    return content | {"packed": pack.text()}


def _lattice(grid: Grid) -> list[list[float | None]]:
    """Return a lattice of longitudes and latitudes, row by row.

    The page interpolates between them, so it needs no map projection.
    """
    rows, columns = np.meshgrid(*(np.linspace(0, n, KNOTS) for n in grid.shape), indexing="ij")
    lon, lat = grid.degrees(rows - 0.5, columns - 0.5)
    if not grid.crs.is_geographic or np.ptp(lon) < 359.9:
        with np.errstate(invalid="ignore"):
            lon = near(lon, lon[KNOTS // 2, KNOTS // 2])
    return [
        [round(x, 6) if np.isfinite(x) else None for x in a.ravel().tolist()] for a in (lon, lat)
    ]


def _layer(name: str, title: str, units: str, values: Array, style: str) -> dict[str, Any]:
    scheme = colours.scheme(style, values)
    return {
        "name": name,
        "title": title[:1].upper() + title[1:],
        "units": "" if units == "1" else units,
        "logarithmic": scheme.logarithmic,
        "range": [scheme.low, scheme.high],
        "colours": scheme.colours(np.linspace(0, 1, 33)),
        "ticks": list(zip(scheme.shares(), map(colours.label, scheme.ticks), strict=True)),
    }


def _cells(
    pack: Pack, maps: xr.Dataset, stride: int, thinned: Callable[[str, int], Array]
) -> dict[str, Any]:
    names = [n for n in with_role(Role.LAYER, maps) if parse(n).endings in _MAPPED_ENDINGS]
    layers = []
    for name in sorted(names, key="runoff_fraction".__ne__):
        values, attrs = thinned(name, stride), maps[name].attrs
        layer = _layer(name, attrs.get("long_name", name), attrs.get("units", ""), values, name)
        layers.append(layer | {"values": pack.add(values)})
    status = np.where(thinned("land", stride), thinned("status", stride), OUTSIDE).astype(int)
    return {"stride": stride, "shape": status.shape, "layers": layers, "status": pack.add(status)}


def _rivers(pack: Pack, grid: Grid, shown: gpd.GeoDataFrame, reaches: int) -> dict[str, Any]:
    table = pd.DataFrame(shown[["reach", *with_role(Role.PANEL, shown)]]).select_dtypes("number")
    titles = {f"flood_{t}": f"{years:g}-year flood" for years, t in flood_periods(table.columns)}
    titles |= {"mean_flow": "mean flow"} if "mean_flow" in table else {}
    return {
        "count": len(shown),
        "left_out": reaches - len(shown),
        "least_area": float(shown["area"].min()),
        "columns": {name: pack.add(column) for name, column in table.items()},
        "layers": [_layer(n, t, "m³/s", table[n].to_numpy(), "flood") for n, t in titles.items()],
        "next": pack.add(pd.Index(shown["reach"]).get_indexer(shown["next_reach"])),
        **pack_lines(pack, grid, located(shown.geometry, grid)),
    }

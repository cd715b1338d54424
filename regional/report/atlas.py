"""Build the data of the report's map. Its coordinates are the result grid's columns and rows."""

from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
import xarray as xr

from ..core.arrays import Array
from ..geometry.grids import Grid, near
from ..vocabulary import colours
from ..vocabulary.columns import flood_periods, parse, with_role
from ..vocabulary.variables import Role
from .packing import Pack

MOST_CELLS = 400_000
MOST_REACHES = 40_000
MOST_VERTICES = 600_000
KNOTS = 65  # The lattice of longitudes and latitudes has this many points on a side.
STEPS = 2**18  # Lines are rounded to this many steps across the map.
_MAPPED_ENDINGS = ((), ("_lower",), ("_upper",), ("_physics",), ("_change",))


def atlas(
    grid: Grid, maps: xr.Dataset, rivers: gpd.GeoDataFrame | None, outlines: gpd.GeoSeries | None
) -> dict[str, Any]:
    pack, quantum = Pack(), max(grid.shape) / STEPS
    # The terrain may extend beyond the map.
    rivers = None if rivers is None else rivers[rivers["covered"] > 0]
    sizes = grid.measure(*(np.array([n / 2]) for n in grid.shape))
    content = {
        "shape": grid.shape,
        "aspect": float(np.clip(np.nan_to_num(sizes.width / sizes.height, nan=1), 0.05, 20)[0]),
        "quantum": quantum,
        "lattice": _lattice(grid),
        "cells": _cells(pack, maps, int(np.ceil((np.prod(grid.shape) / MOST_CELLS) ** 0.5))),
        "rivers": None if rivers is None or rivers.empty else _rivers(pack, grid, rivers),
        "outlines": None if outlines is None else _lines(pack, grid, outlines),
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
        "stops": scheme.stops(33),
    }


def _cells(pack: Pack, maps: xr.Dataset, stride: int) -> dict[str, Any]:
    names = [n for n in with_role(Role.LAYER, maps) if parse(n).endings in _MAPPED_ENDINGS]
    layers = []
    for name in sorted(names, key="runoff_fraction".__ne__):
        values, attrs = maps[name].values[::stride, ::stride].astype(float), maps[name].attrs
        layer = _layer(name, attrs.get("long_name", name), attrs.get("units", ""), values, name)
        layers.append(layer | {"values": pack.add(values)})
    status = np.nan_to_num(maps["status"].values[::stride, ::stride]).astype(int)
    return {"stride": stride, "shape": status.shape, "layers": layers, "status": pack.add(status)}


def _rivers(pack: Pack, grid: Grid, rivers: gpd.GeoDataFrame) -> dict[str, Any]:
    shown = rivers.nlargest(MOST_REACHES, "area")
    table = pd.DataFrame(shown[["reach", *with_role(Role.PANEL, shown)]]).select_dtypes("number")
    titles = {f"flood_{t}": f"{years:g}-year flood" for years, t in flood_periods(table.columns)}
    titles |= {"mean_flow": "mean flow"} if "mean_flow" in table else {}
    return {
        "count": len(shown),
        "left_out": len(rivers) - len(shown),
        "least_area": float(shown["area"].min()),
        "columns": {name: pack.add(column) for name, column in table.items()},
        "layers": [_layer(n, t, "m³/s", table[n].to_numpy(), "flood") for n, t in titles.items()],
        **_lines(pack, grid, shown.geometry),
    }


def _lines(pack: Pack, grid: Grid, shapes: gpd.GeoSeries) -> dict[str, Any]:
    """Pack lines, rings or points as offsets between vertices, each with its shape's index."""

    def to_steps(xy: Array) -> Array:
        rows, columns = grid.locate(xy[:, 0], xy[:, 1], shapes.crs)
        return np.nan_to_num(np.column_stack([columns, rows]), posinf=0) * STEPS / max(grid.shape)

    parts, owners = shapely.get_parts(shapes.to_numpy(), return_index=True)
    rings, of_part = shapely.get_rings(parts, return_index=True)
    plain = shapely.get_dimensions(parts) < 2
    owners = np.concatenate([owners[plain], owners[of_part]])
    lines, tolerance = shapely.transform(np.concatenate([parts[plain], rings]), to_steps), 1
    while shapely.count_coordinates(lines) > MOST_VERTICES and tolerance < STEPS / 100:
        lines, tolerance = shapely.simplify(lines, tolerance), 3 * tolerance
    vertices = np.round(shapely.get_coordinates(lines)).clip(-1e9, 1e9).astype(int)
    return {
        "owners": pack.add(owners),
        "lengths": pack.add(shapely.get_num_coordinates(lines)),
        "steps": pack.add(np.diff(vertices, axis=0, prepend=0)),
    }

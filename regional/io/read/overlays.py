"""Read the roads, towns and borders that the user wants to see on the report's map."""

from collections.abc import Iterator
from contextlib import nullcontext
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
from pyogrio.errors import DataLayerError, DataSourceError
from pyproj import CRS
from pyproj.exceptions import ProjError
from shapely.errors import GEOSException

from ...errors import RegionalError, naming
from ...geometry.clipping import degree_bounds
from ...geometry.grids import DEGREES, Grid, in_degrees, parse_crs, transformer
from ..spec import VectorSpec
from .sources import check_file
from .tables import LAT_COLUMNS, LON_COLUMNS, is_table, key_of, read_table
from .vectors import as_names, layer_files

NAME_COLUMNS = (
    "name", "name_en", "label", "title", "fullname", "full_name", "place", "town", "city", "road",
    "nom", "nombre", "nome", "naam", "navn", "namn", "nazwa", "shapename", "name_2", "name_1",
    "name_0", "admin", "ref",
)  # fmt: skip
"""A feature's label is the first of these columns that has a value for it."""
_NO_CRS = (
    'the CRS of the file is missing or wrong. Add crs = "EPSG:..." next to the path in the recipe'
)


def read_overlay(spec: VectorSpec, folder: Path, grid: Grid) -> Iterator[gpd.GeoDataFrame]:
    """Yield each layer with a column `label`. Features far from the map may be left out."""
    files = layer_files(spec, folder)
    for path in files:
        with naming(path.name) if len(files) > 1 else nullcontext():
            check_file(path)
            yield from [_points_in_table(path, spec)] if is_table(path) else _read(path, spec, grid)


def _read(path: Path, spec: VectorSpec, grid: Grid) -> Iterator[gpd.GeoDataFrame]:
    try:
        layers = {
            name: pyogrio.read_info(path, name, spec.encoding, force_total_bounds=True)
            for name in _layer_names(path, spec)
        }
        columns = list(dict.fromkeys(c for info in layers.values() for c in info["fields"]))
        if spec.id and key_of(spec.id) not in map(key_of, columns):
            raise RegionalError(
                f"the file has no column '{spec.id}'. Set id to one of its columns: {columns}"
            )
        for name, info in layers.items():
            if info["features"]:
                yield _read_layer(path, name, info, spec, grid)
    except (UnicodeDecodeError, LookupError):
        raise RegionalError(
            f"the text in the file is not {spec.encoding or 'UTF-8'}. Export the file again, or "
            'add its encoding next to the path in the recipe, for example encoding = "cp1252"'
        ) from None
    except (DataSourceError, DataLayerError, GEOSException):
        raise RegionalError(
            "the file is damaged, or is not a GIS file of points, lines or polygons. Export it "
            "again, for example as a GeoPackage"
        ) from None
    except ProjError:
        raise RegionalError(_NO_CRS) from None


def _layer_names(path: Path, spec: VectorSpec) -> list[str]:
    names = list(gpd.list_layers(path).dropna()["name"])
    if not names:
        raise RegionalError("the file has no points, lines or polygons. Give another file")
    if spec.layer and spec.layer not in names:
        raise RegionalError(
            f"the file has no layer '{spec.layer}'. Set layer to one of its layers: {names}"
        )
    # A GPX file repeats the vertices of its lines as layers of points.
    whole = [name for name in names if name not in ("route_points", "track_points")]
    return [spec.layer] if spec.layer else whole or names


def _read_layer(
    path: Path, layer: str, info: dict[str, Any], spec: VectorSpec, grid: Grid
) -> gpd.GeoDataFrame:
    if not (stated := spec.crs or info["crs"]):
        raise RegionalError(_NO_CRS)
    crs, extent = parse_crs(stated), np.nan_to_num(info["total_bounds"] or [0.0] * 4)
    if not (crs.is_projected or (crs.is_geographic and np.abs(extent).max() <= 540)):
        raise RegionalError(_NO_CRS)
    by_key = {key_of(column): column for column in info["fields"]}
    wanted = [spec.id] if spec.id and key_of(spec.id) in by_key else NAME_COLUMNS
    columns = [by_key[key] for key in map(key_of, wanted) if key in by_key]
    features = gpd.read_file(
        path,
        layer=layer,
        encoding=spec.encoding,
        columns=columns,
        bbox=_search_box(grid, crs, extent),
        on_invalid="ignore",
    )
    labels = pd.Series("", features.index, dtype=object)
    for column in columns:
        known = features[column][labels == ""].dropna()
        labels[known.index] = [name.strip() for name in as_names(known)]
    return gpd.GeoDataFrame({"label": labels}, geometry=np.asarray(features.geometry), crs=crs)


def _search_box(grid: Grid, crs: CRS, extent: Any) -> tuple[float, ...] | None:
    """Give a box around the map in the file's CRS, so that a large file is not read whole.

    There is none if the box could be wrong: at the date line, or for a large part of the globe.
    """
    west, south, east, north = box = degree_bounds(grid)
    if west < -180 or east > 180:
        return None
    if in_degrees(crs):
        return box if np.abs(extent).max() <= 180.001 else None
    if not crs.is_projected or max(east - west, north - south) > 20:
        return None
    box = transformer(DEGREES, crs).transform_bounds(*box, densify_pts=50)
    return box if np.isfinite(box).all() else None


def _points_in_table(path: Path, spec: VectorSpec) -> gpd.GeoDataFrame:
    table = read_table(path, spec, ("y", *LAT_COLUMNS))
    degrees = bool(table.find(LON_COLUMNS)) or not table.find(("x", "easting"))
    axes = (LON_COLUMNS, LAT_COLUMNS) if degrees else (("x", "easting"), ("y", "northing"))
    x, y = (table.numbers(table.require(names, "the places' coordinates")) for names in axes)
    if not (degrees or spec.crs):
        raise RegionalError(_NO_CRS)
    if degrees and (wrong := (np.abs(y) > 90) | (np.abs(x) > 360)).any():
        raise RegionalError(
            f"line {table.cells.index[wrong][0]} has an invalid lon or lat. Correct the coordinates"
        )
    header = table.require([spec.id], "the labels") if spec.id else table.find(NAME_COLUMNS)
    labels = table.cells[header].to_numpy() if header else np.full(len(x), "")
    crs = parse_crs(spec.crs) if spec.crs else DEGREES
    points = gpd.GeoDataFrame({"label": labels}, geometry=gpd.points_from_xy(x, y), crs=crs)
    return points[np.isfinite(x + y)]

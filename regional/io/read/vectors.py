"""Read outlets, basin polygons and regions from tables and GIS files."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import nullcontext
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from pyogrio.errors import DataLayerError, DataSourceError
from pyproj import CRS

from ...errors import RegionalError, naming
from ...geometry.grids import DEGREES, parse_crs
from ...vocabulary.variables import names_of
from ..spec import VectorSpec
from .sidecars import SIDECARS
from .tables import ID_COLUMNS, LAT_COLUMNS, LON_COLUMNS, is_table, key_of, read_table

STATED = (
    "area",
    "stream_length",
    "length_ratio",
    "bifurcation_ratio",
    "area_ratio",
    "kinematic_parameter",
    "velocity",
)
"""Users may state these values for a basin, along with its outlet or polygon."""


MOST_OUTLETS = 100_000


def _check_count(outlets: int) -> None:
    if outlets > MOST_OUTLETS:
        raise RegionalError(
            f"there are more outlets than the limit of {MOST_OUTLETS:,}. Split them between "
            "several runs, or use the rivers layer of the results, which contains every reach"
        )


def layer_files(spec: VectorSpec, folder: Path) -> list[Path]:
    """List each file once. A pattern may also match the parts of a shapefile."""
    found = list({path.resolve(): path for path in spec.files(folder)}.values())
    return [path for path in found if path.suffix.lower() not in SIDECARS] or found


def _joined(
    spec: VectorSpec,
    folder: Path,
    read: Callable[[Path], gpd.GeoDataFrame],
    links: Sequence[str] = (),
) -> gpd.GeoDataFrame:
    """Read every file, and join them in the CRS of the first. Unnamed features are numbered.

    If one file has one of the columns `links`, which link a network, then every file must have one.
    """
    listed, files, parts = layer_files(spec, folder), [], []
    for path in listed:
        with naming(path.name) if len(listed) > 1 else nullcontext():
            if len(part := read(path)):
                files.append(path)
                parts.append(part)
    if not parts:
        raise RegionalError("the input contains no features. Check the path and the layer")
    notes = list(dict.fromkeys(note for part in parts for note in part.attrs.pop("notes", [])))
    named = ["basin" in part for part in parts]
    if any(named) and not all(named):
        raise RegionalError(
            f"{files[named.index(True)].name} has a column of names, but "
            f"{files[named.index(False)].name} does not. Give all the files the same columns"
        )
    linked = [bool(set(links) & set(part)) for part in parts]
    if any(linked) and not all(linked):
        raise RegionalError(
            f"{files[linked.index(False)].name} has no column for the downstream ID, but "
            f"{files[linked.index(True)].name} has one. Give all the files the same columns"
        )
    found = pd.concat([part.to_crs(parts[0].crs) for part in parts], ignore_index=True)
    if not any(named):
        found.insert(0, "basin", as_names(range(1, len(found) + 1)))
    elif (repeats := found["basin"][found["basin"].duplicated()]).size:
        again = repeats.iloc[0]
        holders = [f.name for f, p in zip(files, parts, strict=True) if again in set(p["basin"])]
        raise RegionalError(
            f"the name '{again}' repeats in {' and '.join(holders)}. Remove the duplicate, or add "
            'id = "..." to take the names from another column'
        )
    found.attrs = {"notes": notes, "numbered": not any(named)}
    return found


def read_outlets(spec: VectorSpec, folder: Path, terrain_crs: CRS | int) -> gpd.GeoDataFrame:
    """Read points with a `basin` name and any of `STATED`."""

    def read(path: Path) -> gpd.GeoDataFrame:
        if is_table(path):
            return _outlets_in_table(path, spec, terrain_crs)
        points = _features_in(path, spec, ("Point", "MultiPoint"))
        return points.set_geometry(shapely.centroid(points.geometry.values), crs=points.crs)

    outlets = _joined(spec, folder, read)
    _check_count(len(outlets))
    return outlets


def _outlets_in_table(path: Path, spec: VectorSpec, terrain_crs: CRS | int) -> gpd.GeoDataFrame:
    _check_count(path.read_bytes().count(b"\n") - 200 if path.suffix.lower() != ".xlsx" else 0)
    table = read_table(path, spec, ("y", *LAT_COLUMNS))
    names = table.names(table.require([spec.id] if spec.id else ID_COLUMNS, "the basins' names"))
    _check_count(len(names))
    in_degrees = bool(table.find(LON_COLUMNS))
    across, down = (
        (LON_COLUMNS, LAT_COLUMNS) if in_degrees else (("x", "easting"), ("y", "northing"))
    )
    x, y = (
        table.numbers(table.require(c, "the outlets' x and y, or lon and lat"))
        for c in (across, down)
    )
    wrong = np.isnan(x + y) | (in_degrees & ((np.abs(y) > 90) | (np.abs(x) > 360)))
    if wrong.any():
        line = table.cells.index[wrong][0]
        raise RegionalError(
            f"line {line} has a missing or invalid {across[0]} or {down[0]}. Correct the "
            "coordinates"
        )
    columns: dict[str, Any] = {"basin": names}
    for name in STATED:
        if header := table.find(names_of(name)):
            columns[name] = table.in_units(header, name)
    crs = parse_crs(spec.crs) if spec.crs else DEGREES if in_degrees else terrain_crs
    outlets = gpd.GeoDataFrame(columns, geometry=gpd.points_from_xy(x, y), crs=crs)
    outlets.attrs["notes"] = table.notes
    return outlets


def read_polygons(
    spec: VectorSpec,
    folder: Path,
    named: bool = True,
    keep: Sequence[str] = (),
    links: Sequence[str] = (),
) -> gpd.GeoDataFrame:
    polygons = read_features(spec, folder, ("Polygon", "MultiPolygon"), named, keep, links)
    whole = shapely.make_valid(polygons.geometry.values, method="structure", keep_collapsed=False)
    return polygons.set_geometry(shapely.force_2d(whole), crs=polygons.crs)


def as_names(labels: Iterable[Any]) -> pd.Index:
    return pd.Index([str(int(n) if isinstance(n, float) and n.is_integer() else n) for n in labels])


def read_features(
    spec: VectorSpec,
    folder: Path,
    kinds: tuple[str, ...],
    named: bool = True,
    keep: Sequence[str] = (),
    links: Sequence[str] = (),
) -> gpd.GeoDataFrame:
    """Read features with a `basin` name, any of `STATED`, and any `keep` columns unchanged."""
    return _joined(spec, folder, lambda path: _features_in(path, spec, kinds, named, keep), links)


def read_layer(path: Path, spec: VectorSpec, kind: str) -> gpd.GeoDataFrame:
    """Read the layer that `spec` names, or else the only one that can hold this `kind`."""
    try:
        layers = gpd.list_layers(path).dropna()
        fitting = layers[layers["geometry_type"].str.contains(f"{kind}|Unknown")]["name"]
        if len(fitting) > 1 and not spec.layer:  # A GPX file lists layers that it does not use.
            fitting = [n for n in fitting if len(gpd.read_file(path, layer=n, rows=1))]
        if len(fitting) > 1 and not spec.layer:
            raise RegionalError(
                f'the file has the layers {list(fitting)}. To choose one, add layer = "..." next '
                "to the path in the recipe"
            )
        features = gpd.read_file(
            path, layer=spec.layer or next(iter(fitting), None), encoding=spec.encoding
        )
    except (UnicodeDecodeError, LookupError):
        raise RegionalError(
            f"the text in the file is not {spec.encoding or 'UTF-8'}. Export the file again, or "
            'add its encoding next to the path in the recipe, for example encoding = "cp1252"'
        ) from None
    except (DataSourceError, DataLayerError):
        raise RegionalError(
            "the file is damaged, does not have the requested layer, or is not a GIS file. Check "
            "the layer name, or export the file again"
        ) from None
    return features if isinstance(features, gpd.GeoDataFrame) else gpd.GeoDataFrame(geometry=[])


def crs_of(features: gpd.GeoDataFrame, spec: VectorSpec) -> CRS:
    crs = parse_crs(spec.crs) if spec.crs else features.crs
    if crs is None or (crs.is_geographic and np.abs(features.total_bounds).max() > 540):
        raise RegionalError(
            'the CRS of the file is missing or wrong. Add crs = "EPSG:..." next to the path in '
            "the recipe"
        )
    return crs


def name_column(features: gpd.GeoDataFrame, spec: VectorSpec, usual: Sequence[str]) -> Any:
    """Find the column that `spec` names as the id, or else the first of the `usual` ones."""
    by_key = {key_of(str(column)): column for column in features.columns[::-1]}
    if spec.id in features.columns:
        return spec.id
    if spec.id and key_of(spec.id) not in by_key:
        raise RegionalError(
            f"the file has no column '{spec.id}'. Set id to one of its columns: "
            f"{list(features.columns)}"
        )
    return next(
        (by_key[key_of(c)] for c in ([spec.id] if spec.id else usual) if key_of(c) in by_key),
        None,
    )


def _features_in(
    path: Path,
    spec: VectorSpec,
    kinds: tuple[str, ...],
    named: bool = True,
    keep: Sequence[str] = (),
) -> gpd.GeoDataFrame:
    features = read_layer(path, spec, kinds[0])
    if features.empty:
        return gpd.GeoDataFrame(geometry=[])
    if not features.geom_type.isin(kinds).all() or features.is_empty.any():
        raise RegionalError(
            f"every feature must be a {kinds[0].lower()}. Remove empty features and features of "
            "other types"
        )
    crs, column = crs_of(features, spec), name_column(features, spec, ID_COLUMNS)
    by_key = {key_of(str(column)): column for column in features.columns}
    columns: dict[str, Any] = {"basin": as_names(features[column])} if named and column else {}
    for name in STATED:
        if found := next((by_key[alias] for alias in names_of(name) if alias in by_key), None):
            columns[name] = pd.to_numeric(features[found], errors="coerce").to_numpy(float)
    columns |= {key: features[by_key[key]].to_numpy() for key in keep if key in by_key}
    found = gpd.GeoDataFrame(columns, geometry=np.asarray(features.geometry.values), crs=crs)
    if named and column is None:
        found.attrs["notes"] = [
            "no column of names was recognised, so the features are numbered. To use names, add "
            'id = "..." next to the path in the recipe'
        ]
    return found

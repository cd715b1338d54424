"""Read the roads, railways or pipelines whose stream crossings are wanted."""

from contextlib import nullcontext
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from ...errors import RegionalError, naming
from ...geometry.grids import DEGREES
from ...vocabulary.columns import parse
from ..spec import VectorSpec
from .tables import key_of
from .vectors import as_names, crs_of, layer_files, name_column, read_layer

_NAME_COLUMNS = (
    "name", "road", "road_name", "fullname", "nom", "nome", "nombre", "ref", "route", "line", "id",
    "code", "osm_id",
)  # fmt: skip
_KML_FIELDS = ("altitudeMode", "tessellate", "extrude", "visibility", "drawOrder", "icon")
_RESERVED = ("fid", "geom", "geometry", "line_feature")  # These names have other uses.


def read_lines(spec: VectorSpec, folder: Path) -> gpd.GeoDataFrame:
    """Read lines with a name in `line`, and with all their attributes.

    Features that are not lines are left out, and `attrs["notes"]` says so.
    """
    files, parts, skipped = layer_files(spec, folder), [], 0
    for path in files:
        with naming(path.name) if len(files) > 1 else nullcontext():
            features = read_layer(path, spec, "LineString")
            lines = _only_lines(features)
            skipped += len(features) - len(lines)
            if len(lines):
                lines = lines.set_crs(crs_of(lines, spec), allow_override=True)
                parts.append(_named(lines, spec))
    if not parts:
        raise RegionalError(
            "the file contains no lines. Give roads, railways or pipelines as lines. Give points "
            "as [basins] outlets instead"
        )
    # A GeoPackage takes names that differ only in case to be the same.
    spellings = {name.lower(): name for part in parts[::-1] for name in part}
    parts = [part.rename(columns=lambda name: spellings[name.lower()]) for part in parts]
    lines = pd.concat([part.to_crs(parts[0].crs) for part in parts], ignore_index=True)
    lines = lines.assign(**{name: _plain(lines[name]) for name in lines if name != "geometry"})
    if not np.isfinite(lines.to_crs(DEGREES).total_bounds).all():
        raise RegionalError(
            'the coordinates do not fit the CRS of the file. Add crs = "EPSG:..." next to the '
            "path in the recipe"
        )
    numbers = pd.Series([f"Line {k + 1}" for k in range(len(lines))])
    lines["line"] = lines["line"].where(lines["line"] != "", numbers)
    lines.attrs["notes"] = [f"{skipped:,} features are not lines, and are left out"] * bool(skipped)
    return lines


def _only_lines(features: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """Keep the features that have line parts, and drop their other parts and their elevations."""
    parts, owners = shapely.get_parts(features.geometry.values, return_index=True)
    parts, of_part = shapely.get_parts(parts, return_index=True)  # A collection may be nested.
    kept = (shapely.get_dimensions(parts) == 1) & (shapely.length(parts) > 0)
    rows, of_row = np.unique(owners[of_part][kept], return_inverse=True)
    if not rows.size:
        return features[:0]
    joined = shapely.multilinestrings(shapely.force_2d(parts[kept]), indices=of_row)
    return features.iloc[rows].set_geometry(joined, crs=features.crs)


def _named(lines: gpd.GeoDataFrame, spec: VectorSpec) -> gpd.GeoDataFrame:
    """Name each line by the first usual column that has a value for it."""
    names = np.full(len(lines), "", dtype=object)
    for usual in _NAME_COLUMNS:
        if (column := name_column(lines, spec, [usual])) is not None:
            known = (names == "") & lines[column].notna().to_numpy()
            names[known] = [name.strip() for name in as_names(lines[column][known])]
    columns: dict[str, Any] = {"line": names}
    for column, values in lines.drop(columns=lines.geometry.name).items():
        if column not in _KML_FIELDS:
            columns[_free_name(str(column), columns)] = values.to_numpy()
    return gpd.GeoDataFrame(columns, geometry=lines.geometry.values).reset_index(drop=True)


def _free_name(name: str, taken: dict[str, Any]) -> str:
    """Add a prefix to an attribute's name if it could be mistaken for one of our columns."""
    lower = {each.lower() for each in taken}
    while (
        name.lower() in (*_RESERVED, *lower)
        or parse(name.lower()).variable.description
        or key_of(name).startswith("fitted")
    ):
        name = f"line_{name}"
    return name


def _plain(values: pd.Series) -> Any:
    """Keep numbers, and turn dates, lists and the like into text, which every format can hold."""
    if values.dtype.kind in "iuf":  # A gap turns a column of identifiers into floats.
        known = values.dropna()
        whole = (known % 1 == 0).all() and (known.abs() < 2**63).all()
        return values.astype("Int64") if whole else values
    return np.where(values.isna(), None, values.map(_text).to_numpy(object))


def _text(value: Any) -> str:
    if isinstance(value, pd.Timestamp):
        return str(value).removesuffix(" 00:00:00")
    return str(value.tolist() if isinstance(value, np.ndarray) else value)

"""Write basins and rivers: CSV, GeoPackage with styles, and GeoJSON."""

import io
import re
from collections.abc import Iterable, Mapping
from itertools import chain
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio

from ...geometry.grids import DEGREES
from ...vocabulary import colours
from ...vocabulary.columns import flood_periods, parse
from . import styles

ROWS_AT_ONCE = 20_000
_FORMULA = re.compile(r"^(?=[=+\-@\t\r])")
_SYMBOLS = {"Point": "marker", "LineString": "line", "MultiLineString": "line"}


def write_csv(path: Path, table: pd.DataFrame) -> None:
    """Write a table as CSV, with its text quoted.

    Text that a spreadsheet would run as a formula gets a leading apostrophe.
    """
    table = pd.DataFrame(table.drop(columns="geometry", errors="ignore"))
    words = (str(each) for each in table.select_dtypes(exclude="number").to_numpy().flat)
    write_csv_parts(path, [table], all(map(str.isascii, chain(table.columns, words))))


def write_csv_parts(path: Path, parts: Iterable[pd.DataFrame], is_ascii: bool) -> None:
    """Write tables that have the same columns to one file."""
    # The byte order mark tells spreadsheets that the file is UTF-8.
    with path.open("w", newline="", encoding="utf-8" if is_ascii else "utf-8-sig") as file:
        for number, part in enumerate(parts):
            if not number:
                file.write(",".join(n if n.isidentifier() else _quoted(n) for n in part) + "\n")
            for first in range(0, len(part), ROWS_AT_ONCE):
                cells = (_cells(column) for _, column in part[first : first + ROWS_AT_ONCE].items())
                file.writelines(",".join(row) + "\n" for row in zip(*cells, strict=True))


def _quoted(text: object) -> str:
    return '"' + _FORMULA.sub("'", str(text)).replace('"', '""') + '"'


def _cells(column: pd.Series) -> list[str]:
    """Format a column. Each distinct value is formatted once, and a missing one is left empty."""
    codes, values = pd.factorize(column)
    if column.dtype.kind == "f":
        texts = _numbers(values.tolist(), parse(str(column.name)).figures)
    else:
        texts = list(map(str if column.dtype.kind in "iub" else _quoted, values))
    return np.array([*texts, ""], dtype=object)[codes].tolist()


def _numbers(values: list[float], figures: int | None) -> list[str]:
    """Round the values to `figures`, and give the shortest text that reads back as each."""
    if figures is None:
        return list(map(repr, values))
    form = f"%.{figures}g"
    rounded = [form % value for value in values]
    # A whole number keeps its ".0", and a large number is written without an exponent.
    return [text if "." in text and "e" not in text else repr(float(text)) for text in rounded]


def write_geopackage(path: Path, layers: Mapping[str, Iterable[gpd.GeoDataFrame]]) -> None:
    """Write a GeoPackage, each layer part by part.

    Each layer gets a default style in `layer_styles`, which QGIS loads.
    """
    rows, counts = [], {"layer_styles": len(layers)}
    for name, parts in layers.items():
        coloured: list[Any] = []
        for part in parts:
            options: dict[str, Any] = {"append": True} if coloured else {"VERSION": "1.3"}
            pyogrio.write_dataframe(part, path, name, "GPKG", **options)
            floods = [f"flood_{label}" for _, label in flood_periods(part.columns)]
            by_flood = floods and (name != "basins" or "runoff_fraction" not in part)
            column = floods[-1] if by_flood else "runoff_fraction"
            symbol = _SYMBOLS.get(next(iter(part.geom_type.dropna()), ""), "fill")
            coloured.append(part[column].to_numpy(copy=True))
        counts[name] = sum(map(len, coloured))
        rows.append(
            {
                "f_table_catalog": "",
                "f_table_schema": "",
                "f_table_name": name,
                "f_geometry_column": "geom",
                "styleName": column,
                "styleQML": styles.vector_style(
                    column, colours.scheme(column, np.concatenate(coloured)), symbol
                ),
                "styleSLD": "",
                "useAsDefault": True,
                "description": f"{name} by {column}",
                "owner": "",
                "ui": "",
                "update_time": "",
            }
        )
    pyogrio.write_dataframe(pd.DataFrame(rows), path, layer="layer_styles", driver="GPKG", FID="id")
    # GDAL only logs some failed writes, such as the last one to a full disk.
    for name, count in counts.items():
        found = pyogrio.read_info(path, name)
        indexed = name not in layers or found["capabilities"]["fast_spatial_filter"]
        if found["features"] != count or not indexed:
            raise OSError(f"{path.name} did not read back as it was written")


def write_geojson(path: Path, parts: Iterable[gpd.GeoDataFrame]) -> None:
    """Write one feature collection. GDAL cannot append to one without reading it whole."""
    with path.open("wb") as file:
        file.write(
            b'{"type": "FeatureCollection", "name": "%s", "features": [' % path.stem.encode()
        )
        for number, part in enumerate(parts):
            pyogrio.write_dataframe(
                part.to_crs(DEGREES), lines := io.BytesIO(), driver="GeoJSONSeq"
            )
            file.write(b",\n" if number else b"\n")
            file.write(b",\n".join(lines.getvalue().splitlines()))
        file.write(b"\n]}\n")

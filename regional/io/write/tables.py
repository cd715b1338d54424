"""Write basins and rivers: CSV, GeoPackage with styles, and GeoJSON."""

import csv
from collections.abc import Mapping
from pathlib import Path

import geopandas as gpd
import pandas as pd
import pyogrio

from ...geometry.grids import DEGREES
from ...vocabulary import colours
from ...vocabulary.columns import flood_periods
from . import styles

_SYMBOLS = {"Point": "marker", "LineString": "line", "MultiLineString": "line"}


def write_csv(path: Path, table: pd.DataFrame) -> None:
    """Write a table as CSV, with its text quoted.

    A name that a spreadsheet would run as a formula gets a leading apostrophe.
    """
    table = pd.DataFrame(table.drop(columns="geometry", errors="ignore"))
    table["basin"] = table["basin"].astype(str).str.replace(r"^(?=[=+\-@\t\r])", "'", regex=True)
    # The byte order mark tells spreadsheets that the file is UTF-8.
    encoding = "utf-8" if all(name.isascii() for name in table["basin"]) else "utf-8-sig"
    with path.open("w", newline="", encoding=encoding) as file:
        file.write(",".join(table.columns) + "\n")
        writer = csv.writer(file, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n")
        for row in table.itertuples(index=False):
            writer.writerow([_cell(value) for value in row])


class _Blank(float):
    """This prints as an empty cell. It is a float so that the CSV writer does not quote it."""

    def __repr__(self) -> str:
        return ""

    __str__ = __repr__


def _cell(value: object) -> object:
    if not isinstance(value, float):
        return value
    return float(f"{value:.8g}") if value == value else _Blank()


def write_geopackage(path: Path, layers: Mapping[str, gpd.GeoDataFrame]) -> None:
    """Write a GeoPackage. Each layer gets a default style in `layer_styles`, which QGIS loads."""
    rows = []
    for name, layer in layers.items():
        layer.to_file(path, layer=name, driver="GPKG", promote_to_multi=None, VERSION="1.3")
        floods = [f"flood_{label}" for _, label in flood_periods(layer.columns)]
        by_flood = floods and (name == "rivers" or "runoff_fraction" not in layer)
        column = floods[-1] if by_flood else "runoff_fraction"
        symbol = _SYMBOLS.get(next(iter(layer.geom_type.dropna()), ""), "fill")
        rows.append(
            {
                "f_table_catalog": "",
                "f_table_schema": "",
                "f_table_name": name,
                "f_geometry_column": "geom",
                "styleName": column,
                "styleQML": styles.vector_style(
                    column, colours.scheme(column, layer[column]), symbol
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


def write_geojson(path: Path, layer: gpd.GeoDataFrame) -> None:
    layer.to_crs(DEGREES).to_file(path, driver="GeoJSON", RFC7946="YES")

"""Write the basins and rivers as KMZ, for Google Earth."""

import re
import zipfile
from html import escape
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, SubElement, tostring

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from ...geometry.grids import DEGREES, near
from ...vocabulary import colours, status
from ...vocabulary.columns import flood_periods, parse

MOST_REACHES = 20_000  # Google Earth becomes slow beyond this, above all on a phone.
MOST_OUTLINES = 1000
_NOT_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
_CAUTION = (
    "These are screening estimates. Brackets show the 90% interval. Do not size a structure from "
    "them alone."
)


def write_kmz(
    path: Path, title: str, basins: gpd.GeoDataFrame, rivers: gpd.GeoDataFrame | None
) -> None:
    """Write a pin and an outline for each basin, and the rivers coloured by their rarest flood."""
    root = Element("kml", xmlns="http://www.opengis.net/kml/2.2")
    document = _add(root, "Document", name=title, description=_CAUTION)
    outline = _style(document, "outline", "#ffd27f", 1.5)
    _add(outline, "PolyStyle", fill=0)
    classes = [] if rivers is None else _river_styles(document, rivers)
    pins = _add(document, "Folder", name="Basins")
    for row in basins.dropna(subset=["lon", "lat"]).to_dict("records"):
        place = [
            row[f"crossing_{axis}"] if pd.notna(row.get("line")) else row[axis]
            for axis in ("lon", "lat")
        ]
        mark = _add(pins, "Placemark", name=row["basin"], description=_balloon(row))
        _add(mark, "Point", coordinates=_coordinates([place]))
    polygons = basins[basins.geom_type.isin(["Polygon", "MultiPolygon"])]
    polygons = polygons.nlargest(MOST_OUTLINES, "area") if "area" in polygons else polygons
    folder = _add(document, "Folder", name="Outlines")
    for name, shape in zip(polygons["basin"], polygons.geometry.to_crs(DEGREES), strict=True):
        _add_shape(_add(folder, "Placemark", name=name, styleUrl="#outline"), shape)
    if rivers is not None:
        folder = _add(document, "Folder", name="Rivers")
        for row, style in zip(rivers.to_crs(DEGREES).to_dict("records"), classes, strict=True):
            texts = {"name": f"Reach {row['reach']}", "description": _balloon(row)}
            _add_shape(_add(folder, "Placemark", **texts, styleUrl=style), row["geometry"])
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("doc.kml", tostring(root, "utf-8", xml_declaration=True))


def _add(parent: Element, tag: str, **children: Any) -> Element:
    element = SubElement(parent, tag)
    for name, text in children.items():
        SubElement(element, name).text = _NOT_XML.sub(" ", str(text))
    return element


def _style(document: Element, name: str, colour: str, width: float) -> Element:
    style = SubElement(document, "Style", id=name)
    _add(style, "LineStyle", color=f"ff{colour[5:7]}{colour[3:5]}{colour[1:3]}", width=width)
    return style


def _river_styles(document: Element, rivers: gpd.GeoDataFrame) -> list[str]:
    """Add a style for each class of flood, and give the style of each reach."""
    periods = flood_periods(rivers)
    column = f"flood_{periods[-1][1]}" if periods else "area"
    stops = colours.scheme(column, rivers[column]).stops()
    for k, (_, colour) in enumerate(stops):
        _style(document, f"river{k}", colour, 1.5 + k / 2)
    limits = [value for value, _ in stops[:-1]]
    return [f"#river{k}" for k in np.searchsorted(limits, rivers[column].fillna(0))]


def _balloon(row: dict[str, Any]) -> str:
    """Describe a basin in HTML: its main results with their intervals, and its flags in words."""

    def number(value: float) -> str:
        return np.format_float_positional(value, 3, fractional=False, trim="-")

    lines = []
    floods = [f"flood_{label}" for _, label in flood_periods(row)]
    for name in ("area", *floods, "mean_flow", "runoff_fraction"):
        if pd.notna(row.get(name)):
            ends = [row.get(name + end) for end in ("_lower", "_upper")]
            interval = " ({} to {})".format(*map(number, ends)) if pd.notna(ends).all() else ""  # type: ignore[arg-type]
            column, value = parse(name), number(row[name])
            lines.append(f"{column.description.capitalize()}: {value}{interval} {column.units}")
    lines += [status.MEANINGS[name] for name in status.names(row["status"])]
    return "<br>".join(escape(line.strip()) for line in lines)


def _coordinates(points: Any) -> str:
    return " ".join(f"{near(x, 0):.6f},{y:.6f}" for x, y in points)


def _add_shape(mark: Element, shape: Any) -> None:
    parts = shapely.get_parts(shape)
    parent = mark if len(parts) == 1 else _add(mark, "MultiGeometry")
    for part in parts:
        if part.geom_type == "LineString":
            points = _coordinates(shapely.get_coordinates(part).tolist())
            _add(parent, "LineString", tessellate=1, coordinates=points)
        elif part.geom_type == "Polygon":
            polygon = _add(parent, "Polygon", tessellate=1)
            for k, ring in enumerate(shapely.get_rings(part)):
                side = _add(polygon, "innerBoundaryIs" if k else "outerBoundaryIs")
                points = _coordinates(shapely.get_coordinates(ring).tolist())
                _add(side, "LinearRing", coordinates=points)

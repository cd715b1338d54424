"""Build QGIS styles as QML text."""

from xml.etree import ElementTree as xml

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import to_hex, to_rgb

from ...vocabulary import status
from ...vocabulary.colours import Scheme, label


def _add(parent: xml.Element, tag: str, **attributes: object) -> xml.Element:
    return xml.SubElement(parent, tag, {key: str(value) for key, value in attributes.items()})


def _document() -> xml.Element:
    return xml.Element("qgis", version="3.28", styleCategories="Symbology")


def _text(root: xml.Element) -> str:
    xml.indent(root)
    return "<!DOCTYPE qgis>\n" + xml.tostring(root, encoding="unicode") + "\n"


def raster_style(scheme: Scheme, units: str) -> str:
    root, suffix = _document(), "" if units == "1" else f" {units}"
    renderer = _add(
        _add(root, "pipe"),
        "rasterrenderer",
        type="singlebandpseudocolor",
        band=1,
        opacity=1,
        classificationMin=scheme.low,
        classificationMax=scheme.high,
    )
    shader = _add(
        _add(renderer, "rastershader"), "colorrampshader", colorRampType="INTERPOLATED", clip=0
    )
    for value, colour in scheme.stops():
        _add(shader, "item", value=value, color=colour, alpha=255, label=label(value) + suffix)
    return _text(root)


def status_style(values: np.ndarray) -> str:
    root = _document()
    renderer = _add(_add(root, "pipe"), "rasterrenderer", type="paletted", band=1, opacity=1)
    palette = _add(renderer, "colorPalette")
    for index, value in enumerate(np.unique(values)):
        colour = to_hex(colormaps["tab20"](index % 20))
        text = ", ".join(status.names(value)) or "no flag"
        _add(
            palette, "paletteEntry", value=value, color=colour, alpha=255 * bool(value), label=text
        )
    return _text(root)


def vector_style(column: str, scheme: Scheme, geometry: str) -> str:
    """Style a "fill", "line" or "marker" by classes of one column. Lines widen with their value."""
    root, stops = _document(), scheme.stops()
    renderer = _add(
        root, "renderer-v2", type="graduatedSymbol", attr=column, graduatedMethod="GraduatedColor"
    )
    ranges, symbols = _add(renderer, "ranges"), _add(renderer, "symbols")
    edges = [-1e30, *(value for value, _ in stops[1:]), 1e30]
    for index, (value, colour) in enumerate(stops):
        low, high = edges[index : index + 2]
        text = f"under {label(high)}" if index == 0 else f"from {label(value)}"
        _add(ranges, "range", symbol=index, lower=low, upper=high, label=text, render="true")
        symbol = _add(
            symbols, "symbol", name=index, type=geometry, alpha=0.7 if geometry == "fill" else 1
        )
        layer = _add(symbol, "layer", enabled=1, **{"class": f"Simple{geometry.title()}"})
        rgba = ",".join(str(round(255 * part)) for part in (*to_rgb(colour), 1))
        settings = {"color": rgba, "outline_color": "60,60,60,255"}
        if geometry == "line":
            settings = {"line_color": rgba, "line_width": f"{0.2 + 0.15 * index:.2f}"}
        options = _add(layer, "Option", type="Map")
        for name, setting in settings.items():
            _add(options, "Option", name=name, type="QString", value=setting)
    return _text(root)

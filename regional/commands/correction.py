"""`regional validate --correct`: correct a finished run's results with gauge records."""

from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import xarray as xr
from affine import Affine
from pyproj import CRS

from ..core.arrays import Array
from ..gauges.budget import UNCORRECTED_SUFFIX, uncorrected_results
from ..gauges.correction import Correction
from ..gauges.matching import Matched
from ..gauges.places import places_of
from ..gauges.surface import Surface
from ..geometry.grids import Grid, Window, shape_of
from ..io.results import Results
from ..io.write.layers import Layer
from ..io.write.maps import write_map
from ..io.write.tables import write_csv, write_geopackage
from ..vocabulary.variables import describe

_FRACTIONS = ("runoff_fraction", "runoff_fraction_lower", "runoff_fraction_upper")


def correct(results: Results, basins: pd.DataFrame, gauges: Matched, folder: Path) -> Correction:
    """Correct the basins, rivers and runoff fraction with the gauges, and write them.

    The correction starts from the run's uncorrected results.
    """
    rivers = None if (stored := results.rivers) is None else uncorrected_results(stored)
    drawn_by_user = "polygons" in results.record["settings"]["basins"]
    places, reaches = places_of(basins, rivers, drawn_by_user)
    known = Correction.of(gauges, places)
    layers = {"basins": _corrected(known, known.correct_table(basins, places))}
    if reaches is not None:
        layers["rivers"] = _corrected(known, known.correct_table(rivers, reaches))
    folder.mkdir(parents=True, exist_ok=True)
    # Remove earlier files, which other gauges may have corrected where these do not.
    for stem in ("basins", *_FRACTIONS):
        for path in folder.glob(f"{stem}.*"):
            path.unlink()
    write_csv(folder / "basins.csv", layers["basins"])
    if isinstance(basins, gpd.GeoDataFrame):
        write_geopackage(folder / "basins.gpkg", {name: [table] for name, table in layers.items()})
    if known.runoff and known.runoff.process and (maps := results.maps) is not None:
        with maps:
            uncorrected = uncorrected_results(maps).assign_coords(spatial_ref=maps["spatial_ref"])
            _correct_map(uncorrected, known, basins.geometry.values[gauges.rows], folder)
    return known


def _corrected(known: Correction, table: pd.DataFrame) -> pd.DataFrame:
    """Pick the corrected quantities with their intervals, beside the uncorrected ones."""
    place = ["line", "line_distance", "crossing_lon", "crossing_lat"]
    kept = table.filter(["basin", "reach", "area", *place, "status", "flags", "geometry"]).copy()
    for name in (name for model in known.models for name in model.quantity.names):
        for column in (name, f"{name}_lower", f"{name}_upper"):
            kept[column] = table[column]
        kept[f"{name}_uncorrected"] = table.get(name + UNCORRECTED_SUFFIX, table[name])
    return kept


def _correct_map(maps: xr.Dataset, known: Correction, outlines: Any, folder: Path) -> None:
    mapping = maps["spatial_ref"].attrs
    affine = Affine.from_gdal(*map(float, mapping["GeoTransform"].split()))
    rows, columns = maps["runoff_fraction"].shape
    grid = Grid(CRS(mapping["crs_wkt"]), affine.c, affine.f, affine.a, -affine.e, (rows, columns))
    surface = Surface.of(
        known, grid, lambda name, i, j: np.array([maps[name][k].values[j] for k in i]), outlines
    )

    def read(layer: Layer, window: Window) -> Array:
        uncorrected = {name: maps[name][window].values.ravel() for name in _FRACTIONS}
        values = surface.at(uncorrected, *np.mgrid[window].reshape(2, -1))[layer.name]
        return values.reshape(1, *shape_of(window))

    for name in _FRACTIONS:
        attrs = {"units": "1", "long_name": f"{describe(name).description}, corrected by gauges"}
        write_map(folder, grid, Layer(name, attrs), read)

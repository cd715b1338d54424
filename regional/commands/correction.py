"""Correct a run's results by nearby gauges."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from affine import Affine
from pyproj import CRS

from ..core.intervals import runoff_from_scale, runoff_scale
from ..core.simd.tables import Array
from ..gauges.statistics import spread_errors
from ..geometry.grids import Grid, on_sphere, windows
from ..io.write.maps import Layer, write_geotiff

EARTH_RADIUS = 6371.0  # km


class Correction(NamedTuple):
    """The errors of one quantity at its gauges, on the scale where they are even."""

    name: str
    errors: Array
    places: Array | None
    """On the unit sphere; None if the basins have no coordinates, and all count as near."""

    def distances(self, places: Array | None, count: int) -> Array:
        if self.places is None or places is None:
            return np.zeros((count, len(self.errors)))
        return EARTH_RADIUS * np.arccos(np.clip(places @ self.places.T, -1, 1))

    def shifted(self, values: Array, shift: Array) -> Array:
        if self.name.startswith("flood"):
            return values * 10**shift
        return runoff_from_scale(runoff_scale(values) + shift)

    def at(self, places: Array | None, count: int) -> Array:
        return spread_errors(self.errors, self.distances(places, count))


def places_of(table: pd.DataFrame) -> Array | None:
    return on_sphere(table["lon"].to_numpy(), table["lat"].to_numpy()) if "lon" in table else None


def fit_correction(name: str, basins: pd.DataFrame, observed: Array) -> tuple[Correction, Array]:
    """The correction, and each gauge's value as corrected by the other gauges alone."""
    predicted, places = basins[name].to_numpy(float), places_of(basins)
    with np.errstate(divide="ignore", invalid="ignore"):
        errors = (
            np.log10(observed / predicted)
            if name.startswith("flood")
            else runoff_scale(observed) - runoff_scale(predicted)
        )
    gauged = np.isfinite(errors if places is None else errors + places[:, 0])
    correction = Correction(name, errors[gauged], None if places is None else places[gauged])
    distances = correction.distances(places, len(basins))
    distances[np.flatnonzero(gauged), np.arange(gauged.sum())] = np.inf
    return correction, correction.shifted(predicted, spread_errors(correction.errors, distances))


def correct_table(
    table: pd.DataFrame, places: Array | None, corrections: list[Correction]
) -> pd.DataFrame:
    """The corrected quantities with their intervals, beside the uncorrected ones."""
    kept = table[
        [c for c in ("basin", "reach", "area", "status", "flags", "geometry") if c in table]
    ].copy()
    for correction in corrections:
        shift, name = correction.at(places, len(table)), correction.name
        for column in (name, f"{name}_lower", f"{name}_upper"):
            kept[column] = correction.shifted(table[column].to_numpy(float), shift)
        kept[f"{name}_uncorrected"] = table[name]
    for ending in ("", "_lower", "_upper"):  # separate corrections must not cross the curve
        floods = [c.name + ending for c in corrections if c.name.startswith("flood")]
        kept[floods] = kept[floods].cummax(axis=1)
    return kept


def correct_map(maps: xr.Dataset, correction: Correction, folder: Path) -> None:
    """Write the runoff fraction and its interval as GeoTIFFs."""
    mapping = maps["spatial_ref"].attrs
    affine = Affine.from_gdal(*map(float, mapping["GeoTransform"].split()))
    rows, columns = maps["runoff_fraction"].shape
    grid = Grid(CRS(mapping["crs_wkt"]), affine.c, affine.f, affine.a, -affine.e, (rows, columns))

    def tiles(layers: list[Layer]) -> Iterator[Any]:
        for window in windows(grid.shape, 128, 128):
            values = maps[layers[0].name][window].values
            places = on_sphere(*grid.degrees(*np.mgrid[window])).reshape(-1, 3)
            shift = correction.at(places, values.size).reshape(values.shape)
            yield window, layers[0], correction.shifted(values, shift)[None].astype(np.float32)

    for name in ("runoff_fraction", "runoff_fraction_lower", "runoff_fraction_upper"):
        attrs = {"units": "1", "long_name": f"{maps[name].attrs['long_name']}, corrected by gauges"}
        write_geotiff(folder, grid, Layer(name, attrs), tiles)

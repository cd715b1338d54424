"""Copy the part of an open NetCDF file that a region needs. Values stay packed as they are.

The file may be open in netCDF4 or in h5netcdf's legacy interface, which have the same methods.
"""

from collections.abc import Iterator
from itertools import product
from math import prod
from pathlib import Path
from typing import Any, NamedTuple

import netCDF4
import numpy as np

from ...errors import RegionalError
from ...geometry.refine import SWEEPS
from ..storage import aside
from .cache import Bounds

MARGIN = 2 * SWEEPS + 4  # cells; the range of the smoothing, so cropping does not change it
MOST_VALUES = 8_000_000  # copied at once, unless one layer of chunks holds more
_NAMES = {"east": ("lon", "longitude"), "north": ("lat", "latitude")}


class Crop(NamedTuple):
    runs: dict[str, list[slice]]
    """These are the slices to copy, by dimension.

    Longitude has two if the region crosses the file's edge.
    """
    longitudes: tuple[str, ...]
    """These variables have 360° added to them in the second slice."""

    def runs_of(self, variable: Any) -> list[list[slice]]:
        axes = zip(variable.dimensions, variable.shape, strict=True)
        return [self.runs.get(dim, [slice(0, size)]) for dim, size in axes]


def _attributes(holder: Any) -> dict[str, Any]:
    return {name: holder.getncattr(name) for name in holder.ncattrs()}


def _axis(file: Any, towards: str) -> str | None:
    for name, variable in file.variables.items():
        if tuple(variable.dimensions) == (name,) and variable.shape[0] > 1:
            attrs = _attributes(variable)
            known = name.lower() in _NAMES[towards] or attrs.get("units") == f"degrees_{towards}"
            if known and "scale_factor" not in attrs and np.dtype(variable.dtype).kind == "f":
                return str(name)
    return None


def choose_crop(file: Any, bounds: Bounds) -> Crop | None:
    """Choose the part of a file to copy, or None unless it is a plain longitude-latitude grid."""
    x, y = _axis(file, "east"), _axis(file, "north")
    plain = all(v.dtype is str or np.dtype(v.dtype).kind in "iufS" for v in file.variables.values())
    if x is None or y is None or file.groups or not plain:
        return None
    lon, lat = (np.asarray(file.variables[name][:], float) for name in (x, y))
    dx, dy = (float(np.median(np.abs(np.diff(each)))) for each in (lon, lat))
    west, south, east, north = bounds
    width = east - west + 360 * (east < west)
    across, down = (MARGIN + 0.5) * dx, (MARGIN + 0.5) * dy
    columns = np.flatnonzero((lon - west + across) % 360 <= width + 2 * across)
    rows = np.flatnonzero((lat >= south - down) & (lat <= north + down))
    if not (rows.size and columns.size):
        raise RegionalError(
            "the file covers no part of the area given by bounds. Correct bounds in the recipe"
        )
    parts = np.split(columns, np.flatnonzero(np.diff(columns) > 1) + 1)
    joins = len(parts) == 2 and abs(lon[0] + 360 - lon[-1] - dx) < 0.1 * dx
    runs = {x: [_run(part) for part in (parts[::-1] if joins else [columns])], y: [_run(rows)]}
    return Crop(runs, (x, str(_attributes(file.variables[x]).get("bounds"))))


def _run(indices: Any) -> slice:
    return slice(int(indices[0]), int(indices[-1]) + 1)


def write_crop(file: Any, crop: Crop, path: Path) -> None:
    with aside(path) as partial, netCDF4.Dataset(partial, "w") as copy:
        copy.setncatts({k: v for k, v in _attributes(file).items() if not k.startswith("_")})
        for name, variable in file.variables.items():
            for dim, runs in zip(variable.dimensions, crop.runs_of(variable), strict=True):
                if dim not in copy.dimensions:
                    copy.createDimension(dim, sum(run.stop - run.start for run in runs))
            attrs = _attributes(variable)
            text = variable.dtype is str
            target = copy.createVariable(
                name,
                str if text else np.dtype(variable.dtype).newbyteorder("="),
                variable.dimensions,
                zlib=not text,
                complevel=1,
                fill_value=attrs.pop("_FillValue", None),
            )
            target.setncatts(attrs)
            target.set_auto_maskandscale(False)
            target.set_auto_chartostring(False)
            for source, place, wrapped in _slabs(variable, crop):
                values = np.asarray(variable[source or ...])
                if text:
                    words = [v.decode() if isinstance(v, bytes) else v for v in values.flat]
                    values = np.array(words, object).reshape(values.shape)
                target[place or ...] = (
                    values + 360 if wrapped and name in crop.longitudes else values
                )


def _slabs(variable: Any, crop: Crop) -> Iterator[tuple[Any, Any, bool]]:
    """Yield where to read each slab, where to write it, and whether it is past the file's edge."""
    runs, pieces = crop.runs_of(variable), []
    sizes = [sum(run.stop - run.start for run in along) for along in runs]
    for axis, along in enumerate(runs):
        step = max(sizes[axis], 1)
        if axis == 0:
            layer = 1 if (chunks := variable.chunking()) in (None, "contiguous") else chunks[0]
            step = max(MOST_VALUES // max(layer * prod(sizes[1:]), 1), 1) * layer
        cuts, done = [], 0
        for number, run in enumerate(along):
            for start in range(run.start, run.stop, step):
                count = min(step, run.stop - start)
                cuts.append((slice(start, start + count), slice(done, done + count), number > 0))
                done += count
        pieces.append(cuts)
    for slab in product(*pieces):
        yield tuple(s[0] for s in slab), tuple(s[1] for s in slab), any(s[2] for s in slab)

"""Read an input from any raster that GDAL supports."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
import xarray as xr
from rasterio.errors import NotGeoreferencedWarning, RasterioError
from rasterio.windows import Window

from ...core.arrays import Array
from ...errors import RegionalError
from ...geometry.grids import Mesh, parse_crs, transform
from ...vocabulary.variables import INPUTS, names_of
from ..spec import InputSpec
from ..workspace import GDAL_CACHE
from .dates import dates_in_names, months_in_names, names_climatology
from .georeference import checked_axes
from .parts import Along, Clues, Part

# Such rasters are refused later, with a message of our own.
warnings.filterwarnings("ignore", category=NotGeoreferencedWarning)
_BARE = (".grd", ".bin", ".dat", ".raw", ".bil", ".bsq", ".flt", ".gra")


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    try:
        with rasterio.Env(GDAL_CACHEMAX=GDAL_CACHE), rasterio.open(path) as raster:
            yield raster
    except RasterioError:
        if path.suffix.lower() in _BARE:
            raise RegionalError(
                f"{path.name} has no header that describes its grid, or the file is incomplete. "
                "Put its .hdr file in the same folder, or convert the file to NetCDF. To convert "
                "a GrADS file, run `cdo -f nc import_binary` on its .ctl file"
            ) from None
        raise RegionalError(
            f"{path.name} is damaged, incomplete, or not a NetCDF, Zarr, raster or table file. "
            "Download or export it again"
        ) from None


@dataclass(frozen=True)
class RasterValues:
    path: Path
    bands: tuple[int, ...]

    def __call__(self, steps: slice, rows: slice, columns: slice) -> Array:
        with _opened(self.path) as raster:
            wanted = range(raster.height)[rows], range(raster.width)[columns]
            window = Window.from_slices(*((w.start, w.stop) for w in wanted))
            bands = list(self.bands[steps])
            shape = (len(bands), *map(len, wanted))
            stored = raster.read(bands, window=window, out_shape=shape, masked=True)
            values = stored.astype(np.result_type(stored.dtype, np.float32)).filled(np.nan)
            for layer, band in zip(values, bands, strict=True):
                layer *= raster.scales[band - 1]
                layer += raster.offsets[band - 1]
        return values


def read_plot(path: Path, spec: InputSpec) -> xr.DataArray:
    """Read the elevation of a small plot, which need not be georeferenced."""
    with _opened(path) as raster:
        units = spec.units or raster.units[0]
    if not units:
        raise RegionalError(
            'the file does not state its units. Add units = "mm" next to the path in the recipe'
        )
    elevation = RasterValues(path, (1,))(*[slice(None)] * 3)[0]
    return xr.DataArray(elevation, dims=("y", "x"), attrs={"units": units})


def _grib_bands(raster: Any, name: str, wanted: str | None) -> tuple[int, ...]:
    """Return the bands of one variable in a GRIB file, which has one per variable and time."""
    elements = {band: raster.tags(band).get("GRIB_ELEMENT", "") for band in raster.indexes}
    held = list(dict.fromkeys(elements.values()))
    known = [wanted.lower()] if wanted else names_of(name) if name in INPUTS else []
    chosen = held if len(held) == 1 else [each for each in held if each.lower() in known]
    if len(chosen) != 1:
        raise RegionalError(
            f'no variable in the file is recognised as {name}. Add variable = "..." next to the '
            f"path in the recipe. The file contains: {held}"
        )
    return tuple(band for band, element in elements.items() if element == chosen[0])


def _steps(raster: Any, bands: tuple[int, ...]) -> tuple[Along, Array]:
    """Work out what the bands represent, from their times or names, and return their labels."""
    times = [raster.tags(band).get("GRIB_VALID_TIME", "").split() for band in bands]
    if all(times):
        return "time", np.array([int(each[0]) for each in times], "datetime64[s]")
    names = [raster.descriptions[band - 1] or "" for band in bands]
    if (
        len(bands) > 1
        and (dates := dates_in_names(names)) is not None
        and not names_climatology(names)
    ):
        return "time", dates
    if (months := months_in_names(names)) is not None:
        return "month", months
    return "band" if len(bands) > 1 else "nothing", np.array(bands)


def open_raster(path: Path, name: str, spec: InputSpec) -> Part:
    with _opened(path) as raster:
        affine, (height, width), count = raster.transform, raster.shape, raster.count
        if affine.is_identity or not count:
            raise RegionalError(
                "the raster has no georeferencing. Export it from your GIS as a GeoTIFF"
            )
        stated = spec.crs or (raster.crs.to_wkt() if raster.crs else None)
        if stated is None:
            likely = "EPSG:4326" if max(map(abs, raster.bounds)) <= 360.5 else "EPSG:..."
            raise RegionalError(
                f'the raster has no CRS. Add crs = "{likely}" next to the path in the recipe'
            )
        bands = tuple(range(1, count + 1))
        if raster.driver == "GRIB" and "band" not in spec.select:
            bands = _grib_bands(raster, name, spec.variable)
        elif choice := spec.select.get("band", spec.variable):
            named = dict(zip(raster.descriptions, bands, strict=True)) | {b: b for b in bands}
            if choice not in named and count > 1:
                raise RegionalError(
                    f"the raster has no band {choice!r}. Choose a band from 1 to {count}"
                )
            bands = (named.get(choice, 1),)
        tags = raster.tags() | raster.tags(bands[0])
        units = raster.units[bands[0] - 1] or tags.get("units") or tags.get("UNITS")
        variable, block = raster.descriptions[bands[0] - 1] or path.stem, raster.block_shapes[0]
        if "GRIB_ELEMENT" in tags:
            variable, units = tags["GRIB_ELEMENT"], tags.get("GRIB_UNIT", "").strip("[]")
        along, labels = _steps(raster, bands)
        counts = raster.dtypes[0][0] in "iu" and raster.scales[bands[0] - 1] == 1
    crs, half = parse_crs(stated), np.array([0.0, 1.0])
    if affine.b or affine.d:
        row, column = np.mgrid[:height, :width] + 0.5
        x, y = (a * column + b * row + c for a, b, c in (affine[:3], affine[3:6]))
        layout: Any = Mesh(*transform(x, y, crs, parse_crs(4326)))
    else:
        x = affine.c + affine.a * (np.arange(width)[:, None] + half)
        y = affine.f + affine.e * (np.arange(height)[:, None] + half)
        layout = checked_axes(crs, np.sort(x), np.sort(y))
    return Part(
        variable,
        units,
        layout,
        RasterValues(path, bands),
        along,
        labels,
        (1, block[0], block[1]),
        clues=Clues(units=units, text=" ".join(tags.values()), whole_numbers=counts),
    )

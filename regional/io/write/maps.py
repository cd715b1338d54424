"""Write maps tile by tile: CF NetCDF, cloud-optimised GeoTIFFs with styles, and Zarr."""

import warnings
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import netCDF4
import numpy as np
import rasterio
import rasterio.shutil
import xarray as xr
from rasterio.windows import Window as RasterWindow

from ...core.arrays import Array
from ...geometry.grids import Grid, Window, is_rotated
from ...vocabulary import colours
from ..read.cubes import LOCK
from ..storage import write_text
from ..workspace import GDAL_CACHE
from . import styles

MONTHS = "January February March April May June July August September October November December"


class Layer(NamedTuple):
    name: str
    attrs: dict[str, Any]
    monthly: bool = False

    @property
    def dtype(self) -> str:
        return "int32" if self.name == "status" else "float32"


Tiles = Callable[[list[Layer]], Iterable[tuple[Window, Layer, Array]]]
"""This function yields the layers' values as (bands, rows, columns), for each tile with any."""


def write_netcdf(
    path: Path, grid: Grid, layers: list[Layer], tiles: Tiles, tile: int, attrs: Mapping[str, Any]
) -> None:
    with LOCK, netCDF4.Dataset(path, "w") as file:
        file.setncatts({"Conventions": "CF-1.8", **attrs})
        dims = _write_grid(file, grid)
        if any(layer.monthly for layer in layers):
            file.createDimension("month", 12)
            month = file.createVariable("month", "i4", "month")
            month.setncatts({"long_name": "month of the year", "units": "1"})
            month[:] = np.arange(1, 13)
        chunks = [min(tile, size) for size in grid.shape]
        for layer in layers:
            variable = file.createVariable(
                layer.name,
                layer.dtype,
                ("month",) * layer.monthly + dims,
                compression="zlib",
                complevel=1,
                chunksizes=[1] * layer.monthly + chunks,
                fill_value=False if layer.name == "status" else np.float32(np.nan),
                chunk_cache=2**20,
            )
            variable.setncatts({**layer.attrs, "grid_mapping": "spatial_ref"})
            variable.set_auto_maskandscale(False)
        for window, layer, values in tiles(layers):
            file[layer.name][(..., *window)] = values if layer.monthly else values[0]


def _write_grid(file: Any, grid: Grid) -> tuple[str, str]:
    if is_rotated(grid.crs):
        axes = {"rlat": ("grid_latitude", "degrees"), "rlon": ("grid_longitude", "degrees")}
    elif grid.crs.is_geographic:
        axes = {"lat": ("latitude", "degrees_north"), "lon": ("longitude", "degrees_east")}
    else:
        factor = grid.crs.axis_info[0].unit_conversion_factor
        units = "m" if factor == 1 else f"{factor} m"
        axes = {name: (f"projection_{name}_coordinate", units) for name in "yx"}
    for (name, (standard, units)), values, letter in zip(
        axes.items(), (grid.y, grid.x), "YX", strict=True
    ):
        file.createDimension(name, len(values))
        axis = file.createVariable(name, "f8", name)
        axis.setncatts(
            {"standard_name": standard, "long_name": standard, "units": units, "axis": letter}
        )
        axis[:] = values
    mapping = file.createVariable("spatial_ref", "i4")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        mapping.setncatts(grid.crs.to_cf())
    mapping.GeoTransform = " ".join(map(repr, map(float, grid.affine.to_gdal())))
    mapping.assignValue(0)
    rows, columns = axes
    return rows, columns


def write_geotiff(folder: Path, grid: Grid, layer: Layer, tiles: Tiles) -> None:
    """Write `<name>.tif` and its QGIS style. A monthly layer has twelve bands."""
    path, plain = folder / f"{layer.name}.tif", folder / f"{layer.name}.partial"
    description, units = layer.attrs["long_name"], layer.attrs.get("units", "1")
    labels = [f"{description}: {m}" for m in MONTHS.split()] if layer.monthly else [description]
    flags = layer.name == "status"
    profile = {"height": grid.shape[0], "width": grid.shape[1], "count": len(labels)}
    profile |= {"crs": grid.crs.to_wkt(), "transform": grid.affine, "dtype": layer.dtype}  # type: ignore[dict-item]
    folder.mkdir(exist_ok=True)
    with rasterio.Env(GDAL_CACHEMAX=GDAL_CACHE):
        written = 0
        with rasterio.open(
            plain,
            "w",
            "GTiff",
            nodata=-1 if flags else np.nan,
            tiled=True,
            interleave="band",
            **profile,
        ) as raster:
            raster.descriptions, raster.units = labels, [units] * len(labels)
            raster.update_tags(**{key: str(value) for key, value in layer.attrs.items()})
            for window, _, values in tiles([layer]):
                raster.write(values, window=RasterWindow.from_slices(*window))
                written += int(np.count_nonzero(values >= 0))
        resampling = "nearest" if flags else "average"
        options = {"compress": "deflate", "level": 1, "predictor": "yes", "bigtiff": "if_safer"}
        rasterio.shutil.copy(
            plain, path, driver="COG", blocksize=256, overview_resampling=resampling, **options
        )
        rasterio.shutil.delete(plain)
        with rasterio.open(path) as raster:
            # GDAL only logs some failed writes, such as those to a full disk.
            blocks = (raster.read(window=block) for _, block in raster.block_windows(1))
            if sum(np.count_nonzero(block >= 0) for block in blocks) != written:
                raise OSError(f"{path.name} was not written correctly. The disk may be full")
            sample = raster.read(out_shape=(raster.count, *(min(n, 400) for n in grid.shape)))
    style = (
        styles.status_style(sample)
        if flags
        else styles.raster_style(colours.scheme(layer.name, sample), units)
    )
    write_text(path.with_suffix(".qml"), style)


def copy_to_zarr(netcdf: Path, path: Path) -> None:
    with LOCK, xr.open_dataset(netcdf, chunks={}) as maps, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        maps = maps.drop_encoding()
        for variable in maps.variables.values():  # not every GDAL has Zarr's default, Blosc
            variable.encoding["compressors"] = [{"id": "zlib", "level": 1}]
        job = maps.to_zarr(path, zarr_format=2, consolidated=True, compute=False)
        job.compute(scheduler="synchronous")


def write_dataset(path: Path, ds: xr.Dataset) -> None:
    with LOCK:
        ds.to_netcdf(path, engine="netcdf4")

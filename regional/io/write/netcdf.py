"""Write maps as CF NetCDF, one compressed block at a time, and copy them to Zarr."""

import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import h5py
import netCDF4
import numpy as np
import xarray as xr

from ...core.arrays import Array
from ...geometry.grids import Grid, is_rotated
from ..read.cubes import LOCK
from . import blocks
from .layers import Layer

QUANTIZATION = "quantization_info"


class Cube:
    """A cube is an open NetCDF file, to which several threads can add blocks."""

    def __init__(self, file: h5py.File, layers: list[Layer]) -> None:
        self._variables = {layer.name: file[layer.name].id for layer in layers}
        self._chunk = file[layers[0].name].chunks[-2:]

    def add(self, layer: Layer, row: int, column: int, values: Array) -> None:
        """Store the block of (bands, rows, columns) whose first cell is at this row and column."""
        chunks = [blocks.for_netcdf(band[: self._chunk[0], : self._chunk[1]]) for band in values]
        with LOCK:
            for month, chunk in enumerate(chunks):
                corner = (month,) * layer.monthly + (row, column)
                self._variables[layer.name].write_direct_chunk(corner, chunk)


@contextmanager
def open_cube(
    path: Path, grid: Grid, layers: list[Layer], attrs: Mapping[str, Any], rounded: bool
) -> Iterator[Cube]:
    """Define the file with the NetCDF library, and then open it as HDF5 to add the blocks."""
    with LOCK:
        with netCDF4.Dataset(path, "w") as header:
            _define(header, grid, layers, attrs, rounded)
        file = h5py.File(path, "r+")
        cube = Cube(file, layers)
    try:
        yield cube
    finally:
        with LOCK:
            try:
                file.close()
            except RuntimeError as error:
                raise OSError(str(error)) from None


def _define(
    file: Any, grid: Grid, layers: list[Layer], attrs: Mapping[str, Any], rounded: bool
) -> None:
    file.setncatts({"Conventions": "CF-1.8", **attrs})
    dims = _write_grid(file, grid)
    if any(layer.monthly for layer in layers):
        file.createDimension("month", 12)
        month = file.createVariable("month", "i4", "month")
        month.setncatts({"long_name": "month of the year", "units": "1"})
        month[:] = np.arange(1, 13)
    if rounded:  # This follows section 8.4 of the CF conventions, version 1.12.
        how = {"algorithm": "bitround", "implementation": attrs["source"].replace(" ", " version ")}
        container = file.createVariable(QUANTIZATION, "i4")
        container.setncatts({"long_name": "how the maps were rounded", **how})
        container.assignValue(0)
    for layer in layers:
        floats = layer.blank.dtype.kind == "f"
        variable = file.createVariable(
            layer.name,
            layer.blank.dtype,
            ("month",) * layer.monthly + dims,
            compression="zlib",
            complevel=1,
            shuffle=True,
            chunksizes=[1] * layer.monthly + [min(blocks.SIDE, size) for size in grid.shape],
            fill_value=layer.blank if floats else False,
        )
        variable.setncatts({**layer.attrs, "grid_mapping": "spatial_ref"})
        if rounded and floats:
            bits = np.int32(blocks.SIGNIFICANT_BITS)
            variable.setncatts({"quantization": QUANTIZATION, "quantization_nsb": bits})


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

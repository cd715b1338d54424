"""Write one map as a GeoTIFF with overviews and a style, and into a NetCDF file, in one pass."""

from pathlib import Path
from tempfile import SpooledTemporaryFile

import numpy as np

from ...core.arrays import Array
from ...geometry.grids import Grid, windows
from ...vocabulary import colours
from ..storage import write_text
from . import blocks, styles
from .blocks import SIDE
from .geotiff import Pyramid, describe
from .layers import Layer, Reader
from .netcdf import Cube

MONTHS = "January February March April May June July August September October November December"
IN_MEMORY = 64 * 2**20  # Beyond this many bytes, a map's compressed blocks wait on the disk.


def write_map(
    folder: Path,
    grid: Grid,
    layer: Layer,
    read: Reader,
    cube: Cube | None = None,
    rounded: bool = False,
) -> None:
    """Write `<name>.tif` and its QGIS style, and add the map to `cube`."""
    path, description = folder / f"{layer.name}.tif", layer.attrs["long_name"]
    labels = [f"{description}: {m}" for m in MONTHS.split()] if layer.monthly else [description]
    floats = layer.blank.dtype.kind == "f"
    folder.mkdir(exist_ok=True)

    def build(level: int, row: int, column: int) -> Array | None:
        """Store a block and all the finer blocks under it. Give its values, if it has any."""
        if not level:
            corner = zip((row * SIDE, column * SIDE), grid.shape, strict=True)
            rows, columns = (slice(start, min(start + SIDE, size)) for start, size in corner)
            values = _padded(read(layer, (rows, columns)), layer)
        else:
            values, (height, width) = None, pyramid.shapes[level - 1]
            for down, across in np.ndindex(2, 2):
                i, j = 2 * row + down, 2 * column + across
                if (
                    i * SIDE < height
                    and j * SIDE < width
                    and (part := build(level - 1, i, j)) is not None
                ):
                    if values is None:
                        values = np.full_like(part, layer.blank)
                    quarters = values.reshape(-1, 2, SIDE // 2, 2, SIDE // 2)
                    quarters[:, down, :, across] = blocks.halved(part)
        if values is not None and rounded and floats:
            blocks.round_bits(values)
        if values is not None and cube and not level:
            cube.add(layer, row * SIDE, column * SIDE, values)
        for band, block in enumerate(empty if values is None else values):
            pyramid.add(level, band, row, column, blocks.for_tiff(block))
        return values

    empty = np.broadcast_to(layer.blank, (len(labels), SIDE, SIDE))
    with SpooledTemporaryFile(IN_MEMORY, dir=str(folder)) as spool:
        pyramid = Pyramid(spool, grid.shape, len(labels), floats)
        top = build(len(pyramid.shapes) - 1, 0, 0)
        pyramid.write(path, describe(path, grid, layer.blank, labels, layer.attrs))
    rows, columns = pyramid.shapes[-1]
    sample = (empty if top is None else top)[:, :rows, :columns]
    style = (
        styles.raster_style(colours.scheme(layer.name, sample), layer.attrs.get("units", "1"))
        if floats
        else styles.status_style(sample)
    )
    write_text(path.with_suffix(".qml"), style)


def add_to_cube(cube: Cube, grid: Grid, layer: Layer, read: Reader) -> None:
    """Add a map to `cube` alone, in full precision."""
    for window in windows(grid.shape, SIDE, SIDE):
        if (values := _padded(read(layer, window), layer)) is not None:
            cube.add(layer, window[0].start, window[1].start, values)


def _padded(values: Array | None, layer: Layer) -> Array | None:
    """Copy the values into the corner of a whole block."""
    if values is None:
        return None
    block = np.empty((len(values), SIDE, SIDE), layer.blank.dtype)
    rows, columns = values.shape[1:]
    block[:, :rows, :columns] = values
    block[:, rows:], block[:, :, columns:] = layer.blank, layer.blank
    return block

"""Lay out blocks that are already compressed as a cloud-optimised GeoTIFF.

GDAL cannot take compressed blocks. So it writes a one-cell file with the CRS and the metadata, and
we copy those tags. Every later write is Python's own, so a full disk always raises an error.
"""

import struct
from collections.abc import Mapping, Sequence
from itertools import product
from pathlib import Path
from typing import IO, Any

import numpy as np
import rasterio

from ...geometry.grids import Grid
from .blocks import SIDE

Tag = tuple[int, int, bytes]
"""A tag has a TIFF type, a count of values, and their bytes."""

_SHORT, _LONG, _LONG8 = 3, 4, 16
_DTYPES = {_SHORT: "<u2", _LONG: "<u4", _LONG8: "<u8"}
_SIZES = {1: 1, 2: 1, _SHORT: 2, _LONG: 4, 12: 8}
_FIRST_GEO_TAG, _NODATA = 33550, 42113
LARGEST_CLASSIC = 2**32 - 2**26  # A file with more bytes of blocks is written as BigTIFF.
_LAYOUT = (
    "LAYOUT=IFDS_BEFORE_DATA\nBLOCK_ORDER=ROW_MAJOR\nBLOCK_LEADER=SIZE_AS_UINT4\n"
    "BLOCK_TRAILER=LAST_4_BYTES_REPEATED\nKNOWN_INCOMPATIBLE_EDITION=NO\n "
)
_GHOST = f"GDAL_STRUCTURAL_METADATA_SIZE={len(_LAYOUT):06} bytes\n{_LAYOUT}".encode()


def level_shapes(shape: tuple[int, int]) -> list[tuple[int, int]]:
    """Give the shapes of a map and its overviews. The last one fits in one block."""
    shapes = [shape]
    while max(shapes[-1]) > SIDE:
        shapes.append((-(-shapes[-1][0] // 2), -(-shapes[-1][1] // 2)))
    return shapes


def describe(
    path: Path, grid: Grid, blank: Any, labels: Sequence[str], attrs: Mapping[str, Any]
) -> dict[int, Tag]:
    """Give the tags that place and describe a map. A CRS that fits no tag gets a side file."""
    profile = {"crs": grid.crs.to_wkt(), "transform": grid.affine, "dtype": blank.dtype}
    options = {"nodata": blank, "endianness": "little"}
    with rasterio.open(path, "w", "GTiff", 1, 1, len(labels), **profile, **options) as raster:
        raster.descriptions, raster.units = labels, [attrs.get("units", "1")] * len(labels)
        raster.update_tags(**{key: str(value) for key, value in attrs.items()})
    content, tags = path.read_bytes(), {}
    try:
        (start,) = struct.unpack_from("<I", content, 4)
        for k in range(struct.unpack_from("<H", content, start)[0]):
            code, kind, count, at = struct.unpack_from("<HHII", content, start + 2 + 12 * k)
            if code >= _FIRST_GEO_TAG:
                size = _SIZES[kind] * count
                at = at if size > 4 else start + 10 + 12 * k
                tags[code] = kind, count, struct.unpack_from(f"{size}s", content, at)[0]
    except struct.error:
        tags = {}
    if _NODATA not in tags:  # GDAL only logs some failed writes.
        raise OSError(f"{path.name} did not read back as it was written")
    return tags


class Pyramid:
    """A pyramid collects the blocks of a map and its overviews, in any order, in a spool file."""

    def __init__(self, spool: IO[bytes], shape: tuple[int, int], bands: int, floats: bool) -> None:
        self._spool, self._bands, self._floats = spool, bands, floats
        self.shapes = level_shapes(shape)
        counts = [(bands, -(-rows // SIDE), -(-columns // SIDE)) for rows, columns in self.shapes]
        self._starts = [np.zeros(count, np.int64) for count in counts]
        self._sizes = [np.zeros(count, np.int64) for count in counts]

    def add(self, level: int, band: int, row: int, column: int, block: bytes) -> None:
        self._starts[level][band, row, column] = self._spool.tell()
        self._sizes[level][band, row, column] = len(block)
        self._spool.write(block)

    def write(self, path: Path, described: dict[int, Tag]) -> None:
        """Write all directories first, and then the blocks, from the smallest overview up."""
        big = sum(int((sizes + 24).sum()) for sizes in self._sizes) > LARGEST_CLASSIC
        # The length of the header does not depend on the offsets that it holds.
        at, offsets = len(self._header(self._sizes, described, big)), list(self._sizes)
        for level, sizes in reversed(list(enumerate(self._sizes))):
            framed = sizes.transpose(1, 2, 0) + 8  # The bands of a block follow each other.
            ends = at + np.cumsum(framed).reshape(framed.shape)
            offsets[level], at = (ends - framed + 4).transpose(2, 0, 1), int(ends.max())
        with path.open("wb") as file:
            file.write(self._header(offsets, described, big))
            for starts, sizes in zip(self._starts[::-1], self._sizes[::-1], strict=True):
                for row, column, band in product(*map(range, (*sizes.shape[1:], self._bands))):
                    self._spool.seek(starts[band, row, column])
                    block = self._spool.read(sizes[band, row, column])
                    file.writelines((struct.pack("<I", len(block)), block, block[-4:]))

    def _header(self, offsets: list[Any], described: dict[int, Tag], big: bool) -> bytes:
        word, number = ("Q", "Q") if big else ("I", "H")
        width, opening = struct.calcsize(word), b"II+\0\x08\0\0\0" if big else b"II*\0"
        levels = [self._tags(k, each, described, big) for k, each in enumerate(offsets)]
        ghost = _GHOST + bytes(len(_GHOST) % 2)
        lengths = [struct.calcsize(number) + len(t) * (4 + 2 * width) + width for t in levels]
        starts = np.cumsum([len(opening) + width + len(ghost), *lengths]).tolist()
        head, values = bytearray(opening + struct.pack(f"<{word}", starts[0]) + ghost), bytearray()
        for tags, following in zip(levels, [*starts[1:-1], 0], strict=True):
            head += struct.pack(f"<{number}", len(tags))
            for code, (kind, count, data) in sorted(tags.items()):
                if len(data) > width:
                    place = struct.pack(f"<{word}", starts[-1] + len(values))
                    values += data + bytes(len(data) % 2)
                    data = place
                head += struct.pack(f"<HH{word}{width}s", code, kind, count, data)
            head += struct.pack(f"<{word}", following)
        return bytes(head + values)

    def _tags(
        self, level: int, offsets: Any, described: dict[int, Tag], big: bool
    ) -> dict[int, Tag]:
        def tag(kind: int, values: Any) -> Tag:
            return kind, np.size(values), np.asarray(values).astype(_DTYPES[kind]).tobytes()

        (rows, columns), bands = self.shapes[level], self._bands
        tags = {
            256: tag(_LONG, columns),
            257: tag(_LONG, rows),
            258: tag(_SHORT, [32] * bands),  # bits in a value
            259: tag(_SHORT, 8),  # deflate
            262: tag(_SHORT, 1),  # The values are not colours.
            277: tag(_SHORT, bands),
            284: tag(_SHORT, 1 if bands == 1 else 2),  # Each band has its own blocks.
            317: tag(_SHORT, 3 if self._floats else 1),  # predictor
            322: tag(_SHORT, SIDE),
            323: tag(_SHORT, SIDE),
            324: tag(_LONG8 if big else _LONG, offsets),
            325: tag(_LONG, self._sizes[level]),
            339: tag(_SHORT, [3 if self._floats else 2] * bands),  # floats or signed integers
        }
        if bands > 1:
            tags[338] = tag(_SHORT, [0] * (bands - 1))  # The extra bands are not transparency.
        overview = {254: tag(_LONG, 1), _NODATA: described[_NODATA]}
        return tags | (overview if level else described)

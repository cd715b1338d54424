"""Round, shrink and compress the square blocks in which maps are stored.

NetCDF and GeoTIFF both use deflate, which every GIS reads. Their libraries compress slowly, and
NetCDF's on one thread. So we compress each block here, and give them the finished bytes.
"""

from collections.abc import Callable
from functools import lru_cache, wraps
from typing import Any

import numpy as np
from isal import isal_zlib

from ...core.arrays import Array

SIDE = 256
SIGNIFICANT_BITS = 13  # The relative error is at most 2^-14, or 0.006%.


def round_bits(values: Array) -> None:
    """Round 32-bit floats to `SIGNIFICANT_BITS` bits of mantissa, in place."""
    bits, dropped = values.view(np.uint32), 23 - SIGNIFICANT_BITS
    bits += np.uint32(1 << dropped - 1)
    bits &= np.uint32(2**32 - (1 << dropped))


def halved(values: Array) -> Array:
    """Average each square of four cells, leaving out gaps. Of flags, take the first cell."""
    if values.dtype.kind != "f":
        return values[:, ::2, ::2]

    def total(cells: Array) -> Array:
        rows = cells[:, ::2] + cells[:, 1::2]
        return rows[..., ::2] + rows[..., 1::2]

    means = total(values) / 4
    if np.isnan(means).any():
        known = ~np.isnan(values)
        count = total(known.view(np.uint8))
        means = total(np.where(known, values, 0)) / np.maximum(count, 1)
        means[count == 0] = np.nan
    return means


def _once_if_uniform(encode: Callable[[Array], bytes]) -> Callable[[Array], bytes]:
    """Remember the bytes of a block that has one value, such as sea, or snow in the tropics."""

    @lru_cache(maxsize=256)
    def uniform(bits: int, dtype: Any, shape: tuple[int, ...]) -> bytes:
        return encode(np.full(shape, bits, np.uint32).view(dtype))

    @wraps(encode)
    def either(block: Array) -> bytes:
        bits = block.view(np.uint32)
        if bits[0, 0] == bits[-1, -1] and (bits == bits[0, 0]).all():
            return uniform(int(bits[0, 0]), block.dtype, block.shape)
        return encode(block)

    return either


def _bytes_of(block: Array) -> Array:
    """View a block as (rows, columns, bytes), from the least to the most significant byte."""
    return block.view(np.uint8).reshape(*block.shape, 4)


@_once_if_uniform
def for_netcdf(block: Array) -> bytes:
    """Apply HDF5's filters, shuffle and deflate."""
    return isal_zlib.compress(_bytes_of(block).transpose(2, 0, 1).copy().data, 1)


@_once_if_uniform
def for_tiff(block: Array) -> bytes:
    """Apply deflate, after TIFF's floating-point predictor if the values are floats."""
    if block.dtype.kind != "f":
        return isal_zlib.compress(block.astype("<i4").data, 1)
    rows = _bytes_of(block).swapaxes(1, 2)[:, ::-1].reshape(len(block), -1)
    steps = np.empty_like(rows)
    np.subtract(rows.ravel()[1:], rows.ravel()[:-1], out=steps.ravel()[1:])
    steps[:, 0] = rows[:, 0]
    return isal_zlib.compress(steps.data, 1)

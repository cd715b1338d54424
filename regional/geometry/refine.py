"""Smooth a coarse grid into finer cells whose mean is still each coarse cell's value."""

from functools import lru_cache, partial

import numpy as np
from scipy import ndimage

from ..core.arrays import Array
from .grids import Axes, Layout, Target, Window
from .regrid import Reader, cells_in_one, regrid

SWEEPS = 4  # Each sweep roughly halves the jumps that remain between coarse cells.
MOST_PARTS = 32  # A coarse cell is cut into at most this many parts along each side.
_HALO = 2 * SWEEPS + 3


def is_coarser(source: Layout, target: Target) -> bool:
    return isinstance(source, Axes) and cells_in_one(source, target) <= 0.75


def regrid_smoothly(
    read: Reader, bands: int, source: Layout, target: Target, window: Window
) -> Array:
    """Regrid a window, and smooth the source if it is a rectangular grid coarser than the target.

    For any other source, the result is that of `regrid`.
    """
    if not isinstance(source, Axes) or not is_coarser(source, target):
        return regrid(read, bands, source, target, window)
    parts = min(2 * int(np.ceil(0.5 / cells_in_one(source, target) - 0.05)), MOST_PARTS)
    finer = partial(_read_finer, read, source.shape, parts)
    return regrid(finer, bands, _divided(source, parts), target, window)


@lru_cache(maxsize=16)
def _divided(source: Axes, parts: int) -> Axes:
    def cut(edges: Array) -> Array:
        shares = np.stack([np.arange(parts), np.arange(1, parts + 1)], 1) / parts
        shares = shares if edges[0, 0] <= edges[-1, 0] else shares[::-1]
        return (edges[:, :1, None] + np.diff(edges)[..., None] * shares).reshape(-1, 2)

    return Axes(source.crs, cut(source.x), cut(source.y))


def _read_finer(read: Reader, shape: tuple[int, int], parts: int, *window: slice) -> Array:
    """Read a window of the refined grid.

    Enough coarse cells are read around it that the result does not depend on the window.
    """
    rows, columns = (
        slice(max(w.start // parts - _HALO, 0), min(-(-w.stop // parts) + _HALO, n))
        for w, n in zip(window, shape, strict=True)
    )
    coarse = read(rows, columns)
    inner = (
        np.arange(w.start, w.stop) - parts * outer.start
        for w, outer in zip(window, (rows, columns), strict=True)
    )
    return _surface(coarse, parts, *inner)


def _surface(coarse: Array, parts: int, rows: Array, columns: Array) -> Array:
    """Interpolate bilinearly in a way that preserves each cell's mean (after Tobler 1979)."""
    means, known = coarse.astype(float), np.isfinite(coarse)

    def with_shore(values: Array) -> Array:
        """Fill each gap with the mean of its neighbours, so that coasts are not pulled to 0."""
        total, count = (_blur(each, 1.0) for each in (np.where(known, values, 0), known * 1.0))
        return np.where(known, values, total / np.maximum(count, 1))

    heights = with_shore(means)
    for _ in range(SWEEPS):
        heights = with_shore(heights + means - _blur(heights, 6.0) / 64)
    middle = _blur(heights, 6.0) / 64  # This is each cell's mean under a bilinear surface.
    damping = _damping(means, heights, middle)
    # The columns are refined first, while there are still few rows.
    parent, neighbour, share = _neighbours(columns, parts, means.shape[2])
    heights = heights[..., parent] + share * (heights[..., neighbour] - heights[..., parent])
    means, middle, damping = means[..., parent], middle[..., parent], damping[..., parent]
    centres = means + damping * (heights - middle)
    padded = np.pad(heights, ((0, 0), (1, 1), (0, 0)), "edge")
    rises = np.concatenate([damping * (h - heights) for h in (padded[:, :-2], padded[:, 2:])], 1)
    parent, _, share = _neighbours(rows, parts, means.shape[1])
    below = rows % parts >= parts / 2
    fine = rises.astype(coarse.dtype).take(parent + below * means.shape[1], 1)
    fine *= share.astype(coarse.dtype)[:, None]
    fine += centres.astype(coarse.dtype).take(parent, 1)
    return fine


def _neighbours(index: Array, parts: int, count: int) -> tuple[Array, Array, Array]:
    """Give each part's coarse cell, that cell's nearer neighbour, and the neighbour's weight."""
    parent, offset = index // parts, (index % parts + 0.5) / parts - 0.5
    return parent, np.clip(parent + np.where(offset < 0, -1, 1), 0, count - 1), np.abs(offset)


def _blur(values: Array, centre: float) -> Array:
    for axis in (1, 2):
        values = ndimage.correlate1d(values, [1.0, centre, 1.0], axis, mode="nearest")
    return values


def _damping(means: Array, heights: Array, middle: Array) -> Array:
    """Give the factor that damps the variation within each coarse cell.

    Where no nearby value is negative, it keeps every part of a cell at or above a tenth of the
    cell's mean.
    """
    around = {"size": (1, 3, 3), "mode": "nearest"}
    signed = ndimage.minimum_filter(np.nan_to_num(means), **around) < 0
    dip = middle - (heights + 3 * ndimage.minimum_filter(heights, **around)) / 4
    dip = np.maximum(dip, middle - heights)
    with np.errstate(invalid="ignore", divide="ignore"):
        return np.where(signed | (dip <= 0.9 * means), 1, 0.9 * means / dip) * (
            signed | (means != 0)
        )

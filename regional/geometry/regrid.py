"""Regrid a window of any input: each target cell is a weighted mean of the cells it overlaps.

Working window by window keeps memory bounded, and the result does not depend on the windows.
"""

from collections.abc import Callable
from functools import lru_cache, reduce
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.spatial import KDTree

from ..core.arrays import Array
from .grids import (
    DEGREES,
    Axes,
    Grid,
    Layout,
    Mesh,
    Sites,
    Target,
    Window,
    in_degrees,
    near,
    on_sphere,
    same_crs,
    shape_of,
    transform,
    windows,
)

SLIVER = 2e-3  # An overlap of less than this share of a cell is taken as rounding error.
# If the CRSs differ, a target cell is sampled at most this many times along each side.
MOST_SAMPLES = 16
MOST_VALUES = 8_000_000  # At most this many values are read at once.

Reader = Callable[[slice, slice], Array]
"""A reader gives a window of a source, with shape (bands, rows, columns)."""
Overlaps = tuple[sparse.csr_array, sparse.csr_array]


class Links(NamedTuple):
    """Links say which source cells contribute to each target cell.

    `weights` has shape (target cells, rows · columns).
    """

    rows: Array
    columns: Array
    weights: sparse.csr_array


def regrid(
    read: Reader, bands: int, source: Layout, target: Target, window: Window, least: float = 0.5
) -> Array:
    """Regrid the source onto a window of the target, with shape (bands, rows, columns).

    A target cell is NaN if the source covers less than the share `least` of it.
    """
    height, width = shape_of(window)
    cost = height * width * max(cells_in_one(source, target), 1) ** 2 * max(bands, 4)
    if cost > MOST_VALUES and height * width > 1:
        halves = windows(
            (height, width), *((-(-height // 2), width) if height > 1 else (1, -(-width // 2)))
        )
        parts = [
            regrid(read, bands, source, target, _within(window, half), least) for half in halves
        ]
        return np.concatenate(parts, axis=1 if height > 1 else 2)
    along = _overlaps_in_one_crs(source, target, window)
    if along and (same := _same_cells(along)):
        return np.array(
            read(*(slice(i.min(), i.max() + 1) for i in same))[
                :, :: _sense(same[0]), :: _sense(same[1])
            ]
        )
    if along:
        rows, columns = _filled(along[0].indices), _filled(along[1].indices)
        weights = [along[0][:, rows], along[1][:, columns]]
    else:
        rows, columns, *weights = _sampled(source, target, window)
    if not all(each.nnz for each in weights):
        return np.full((bands, height, width), np.nan, np.float32)
    blocks = [[read(r, c) for c in runs(columns)] for r in runs(rows)]
    values = blocks[0][0] if len(blocks) == len(blocks[0]) == 1 else np.block(blocks)
    mean = _mean(values if along else values.reshape(bands, -1), weights)
    covered = reduce(np.multiply.outer, (each.sum(axis=1) for each in weights))
    mean[:, covered < max(least - SLIVER, 1e-12)] = np.nan
    return mean.reshape(bands, height, width)


def _mean(values: Array, weights: list[sparse.csr_array]) -> Array:
    """Average the values that are present, with a matrix of weights for each axis but the first."""
    if all(np.diff(each.indptr).max() == 1 for each in weights):  # Each cell has one source cell.
        for axis, each in reversed(list(enumerate(weights, 1))):
            values = values.take(each.indices[np.minimum(each.indptr[:-1], each.nnz - 1)], axis)
        return values

    def total(cells: Array) -> Array:
        cells = np.moveaxis(cells, 0, -1)
        for each in weights:  # Each step sums the first axis, and moves it to the end.
            summed = each @ cells.reshape(len(cells), -1)
            cells = np.moveaxis(summed.reshape(-1, *cells.shape[1:]), 0, -1)
        return cells

    gaps = np.isnan(values)
    sums = total(np.where(gaps, 0, values) if gaps.any() else values)
    with np.errstate(invalid="ignore"):
        return (sums / total(~gaps if gaps.any() else ~gaps[:1])).astype(values.dtype, order="C")


def _overlaps_in_one_crs(source: Layout, target: Target, window: Window) -> Overlaps | None:
    """Give the overlaps of the rows and of the columns, if both are grids in the same CRS."""
    if isinstance(source, Axes) and isinstance(target, Grid) and same_crs(source.crs, target.crs):
        along_y, along_x = _overlaps(source, target)
        return along_y[window[0]], along_x[window[1]]
    return None


def _same_cells(along: Overlaps) -> list[Array]:
    """Give the source's rows and columns if its cells equal the target's, or else an empty list."""
    whole = all((np.diff(a.indptr) == 1).all() and (a.data > 1 - SLIVER).all() for a in along)
    in_step = whole and all((np.diff(a.indices) == _sense(a.indices)).all() for a in along)
    return [a.indices for a in along] if in_step else []


def _sense(indices: Array) -> int:
    return 1 if indices[-1] >= indices[0] else -1


def _within(window: Window, part: Window) -> Window:
    rows, columns = (
        slice(w.start + p.start, w.start + p.stop) for w, p in zip(window, part, strict=True)
    )
    return rows, columns


def runs(indices: Array) -> list[slice]:
    """Convert ascending indices to slices of consecutive indices."""
    parts = np.split(indices, np.flatnonzero(np.diff(indices) > 1) + 1)
    return [slice(int(part[0]), int(part[-1]) + 1) for part in parts if part.size]


def _filled(indices: Array) -> Array:
    """Give the distinct indices with short gaps filled, so that they are read in few pieces."""
    used = np.unique(indices)
    parts = np.split(used, np.flatnonzero(np.diff(used) > 64) + 1)
    return np.concatenate([np.arange(p[0], p[-1] + 1) for p in parts]) if used.size else used


def footprint(source: Layout, target: Target) -> tuple[Array, Array]:
    """Give the rows and columns of the source that the target may need."""
    if along := _overlaps_in_one_crs(source, target, (slice(None), slice(None))):
        return _filled(along[0].indices), _filled(along[1].indices)
    side = max(int(1000 / _samples(source, target)), 1)
    parts = [_sampled(source, target, window) for window in windows(target.shape, side, side)]
    rows, columns = (_filled(np.concatenate([part[k] for part in parts])) for k in (0, 1))
    return rows, columns


@lru_cache(maxsize=64)
def _overlaps(source: Axes, grid: Grid) -> Overlaps:
    target = grid.axes()
    turns = (-360.0, 0.0, 360.0) if source.crs.is_geographic else (0.0,)
    along_x = sum(_overlap(source.x + turn, target.x) for turn in turns)
    along_y = _overlap(source.y, target.y)
    if in_degrees(source.crs):  # Cells shrink towards the poles.
        covered = along_y.sum(axis=1)
        along_y = along_y * np.maximum(np.cos(np.radians(source.y.mean(1))), 1e-6)
        along_y = along_y * (covered / np.maximum(along_y.sum(axis=1), 1e-300))[:, None]
    return sparse.csr_array(along_y).sorted_indices(), sparse.csr_array(along_x).sorted_indices()


def _overlap(source: Array, target: Array) -> sparse.csr_array:
    """Give the share of each target interval that each source interval covers."""
    order = np.argsort(source[:, 0])
    first = np.searchsorted(source[order, 1], target[:, 0], side="right")
    counts = np.maximum(np.searchsorted(source[order, 0], target[:, 1]) - first, 0)
    into = np.repeat(np.arange(len(target)), counts)
    of = order[np.arange(counts.sum()) + np.repeat(first - np.cumsum(counts) + counts, counts)]
    shared = np.minimum(source[of, 1], target[into, 1]) - np.maximum(source[of, 0], target[into, 0])
    own, wanted = np.ptp(source[of], axis=1), np.ptp(target[into], axis=1)
    real = shared > SLIVER * np.minimum(own, wanted)
    entries = (shared / wanted)[real], (into[real], of[real])
    return sparse.csr_array(entries, shape=(len(target), len(source)))


@lru_cache(maxsize=64)
def cells_in_one(source: Layout, target: Target) -> float:
    """Estimate how many source cells lie along one side of a target cell."""
    if isinstance(source, Sites) or isinstance(target, Sites):
        return 1.0
    own, wanted = (
        grid.measure(*(np.array([n / 2]) for n in grid.shape)).area[0]
        for grid in (source.grid(), target)
    )
    ratio = float(np.sqrt(wanted / own))
    return ratio if 0 < ratio < np.inf else 1.0


def _samples(source: Layout, target: Target) -> int:
    ratio = cells_in_one(source, target)
    return 1 if ratio <= 1.05 else min(int(np.ceil(1.5 * ratio)), MOST_SAMPLES)


def _sampled(source: Layout, target: Target, window: Window) -> Links:
    """Look up a lattice of points in each target cell."""
    cells, k = int(np.prod(shape_of(window))), _samples(source, target)
    if isinstance(source, Sites) and isinstance(target, Sites) and matched_by_name(source, target):
        row, column = np.zeros(cells, int), match_names(target.names[window[1]], source.names)
    elif isinstance(source, Sites) and source.shape[1] == 1:
        row = column = np.zeros(cells, int)
    else:
        row, column = look_up(source, *_points(target, window, k))
    found = (row >= 0) & (column >= 0)
    row, column, into = row[found], column[found], np.repeat(np.arange(cells), k * k)[found]
    rows, columns = _filled(row), _filled(column)
    of = np.searchsorted(rows, row) * len(columns) + np.searchsorted(columns, column)
    entries = np.full(len(of), 1 / (k * k)), (into, of)
    return Links(rows, columns, sparse.csr_array(entries, shape=(cells, len(rows) * len(columns))))


def matched_by_name(source: Sites, target: Target) -> bool:
    """Tell whether the source's sites are matched to the target by name.

    If they are not, a single station serves every place. With several stations, each place takes
    the nearest.
    """
    if not isinstance(target, Sites) or (source.shape[1] == 1 and not source.are_basins):
        return False
    placed = source.lon is not None and target.lon is not None
    return not placed or bool((match_names(target.names, source.names) >= 0).any())


def match_names(wanted: Array, names: Array) -> Array:
    """Give the index of each of `wanted` in `names`, or -1.

    If there is no exact match, case and leading zeros are ignored.
    """
    exact = pd.Index(names).get_indexer(wanted)
    loose = [pd.Index([str(n).lower().lstrip("0") for n in each]) for each in (names, wanted)]
    return np.where(exact >= 0, exact, loose[0].get_indexer(loose[1]) if loose[0].is_unique else -1)


def _points(target: Target, window: Window, k: int) -> tuple[Array, Array, object]:
    if isinstance(target, Sites):
        assert target.lon is not None and target.lat is not None
        return target.lon[window[1]], target.lat[window[1]], DEGREES
    offsets = (np.arange(k) + 0.5) / k - 0.5
    x = target.x[None, window[1], None, None] + offsets * target.dx
    y = target.y[window[0], None, None, None] + offsets[:, None] * target.dy
    x, y = np.broadcast_arrays(x, y)
    return x.ravel(), y.ravel(), target.crs


def look_up(source: Layout, x: Array, y: Array, crs: object) -> tuple[Array, Array]:
    """Give the row and column of the source cell that holds each point, or -1."""
    if isinstance(source, Axes):
        x, y = transform(x, y, crs, source.crs)  # type: ignore[arg-type]
        with np.errstate(invalid="ignore"):
            x = near(x, (source.x.min() + source.x.max()) / 2) if source.crs.is_geographic else x
        return containing(source.y, y), containing(source.x, x)
    tree, placed = _tree(source)
    reach = 0.75 * np.radians(source.spacing) if isinstance(source, Mesh) else np.inf
    points = np.nan_to_num(on_sphere(*transform(x, y, crs, DEGREES)), nan=1e9)  # type: ignore[arg-type]
    distance, nearest = tree.query(points, distance_upper_bound=min(reach, 3))
    index = placed[np.minimum(nearest, len(placed) - 1)]
    row, column = np.divmod(index, source.shape[1])
    return np.where(np.isfinite(distance), row, -1), column


def containing(edges: Array, points: Array) -> Array:
    """Give the index of the interval of `edges` that holds each point, or -1."""
    order = np.argsort(edges[:, 0])
    index = order[np.maximum(np.searchsorted(edges[order, 0], points, side="right") - 1, 0)]
    return np.where((points >= edges[index, 0]) & (points <= edges[index, 1]), index, -1)


@lru_cache(maxsize=8)
def _tree(source: Mesh | Sites) -> tuple[KDTree, Array]:
    assert source.lon is not None and source.lat is not None
    points = on_sphere(source.lon, source.lat).reshape(-1, 3)
    placed = np.flatnonzero(np.isfinite(points).all(1))
    return KDTree(points[placed]), placed

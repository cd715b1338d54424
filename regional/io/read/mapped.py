"""Describe the part of an input that lies under the map, from a sample that is cheap to read."""

import warnings
from collections.abc import Iterator
from itertools import product

import numpy as np

from ...core.arrays import Array
from ...geometry.grids import Window
from .inspection import Sample, read_values, wettest_month
from .sampling import SAMPLE, UNPACKED, spans_of, spread_steps
from .sources import Source

FEWEST_STEPS, MOST_FILES, MOST_SPOTS = 48, 120, 25


def describe_cells(source: Source, rows: Array, columns: Array, weights: Array) -> Sample | None:
    """Describe these cells of an inspected input, or give None if they have no values.

    A cell may be given many times. The mean is weighted.
    """
    steps, windows = _choose(source, rows, columns)
    parts = list(_read(source, steps, windows, rows, columns, weights))
    values, weights = (np.concatenate(each, axis=-1) for each in zip(*parts, strict=True))
    if not (known := np.isfinite(values).any(0)).any():
        return None
    values, weights = values[:, known], weights[known]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)
        mean = float(np.average(np.nanmean(values, 0, dtype=float), weights=weights))
    low, high = float(np.nanmin(values)), float(np.nanmax(values))
    missing = float(np.isnan(values).mean())
    return Sample(low, mean, high, missing, 0, False, wettest_month(source, values[:, None], steps))


def _choose(source: Source, rows: Array, columns: Array) -> tuple[Array, list[Window]]:
    """Choose as many steps as the file's chunks allow, and then as many cells as memory allows."""
    count, length = len(source.steps), source.chunks[0]
    spans = [spans_of(i, n) for i, n in zip((rows, columns), source.layout.shape, strict=True)]
    cells = int(np.prod([sum(s.stop - s.start for s in axis) for axis in spans]))
    touched = [
        side * sum((s.stop - 1) // side - s.start // side + 1 for s in axis)
        for axis, side in zip(spans, source.chunks[1:], strict=True)
    ]
    steps, unpacked = np.arange(count), length * touched[0] * touched[1]
    if source.kind == "series" and unpacked > UNPACKED and length > FEWEST_STEPS:
        # The file is chunked by location, so read the whole record at a few places.
        spots = int(np.clip(UNPACKED // (count * np.prod(source.chunks[1:])), 1, MOST_SPOTS))
        picks = ((np.arange(spots) + 0.5) * len(rows) / spots).astype(int)
        places = set(zip(rows[picks].tolist(), columns[picks].tolist(), strict=True))
        return steps, [(slice(r, r + 1, 1), slice(c, c + 1, 1)) for r, c in sorted(places)]
    if source.kind == "series":
        runs = max(UNPACKED // unpacked, FEWEST_STEPS if length == 1 else 4)
        if len(source.readers) > MOST_FILES:
            runs = min(runs, MOST_FILES)
        if runs * length < count:
            steps = spread_steps(count, length, runs, length)
    stride = int(np.ceil((len(steps) * cells / (2 * SAMPLE)) ** 0.5))
    down, across = ([slice(s.start, s.stop, stride) for s in axis] for axis in spans)
    return steps, list(product(down, across))


def _read(
    source: Source, steps: Array, windows: list[Window], rows: Array, columns: Array, weights: Array
) -> Iterator[tuple[Array, Array]]:
    """Yield the values (steps, cells) and the weights of the wanted cells in each window."""
    for down, across in windows:
        inside = (rows >= down.start) & (rows < down.stop)
        inside &= (columns >= across.start) & (columns < across.stop)
        if source.clock is None:
            values = source.read(down, across)[:-1]
        else:
            _, values, good = read_values(source, steps, (down, across))
            values = np.where(good, values, np.nan)
            if source.false_zeros:
                values[:, (values == 0).all(0) & source.false_zeros(down, across)] = np.nan
        row, column = (rows - down.start) // down.step, (columns - across.start) // across.step
        totals = np.bincount((row * values.shape[2] + column)[inside], weights[inside])
        used = np.flatnonzero(totals)
        yield values.reshape(len(values), -1)[:, used], totals[used]

"""Choose a sample of an input that is cheap to read and represents the whole."""

from itertools import product

import numpy as np

from ...core.arrays import Array
from ...geometry.grids import Window
from ...vocabulary.missing import is_fill
from .sources import Source

SAMPLE = 3_000_000  # values
UNPACKED = 50_000_000  # values of whole chunks that a sample may have to decompress


def choose_sample(source: Source, most_steps: int) -> tuple[Array, Window, bool]:
    """Choose steps and cells that are cheap to read, given the file's chunks.

    The third result tells whether the sample is the whole input.
    """
    count, (rows, columns), length = len(source.steps), source.layout.shape, source.chunks[0]
    steps = np.arange(count)
    if count * rows * columns <= 2 * SAMPLE and len(source.readers) <= 60:
        return steps, (slice(0, rows), slice(0, columns)), True
    window = None
    if source.kind == "series":
        unpacked = length * rows * columns
        if unpacked > UNPACKED:  # The file is chunked by location, so sample one location.
            window = _place_with_values(source, max(int((SAMPLE / count) ** 0.5), 1))
            unpacked, most_steps = int(np.prod(source.chunks)), count
        affordable = max(UNPACKED // unpacked, 4) if length > 1 else most_steps
        runs = min(affordable, most_steps, -(-count // length))
        steps = spread_steps(count, length, runs, min(length, -(-most_steps // runs)))
    stride = int(np.ceil((len(steps) * rows * columns / SAMPLE) ** 0.5))
    strided = slice(0, rows, min(stride, rows)), slice(0, columns, stride)
    return steps, window or strided, False


def spread_steps(count: int, length: int, runs: int, each: int) -> Array:
    """Spread runs of `each` steps over a record. Each run begins a chunk of `length` steps."""
    starts = np.linspace(0, count - 1, runs).astype(int) // length * length
    steps = starts[:, None] + np.arange(each)
    return np.unique(steps[steps < count])


def spans_of(indices: Array, size: int, margin: int = 0, stride: int = 1) -> list[slice]:
    """Cover some rows or columns with one slice, or two if they lie at both ends of the axis."""
    used = np.unique(indices)
    parts = np.split(used, np.flatnonzero(np.diff(used) > size / 2 + 2 * margin) + 1)
    return [
        slice(max(int(part[0]) - margin, 0), min(int(part[-1]) + 1 + margin, size), stride)
        for part in parts
    ]


def _place_with_values(source: Source, side: int) -> Window:
    """Find a square of cells that is not all sea, searching from the middle outwards."""
    shape, shares = source.layout.shape, (0.5, 0.3, 0.7, 0.1, 0.9, 0.4, 0.6, 0.2, 0.8)
    for place in product(shares, shares):
        rows, columns = (
            slice(int(k * n), min(int(k * n) + side, n)) for k, n in zip(place, shape, strict=True)
        )
        first = source.stored(np.arange(1), rows, columns)
        if (np.isfinite(first) & ~is_fill(first)).any():
            break
    return rows, columns

"""Stream each series once, and save its monthly sums on its own grid (the first stage)."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...core import tally as sums
from ...core.arrays import Array
from ...errors import naming
from ...geometry.grids import Window, shape_of
from ...geometry.regrid import runs
from ...geometry.tiling import shared_part
from ...io import storage
from ...io.read.sources import Source
from ..planning.plan import Plan

SLAB = 4_000_000  # values read at once
WORTH_SPLITTING = 20_000_000


class Piece(NamedTuple):
    """A piece is one task: some cells of one series, in one calendar month or in all months."""

    name: str
    window: Window
    month: int | None
    path: Path


def pieces_of(plan: Plan, source: Source) -> list[Piece]:
    """Cut along the file's own chunks, so that none is read twice if memory allows.

    Maps stored step by step are split by calendar month: the months need no merging, twelve
    workers can share the record, and only one month's sums are in memory.
    """
    reducer, (rows, columns) = plan.reducer(source), plan.footprints[source.name]
    steps, chunk_rows, chunk_columns = source.chunks

    def affordable(months: int) -> int:
        per_cell = reducer.rows * (8 * months + 16 + 4 * months) + 12 * min(
            steps, len(source.steps)
        )
        return max(plan.memory_per_task // per_cell, 1)

    size = len(rows) * len(columns) * len(source.steps)
    spans_chunks = steps <= 31 and chunk_rows * chunk_columns > affordable(12)
    by_month = reducer.clock.has_months and not reducer.finds_storms
    by_month = by_month and size > WORTH_SPLITTING and (steps == 1 or spans_chunks)
    most = affordable(1 if by_month else 12)
    width = (
        min(len(columns), max(most // chunk_rows, 1))
        if chunk_columns < len(columns)
        else len(columns)
    )
    width = source.layout.shape[1] if width == len(columns) else _whole_chunks(width, chunk_columns)
    height = _whole_chunks(max(most // min(width, len(columns)), 1), chunk_rows)
    months = sorted(set((reducer.clock.months % 12).tolist())) if by_month else [None]
    folder = plan.folder_for(source)
    return [
        Piece(
            source.name,
            (r, c),
            month,
            folder / f"{r.start}-{r.stop}_{c.start}-{c.stop}_{month}.npy",
        )
        for r in _cut(rows, height)
        for c in _cut(columns, width)
        for month in months
    ]


def _whole_chunks(length: int, chunk: int) -> int:
    return length // chunk * chunk or length


def _cut(indices: Array, length: int) -> Iterator[slice]:
    for run in runs(indices):
        whole = run.stop - run.start <= length
        for first in (
            [run.start] if whole else range(run.start // length * length, run.stop, length)
        ):
            yield slice(max(first, run.start), min(first + length, run.stop))


def all_pieces(plan: Plan) -> list[Piece]:
    return [piece for s in plan.mapped if s.kind == "series" for piece in pieces_of(plan, s)]


def reduce_piece(plan: Plan, piece: Piece) -> None:
    source = plan.sources[piece.name]
    reducer, shape = plan.reducer(source), shape_of(piece.window)
    steps = np.arange(len(source.steps))
    steps = steps if piece.month is None else steps[reducer.clock.months % 12 == piece.month]
    length = max(SLAB // (shape[0] * shape[1]) // source.chunks[0], 1) * source.chunks[0]
    file, index = source.steps[steps].T
    # A slab begins on a chunk of its file. Files of one step are gathered several to a slab.
    slab = (
        np.arange(len(steps)) // length if source.chunks[0] == 1 else file * 2**32 + index // length
    )
    progress = None
    with naming(source.label):
        for these in np.split(steps, np.flatnonzero(np.diff(slab)) + 1):
            progress = reducer.add(
                progress, source.amounts(these, *piece.window), these, in_place=True
            )
    assert progress is not None
    tally = (
        reducer.finish(progress, np.float32)
        if piece.month is None
        else progress.months[piece.month][:, None]
    )
    storage.save_array(
        piece.path, tally.astype(np.float32, copy=False).reshape(reducer.rows, -1, *shape)
    )


def read_tally(
    source: Source, pieces: list[Piece], count: int, rows: slice, columns: slice
) -> Array:
    """Read a series' monthly sums, shaped (count · 12, rows, columns).

    A cell that never had a value is NaN.
    """
    tally = np.zeros((count, 12, *shape_of((rows, columns))), np.float32)
    for piece in pieces:
        own, wanted = shared_part(piece.window, (rows, columns))
        if all(shape_of(own)):
            months = slice(None) if piece.month is None else slice(piece.month, piece.month + 1)
            tally[(slice(None), months, *wanted)] = storage.load_window(piece.path, *own)
    if source.false_zeros:
        false = (tally[sums.TOTAL].sum(0) == 0) & source.false_zeros(rows, columns)
        tally[sums.REJECTED] += false * tally[sums.COVERED]
        tally[sums.COVERED] *= ~false
    tally[:, :, tally[[sums.COVERED, sums.REJECTED]].sum((0, 1)) == 0] = np.nan
    return tally.reshape(-1, *tally.shape[2:])

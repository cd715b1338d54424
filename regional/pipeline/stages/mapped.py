"""Read the finished tiles: as whole layers, as windows, as small maps and as a summary."""

from collections import ChainMap, Counter
from collections.abc import Iterator
from itertools import product
from typing import Any

import numpy as np

from ...core.arrays import Array
from ...errors import RegionalError
from ...geometry.grids import Grid, Window, shape_of
from ...geometry.tiling import shared_part
from ...io import storage
from ...io.write.layers import Layer, Reader
from ...vocabulary.status import count as count_flags
from .map_tiles import Job, Tile, tile_side


def read_tiles(tiles: list[Tile], layers: list[Layer]) -> Iterator[tuple[Window, Layer, Array]]:
    """Yield each layer on each tile that has it, shaped (bands, rows, columns)."""
    for tile in tiles:
        shape = shape_of(tile.window)
        files = (storage.map_arrays(path) for path in (tile.overlay, tile.path) if path)
        arrays = ChainMap[str, Array](*files)  # type: ignore[arg-type]
        land = arrays["land"]
        for layer in layers:
            if layer.name in arrays:
                values = np.atleast_2d(arrays[layer.name])
                if values.shape[1] < land.size:
                    values, cells = np.full((len(values), land.size), np.nan, values.dtype), values
                    values[:, land] = cells
                yield tile.window, layer, values.reshape(-1, *shape)


def window_reader(job: Job) -> Reader:
    """Give a function that reads any window of a layer from the tiles."""
    side = tile_side(job.plan)
    by_corner = {(tile.window[0].start, tile.window[1].start): tile for tile in job.tiles}

    def read(layer: Layer, window: Window) -> Array | None:
        starts = (range(span.start - span.start % side, span.stop, side) for span in window)
        whole = None
        for own, _, values in read_tiles([by_corner[i, j] for i, j in product(*starts)], [layer]):
            if own == window:
                return values
            if whole is None:
                whole = np.full((len(values), *shape_of(window)), layer.blank, values.dtype)
            of, into = shared_part(own, window)
            whole[:, into[0], into[1]] = values[:, of[0], of[1]]
        return whole

    return read


def mean_of_map(job: Job, name: str) -> float:
    """Give a layer's mean, weighted by the area of its cells. All sites weigh the same."""
    target, total, area = job.plan.target, 0.0, 0.0
    for window, _, (values,) in read_tiles(job.tiles, [Layer(name, {})]):
        size = target.sizes(*np.ogrid[window]).area if isinstance(target, Grid) else 1.0
        total += float(np.nansum(values * size, dtype=float))
        area += float(np.sum(np.isfinite(values) * size))
    return total / area if area else np.nan


def thinned(job: Job, name: str, stride: int) -> Array:
    """Give every `stride`-th row and column of a layer, as floats."""
    small = np.full([-(-size // stride) for size in job.plan.target.shape], np.nan)
    for (rows, columns), _, (values,) in read_tiles(job.tiles, [Layer(name, {})]):
        kept = values[-rows.start % stride :: stride, -columns.start % stride :: stride]
        top, left = -(-rows.start // stride), -(-columns.start // stride)
        small[top : top + kept.shape[0], left : left + kept.shape[1]] = kept
    return small


def summarise_cells(job: Job) -> dict[str, Any]:
    flags, solved, total = Counter[str](), 0, 0.0
    for _, layer, values in read_tiles(
        job.tiles, [Layer("status", {}), Layer("runoff_fraction", {})]
    ):
        if layer.name == "status":
            flags.update(count_flags(values))
        else:
            solved, total = (
                solved + int(np.isfinite(values).sum()),
                total + float(np.nansum(values, dtype=float)),
            )
    if not solved:
        raise RegionalError(
            f"{job.plan.path.name}: no cell has a result (cells with each flag: {dict(flags)}). "
            "Run `regional check` to see whether the inputs overlap and have values"
        )
    count = int(np.prod(job.plan.target.shape))
    return {
        "count": count,
        "outside": sum(
            int((~land).sum()) for *_, land in read_tiles(job.tiles, [Layer("land", {})])
        ),
        "solved": solved,
        "mean_runoff_fraction": total / solved,
        "flags": dict(flags),
    }

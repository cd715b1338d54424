"""Regrid one input onto a map tile, in blocks or smoothly, and adjust it for elevation."""

import threading
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

from ...core import tally as sums
from ...core.arrays import Array
from ...errors import naming
from ...geometry.grids import Axes, Layout, Window, shape_of
from ...geometry.refine import is_coarser, regrid_smoothly
from ...geometry.regrid import Reader, footprint, regrid
from ...io import storage
from ...io.read.sources import Source
from ...vocabulary.status import RECORD
from ...vocabulary.variables import INPUTS
from ..planning.grid import RAIN
from ..planning.plan import Plan
from .reduce_series import Piece, read_tally

RECORD_FLAGS = np.array(list(RECORD), np.int32)[:, None, None]
TEMPERATURES = ("temperature", "minimum_temperature", "maximum_temperature")
_COVERED, _TOTAL = (slice(12 * row, 12 * row + 12) for row in (sums.COVERED, sums.TOTAL))
_AVERAGING = threading.Lock()

Heights = dict[tuple[str, Callable[..., Array]], Array]


def band_count(plan: Plan, source: Source) -> int:
    if source.name == "status":
        return len(RECORD_FLAGS)
    return 12 * plan.reducer(source).rows if source.kind == "series" else source.bands + 1


def aligned(
    plan: Plan, pieces: list[Piece], source: Source, window: Window, heights: Heights | None = None
) -> Array:
    """Return one input on a tile, shaped (bands, cells).

    `heights` keeps the tile's elevations, so that all its temperatures share them.
    """
    count, own = band_count(plan, source), [p for p in pieces if p.name == source.name]
    read: Reader = source.read
    if source.kind == "series":
        read = partial(read_tally, source, own, count // 12)
    elif source.name == "status":
        read = partial(_read_flags, source)
    with naming(source.label):
        values = regrid(read, count, source.layout, plan.target, window)
        if _is_smoothed(plan, source):
            _smoothen(values, plan, source, read, window)
    if is_lapsed(plan, source):
        days, means = (values[_COVERED], _TOTAL) if own else (1, slice(-1))
        rise = _rise(plan, source, window, {} if heights is None else heights)
        values[means] -= plan.recipe.grid.lapse_rate / 1000 * rise * days
    return values.reshape(count, -1)


def _read_flags(source: Source, rows: slice, columns: slice) -> Array:
    stored = np.nan_to_num(source.stored(np.arange(1), rows, columns)).astype(np.int32)
    return (stored & RECORD_FLAGS > 0).astype(np.float32)


def _is_smoothed(plan: Plan, source: Source) -> bool:
    variable = INPUTS.get(source.name)
    climate = source.name in (*RAIN, "wet_days") or (variable and variable.seasonal)
    wanted = plan.recipe.grid.refine == "smooth"
    return bool(wanted and climate and is_coarser(source.layout, plan.target))


def _smoothen(blocks: Array, plan: Plan, source: Source, read: Reader, window: Window) -> None:
    """Replace `blocks` with smooth values, in place. Missing and rejected values stay unchanged."""
    series = source.kind == "series"
    read, means = (partial(_rates, read), _TOTAL) if series else (read, slice(-1))
    smooth = regrid_smoothly(read, len(blocks), source.layout, plan.target, window)
    smooth[means].clip(*INPUTS[source.name].readable, out=smooth[means])
    if series:
        smooth *= np.resize(blocks[_COVERED], blocks.shape)
    np.copyto(blocks, smooth, where=np.isfinite(smooth + blocks))


def _rates(read: Reader, rows: slice, columns: slice) -> Array:
    """Divide the sums by the days on record, so that a short record does not look dry."""
    tally = read(rows, columns)
    return tally / np.resize(np.where(tally[_COVERED] > 0, tally[_COVERED], np.nan), tally.shape)


def is_lapsed(plan: Plan, source: Source) -> bool:
    """Tell whether the lapse rate applies: this is a temperature, and both elevations are known.

    The two elevations are that of the input and that of the map.
    """
    averaged = "elevation" in plan.sources and is_coarser(source.layout, plan.target)
    both = plan.gives("elevation") and (plan.gives("climate_elevation") or averaged)
    return bool(plan.recipe.grid.lapse_rate and source.name in TEMPERATURES and both)


def _rise(plan: Plan, source: Source, window: Window, known: Heights) -> Array:
    """Return how many metres each cell lies above its temperature's elevation (0 if unknown)."""
    onto = regrid_smoothly if _is_smoothed(plan, source) else regrid

    def heights(name: str, method: Callable[..., Array]) -> Array:
        if name in plan.constants:
            return np.full(shape_of(window), plan.constants[name])
        given = plan.sources[name]
        if (name, method) not in known:
            with naming(given.label):
                known[name, method] = method(given.read, 2, given.layout, plan.target, window)[0]
        return known[name, method]

    if plan.gives("climate_elevation"):
        ground = heights("climate_elevation", onto)
    else:
        path, layout = _mean_elevation(plan, source)
        ground = onto(partial(storage.load_window, path), 1, layout, plan.target, window)[0]
    return np.nan_to_num(heights("elevation", regrid) - ground).astype(np.float32)


def _mean_elevation(plan: Plan, source: Source) -> tuple[Path, Layout]:
    """Average the elevation over an input's cells, and cache the result beside the tiles."""
    assert isinstance(source.layout, Axes)
    path, terrain = plan.folder_for() / f"under_{source.name}.npy", plan.sources["elevation"]
    grid = source.layout.grid()
    rows, columns = (slice(i.min(), i.max() + 1) for i in footprint(grid.axes(), plan.target))
    with _AVERAGING, naming(terrain.label):
        if not path.exists():
            means = regrid(terrain.read, 2, terrain.layout, grid, (rows, columns))
            storage.save_array(path, means[:1])
    return path, grid.axes((rows, columns))

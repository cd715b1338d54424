"""Compute area-weighted means of the maps and their inputs, one tile at a time."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from scipy import sparse

from ....core.arrays import Array
from ....geometry.grids import Window
from ....io import storage
from ....vocabulary.status import RECORD, Status, flag
from ..map_tiles import INPUT, Job

MOST_SUMS = 25_000_000  # This many sums are held at once.
COVERED = 0.95
ROUNDING = 1e-9  # of a basin's area
# A basin inherits a flag from cells that cover more than this share of its area.
NOTABLE_SHARE = 0.05
_PASSED_ON = RECORD | Status.perennial_snow | Status.water_stressed | Status.saturated
_PASSED_ON |= Status.shallow_water_table | Status.unrealistic_soil | Status.no_canopy_root
_PASSED_ON |= Status.unfamiliar_climate
_FLAGS = np.array(list(_PASSED_ON), np.int32)

TileArrays = tuple[Window, Mapping[str, Array]]


class Means(NamedTuple):
    """These means run along the dimension `cell`, which here has one entry per basin."""

    inputs: xr.Dataset
    maps: xr.Dataset
    covered: Array
    """This is the share of each basin's area that has results."""
    status: Array

    def take(self, index: Array) -> "Means":
        inputs, maps = (ds.isel(cell=index, missing_dims="ignore") for ds in self[:2])
        return Means(inputs, maps, self.covered[index], self.status[index])

    def blank_where(self, missing: Array) -> "Means":
        kept = xr.DataArray(~missing, dims="cell")
        status = np.where(missing, np.int32(Status.missing_input), self.status)
        return Means(
            self.inputs.where(kept), self.maps.where(kept), self.covered * ~missing, status
        )


def average(
    tiles: Iterable[TileArrays],
    weights: sparse.csc_array,
    columns: int,
    area: Array,
    gather: Callable[[Array], Array] = np.asarray,
    names: Sequence[str] | None = None,
) -> Means:
    """Average the tiles over each basin.

    `weights` holds km², shaped (units, map cells). `gather` adds up the units of each basin.
    `names` chooses the fields, and by default all are averaged.

    Only cells with a runoff fraction count, so that all means are over the same ground. A field
    that has holes there is averaged over the rest of each basin.
    """
    lacking: dict[int, Array] = {}  # for each row of the table that has holes, their area by unit
    shapes: dict[str, tuple[int, ...]] = {}
    bits = _FLAGS if names is None or "status" in names else _FLAGS[:0]
    sums = np.zeros((weights.shape[0], 1 + len(bits)))
    for (rows, across), arrays in tiles:
        cells = (
            np.arange(rows.start, rows.stop)[:, None] * columns
            + np.arange(across.start, across.stop)
        ).ravel()
        land = arrays["land"]
        here = weights[:, cells[land]]
        if not here.nnz:
            continue
        good = np.flatnonzero(np.isfinite(arrays["runoff_fraction"]) & (np.diff(here.indptr) > 0))
        fields = {name: arrays[name] for name in names or arrays if name not in ("land", "status")}
        shapes = {name: values.shape[:-1] for name, values in fields.items()}
        flags = arrays["status"][land][good] & bits[:, None] > 0
        table = np.vstack(
            [np.ones(len(good), "f4"), flags, *(v[..., good] for v in fields.values())]
        )
        sums = sums if sums.shape[1] == len(table) else np.zeros((len(sums), len(table)))
        here = here[:, good].tocsr()
        touched, holes = np.flatnonzero(np.diff(here.indptr)), np.isnan(table)
        for row in np.flatnonzero(holes.any(1)).tolist():
            lacking.setdefault(row, np.zeros(len(sums)))[touched] += here[touched] @ holes[row]
        table[holes] = 0
        by_cell = np.ascontiguousarray(table.T, float)
        for some in np.array_split(touched, len(touched) // 20_000 + 1):
            sums[some] += here[some] @ by_cell
    sums = gather(sums)
    means, solved = sums.T, sums[:, 0].copy()
    covered, patchy = np.minimum(solved / area, 1), np.zeros(len(solved), bool)
    owners = [name for name, shape in shapes.items() for _ in range(int(np.prod(shape)))]
    with np.errstate(invalid="ignore", divide="ignore"):
        means /= solved
        for row, hole_area in lacking.items():
            share = 1 - gather(hole_area[:, None])[:, 0] / solved
            means[row] /= np.where(share > ROUNDING, share, np.nan)
            if owners[row - 1 - len(bits)].startswith(INPUT):
                patchy |= (share > ROUNDING) & (share * covered < COVERED)
    means = means[1:]
    status = ((means[: len(bits)] > NOTABLE_SHARE) * bits[:, None]).sum(0, dtype=np.int32)
    status |= flag((covered < COVERED) | patchy, Status.partly_covered)
    status |= flag(~(covered > 0), Status.missing_input)
    fields, first = {}, len(bits)
    for name, shape in shapes.items():
        fields[name] = means[first : (first := first + int(np.prod(shape)))].reshape(*shape, -1)
    return _named(fields, covered, status)


def field_groups(job: Job, basins: int) -> list[list[str]]:
    """Group the tiles' fields so that the sums of a group over all basins fit in memory."""
    arrays = next(arrays for _, arrays in tile_arrays(job) if "runoff_fraction" in arrays)
    groups, rows = [["status"]], len(_FLAGS)
    for name in (name for name in arrays if name not in ("land", "status")):
        own = int(np.prod(arrays[name].shape[:-1]))
        if (rows + own) * basins > MOST_SUMS:
            groups, rows = [*groups, []], 0
        groups[-1].append(name)
        rows += own
    return groups


def merged(parts: Sequence[Means]) -> Means:
    """Join the means of different fields over the same basins."""
    inputs, maps = (
        xr.Dataset({name: v.variable for part in parts for name, v in part[k].items()})  # type: ignore[union-attr]
        for k in (0, 1)
    )
    return Means(inputs, maps, parts[0].covered, np.bitwise_or.reduce([p.status for p in parts]))


def of_sites(tiles: Iterable[TileArrays]) -> Means:
    """Return the values of the sites without averaging, because each site is its own basin."""
    parts = [{name: v.copy() for name, v in arrays.items()} for _, arrays in tiles]
    fields = {name: np.concatenate([part[name] for part in parts], axis=-1) for name in parts[0]}
    status = fields.pop("status")
    return _named(fields, fields.pop("land").astype(float), status)


def _named(fields: dict[str, Array], covered: Array, status: Array) -> Means:
    inputs, maps = dict[str, Any](), dict[str, Any]()
    for name, values in fields.items():
        own = ("year" if "yearly" in name else "month",) * (values.ndim - 1)
        (inputs if name.startswith(INPUT) else maps)[name.removeprefix(INPUT)] = (
            (*own, "cell"),
            values,
        )
    return Means(xr.Dataset(inputs), xr.Dataset(maps), covered, status)


def tile_arrays(job: Job) -> Iterator[TileArrays]:
    for tile in job.tiles:
        yield tile.window, storage.map_arrays(tile.path)

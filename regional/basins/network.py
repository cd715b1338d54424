"""The terrain cut into reaches: stretches of stream between confluences and outlets.

Every basin is a reach with all that lies above it. So one pass down the tree of reaches
serves any number of outlets, and a reach's result is that of a basin with its outlet there.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from ..core.simd.compiler import kernel
from ..core.simd.tables import Array
from ..geometry.grids import Grid, same_crs
from .terrain import Terrain


@dataclass(eq=False)
class Network:
    """Arrays run over reaches, each after the reach that it flows into."""

    terrain: Terrain
    label: Array
    """For each terrain cell, the reach that it drains to first, or -1."""
    stream: Array
    """For each terrain cell, whether it is a stream."""
    last: Array
    first: Array
    parent: Array
    order: Array
    """Strahler's; 0 for an outlet too small to be on a stream."""
    length: Array

    def __len__(self) -> int:
        return len(self.last)

    def accumulate(self, local: Array) -> Array:
        """Sum rows of (reaches, fields) over each reach and all those above it."""
        total = np.array(local, dtype=np.float64, order="C")
        _accumulate(self.parent, total)
        return total

    def cell_areas(self, grid: Grid) -> sparse.csc_array:
        """km² that each reach drains directly in each cell of the map: (reaches, map cells)."""
        own, cells = self.terrain.grid, np.flatnonzero(self.label >= 0)
        if same_crs(own.crs, grid.crs):
            rows = grid.locate(0 * own.y + own.west, own.y, own.crs)[0][cells // own.shape[1]]
            columns = grid.locate(own.x, 0 * own.x, own.crs)[1][cells % own.shape[1]]
        else:
            row, column = np.divmod(cells, own.shape[1])
            rows, columns = grid.locate(own.x[column], own.y[row], own.crs)
        inside = (rows >= 0) & (rows < grid.shape[0]) & (columns >= 0) & (columns < grid.shape[1])
        cells = cells[inside]
        places = rows[inside].astype(np.int64) * grid.shape[1] + columns[inside].astype(np.int64)
        entries = self.terrain.cell_area[cells], (self.label[cells], places)
        return sparse.csc_array(entries, shape=(len(self), grid.shape[0] * grid.shape[1]))


def build_network(terrain: Terrain, threshold: float, outlets: Any = ()) -> Network:
    """Streams begin where `threshold` km² drain; a reach also ends at each cell of `outlets`."""
    stream = (terrain.area >= threshold * (1 - 1e-9)) & (terrain.downstream >= 0)
    order = terrain.flow.stream_order(mask=stream.reshape(terrain.grid.shape)).ravel()
    ends = np.zeros(len(stream), bool)
    ends[np.asarray(outlets, dtype=int)] = True
    label, last, first, parent, length = _cut(
        terrain.downstream, terrain.sequence, stream, ends, terrain.step
    )
    return Network(terrain, label, stream, last, first, parent, order[last].astype(int), length)


@kernel
def _cut(
    downstream: Array, sequence: Array, stream: Array, ends: Array, step: Array
) -> tuple[Array, Array, Array, Array, Array]:
    feeders = np.zeros(len(stream), np.uint8)
    for cell in np.flatnonzero(stream):
        if downstream[cell] != cell:
            feeders[downstream[cell]] += 1
    most = stream.sum() + ends.sum()
    label, count, length = np.full(len(stream), -1, np.int32), 0, np.zeros(most)
    last, first, parent = (
        np.empty(most, np.int64),
        np.empty(most, np.int64),
        np.empty(most, np.int64),
    )
    for cell in sequence:
        below = downstream[cell]
        if ends[cell] or (stream[cell] and (below == cell or feeders[below] > 1)):
            last[count], first[count], parent[count] = cell, cell, label[below]
            label[cell] = count
            count += 1
        else:
            label[cell] = label[below]
        if stream[cell]:
            first[label[cell]] = cell
            length[label[cell]] += step[cell]
    return label, last[:count], first[:count], parent[:count], length[:count]


@kernel
def _accumulate(parent: Array, values: Array) -> None:
    for reach in range(len(parent) - 1, -1, -1):
        if parent[reach] >= 0:
            for field in range(values.shape[1]):
                values[parent[reach], field] += values[reach, field]

"""Route water down the steepest slope, and across flats by the shortest path to lower ground.

A flat may span tiles. Each tile is given the distances to lower ground of the cells around it. It
is routed again whenever those distances become shorter.
"""

from typing import NamedTuple

import numpy as np

from ..core.arrays import Array
from ..core.simd.compiler import kernel
from ..geometry.tiling import Frame
from .cells import NONE, PIT, ROUTED, SEA, offsets
from .filling import rim_of

COAST = 5.0  # m: an edge of the data this low is the sea
CLIFF = 100.0  # m: a "shore" this high may be the edge of data whose gaps were stored as 0 m
UNKNOWN = 2**31 - 2
_EDGE = 2**30  # a flat leaves by the edge of the data only if it has no lower ground at all
STEEPEST = np.dtype([*ROUTED.dtype.descr, ("distance", "i4")])


class Flats(NamedTuple):
    border: Array
    distances: Array
    """This is the number of steps from each border cell to lower ground."""
    ring: Array
    wanting: Array
    """A ring cell changes this tile's routing only if its distance falls below this value."""


def route(frame: Frame, filled: Array) -> tuple[Array, Flats]:
    """Route a tile as if no flat drained through the ring of cells around it.

    Return its `STEEPEST` cells and its `Flats`. The frame must have a margin of two cells.
    """
    around, rim = offsets(frame)[:PIT], rim_of(frame, filled)
    beside_gap, filled = frame.beside(np.isnan(filled)), np.where(filled == SEA, np.nan, filled)
    directions = frame.pad(
        np.where(np.isnan(frame.crop(filled)), np.uint8(NONE), np.uint8(PIT)), NONE
    )
    width, height, _ = frame.grid.sizes(*np.ogrid[frame.window])
    runs = np.empty((3, *frame.crop(filled).shape), np.float32)
    runs[0], runs[1], runs[2] = width, np.sqrt(width**2 + height**2), height
    _steepest(filled, directions, around, runs, np.empty(runs.shape[2], np.float32))

    distances = (directions >= PIT) * np.int32(UNKNOWN)
    distances[rim] = np.minimum(distances[rim], _EDGE)
    seeds = np.append(
        np.flatnonzero((directions < PIT) & frame.beside(directions == PIT)),
        rim[distances[rim] > 0],
    )
    _cross_flats(filled, directions, around, distances, seeds, np.empty(len(directions), np.int64))
    cells = np.zeros(len(directions), STEEPEST)
    cells["height"], cells["direction"], cells["distance"] = filled, directions, distances
    cells["cut_off"][rim] = filled[rim] > np.where(beside_gap[rim], COAST, CLIFF)
    return cells, _flats(frame, filled, directions, distances)


def reroute(frame: Frame, cells: Array, ring_distances: Array) -> tuple[Array, Array, Flats]:
    """Route a tile's flats again, given the ring's distances to lower ground in `ring_distances`.

    Return the frame indices whose flow direction changes, the new directions, and the new `Flats`.
    """
    filled, directions, distances = (
        cells[name].copy() for name in ("height", "direction", "distance")
    )
    ring, before = frame.border(1), directions.copy()
    distances[ring], seeds = (
        ring_distances,
        ring[np.argsort(ring_distances)][: (ring_distances < UNKNOWN).sum()],
    )
    _cross_flats(
        filled,
        directions,
        offsets(frame)[:PIT],
        distances,
        seeds,
        np.empty(len(directions), np.int64),
    )
    changed = np.flatnonzero(directions != before)
    return changed, directions[changed], _flats(frame, filled, directions, distances)


def _flats(frame: Frame, filled: Array, directions: Array, distances: Array) -> Flats:
    ring, border = frame.border(1), frame.border(0)
    beside = ring + offsets(frame)[:PIT, None]
    level = (directions[beside] != NONE) & (filled[beside] == filled[ring])
    wanting = (distances[beside] * level).max(0)
    return Flats(frame.cells(border), distances[border], frame.cells(ring), wanting)


@kernel
def _steepest(filled: Array, directions: Array, around: Array, runs: Array, best: Array) -> None:
    """Set each cell's flow direction to that of the steepest descent.

    The loops take one row and one direction at a time, so that they can be vectorised.
    """
    width = len(best)
    for row in range(runs.shape[1]):
        first = (row + 2) * (width + 4) + 2
        own, chosen = filled[first:], directions[first:]
        for k in range(width):
            best[k] = 0
        for direction in (5, 6, 7, 4, 0, 3, 2, 1):
            other, run = (
                filled[first + around[direction] :],
                runs[1 if direction & 1 else direction & 2, row],
            )
            for k in range(width):
                slope = (own[k] - other[k]) / run[k]
                chosen[k] = direction if slope > best[k] else chosen[k]
                best[k] = slope if slope > best[k] else best[k]


@kernel
def _cross_flats(
    filled: Array, directions: Array, around: Array, distances: Array, seeds: Array, queue: Array
) -> None:
    """Route water across flats by a breadth-first search from `seeds`.

    If two paths are equally short, a straight step is preferred to a diagonal one.
    """
    sown = done = count = 0
    while sown < len(seeds) or done < count:
        if done == count or (
            sown < len(seeds) and distances[seeds[sown]] <= distances[queue[done]]
        ):
            cell, sown = seeds[sown], sown + 1
        else:
            cell, done = queue[done], done + 1
        for direction in range(PIT):
            other, farther = cell - around[direction], distances[cell] + 1
            if filled[other] != filled[cell] or directions[other] == NONE:
                continue
            if distances[other] > farther:
                distances[other], directions[other], queue[count] = farther, direction, other
                count += 1
            elif distances[other] == farther and (
                direction + 8 * (direction & 1) < directions[other] + 8 * (directions[other] & 1)
            ):
                directions[other] = direction

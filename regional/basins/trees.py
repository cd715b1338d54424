"""Traverse any drainage tree, whether of cells, tile borders, reaches or sub-basins.

`below` gives for each node the node that it flows into, or -1. An `order` lists each node before
the node that it flows into.
"""

import numpy as np

from ..core.arrays import Array
from ..core.simd.compiler import kernel


def upstream_first(below: Array) -> Array:
    """Order the nodes from upstream to downstream, leaving out those on loops."""
    order, waiting = np.empty_like(below), np.zeros(len(below), np.int32)
    return order[: _follow(below, waiting, order)]


@kernel
def _follow(below: Array, waiting: Array, order: Array) -> int:
    count = 0
    for node in below:
        waiting[node] += node >= 0
    for node in range(len(below)):
        while node >= 0 and waiting[node] == 0:
            order[count], waiting[node] = node, -1
            count, node = count + 1, below[node]
            if node >= 0:
                waiting[node] -= 1
    return count


def mouths_first(below: Array) -> tuple[Array, Array]:
    """Return the nodes that drain to a mouth, fewest steps first, and `below` among them."""
    nodes, next_tributary = np.empty_like(below), np.empty_like(below)
    first_tributary = np.full(len(below) + 1, -1, below.dtype)  # The extra entry lists the mouths.
    nodes = nodes[: _breadth_first(below, first_tributary, next_tributary, nodes)]
    del next_tributary
    rank = first_tributary
    rank[nodes], rank[-1] = np.arange(len(nodes), dtype=below.dtype), -1
    return nodes, rank[below[nodes]]


@kernel
def _breadth_first(below: Array, first: Array, following: Array, nodes: Array) -> int:
    """Link the tributaries of each node in ascending order, and list them from the mouths up."""
    for node in range(len(below) - 1, -1, -1):
        following[node], first[below[node]] = first[below[node]], node
    done, count, node = 0, 0, first[-1]
    while True:
        while node >= 0:
            nodes[count], count, node = node, count + 1, following[node]
        if done == count:
            return count
        done, node = done + 1, first[nodes[done]]


def backwards(below: Array) -> Array:
    """Return the upstream-first order for nodes that are listed mouths first."""
    return np.arange(len(below))[::-1].copy()


def find(rising: Array, wanted: Array) -> Array:
    """Return the index of each of `wanted` in the sorted array `rising`, or -1 if it is absent."""
    if not len(rising):
        return np.full(np.shape(wanted), -1)
    places = np.searchsorted(rising, wanted)
    return np.where(rising.take(places, mode="clip") == wanted, places, -1)


def feeders(below: Array, counted: Array) -> Array:
    """Count for each node the `counted` nodes that flow into it. The count is kept in one byte."""
    counts = np.zeros(len(below) + 1, np.uint8)  # The extra entry counts the mouths.
    np.add.at(counts, below[counted], 1)
    return counts[:-1]


def first_mark(below: Array, order: Array, marks: Array) -> Array:
    """Return for each node the first mark of 0 or more that its water meets, or else -1."""
    marks, none = marks.astype(np.int64), np.zeros(len(below))
    descend(below, order, marks, none, none)
    return marks


@kernel
def descend(below: Array, order: Array, marks: Array, step: Array, distance: Array) -> None:
    """Give each unmarked node the first mark downstream and the distance to it, in place."""
    for k in range(len(order) - 1, -1, -1):
        node = order[k]
        if marks[node] < 0 and below[node] >= 0:
            marks[node], distance[node] = marks[below[node]], distance[below[node]] + step[node]


@kernel
def gather(
    below: Array, order: Array, step: Array, area: Array, arriving: Array, cut: Array, main: Array
) -> None:
    """Accumulate area, the longest arriving flow path and the cut-off flag downstream, in place.

    `main` receives the inflowing node that has the largest area.
    """
    for node in order:
        into = below[node]
        if into >= 0:
            rival = main[into]
            wins = (area[node] > area[rival]) | ((area[node] == area[rival]) & (node > rival))
            main[into] = node if wins | (rival < 0) else rival
            area[into] += area[node]
            arriving[into] = max(arriving[into], arriving[node] + step[node])
            cut[into] |= cut[node]


def accumulate(below: Array, local: Array) -> Array:
    """Sum an array of (nodes, fields) over each node and all nodes upstream of it.

    The nodes must be listed mouths first. A C-contiguous float64 array is changed in place.
    """
    total = np.asarray(local, dtype=np.float64, order="C")
    _accumulate(below, total)
    return total


@kernel
def _accumulate(below: Array, values: Array) -> None:
    for node in range(len(below) - 1, -1, -1):
        if below[node] >= 0:
            for field in range(values.shape[1]):
                values[below[node], field] += values[node, field]

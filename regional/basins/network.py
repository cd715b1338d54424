"""Cut the channels into reaches, the stretches of stream between confluences and outlets.

Every basin is a reach with everything upstream of it. One pass down the tree of reaches therefore
serves any number of outlets. A reach's result is that of the basin with its outlet there.
"""

from dataclasses import dataclass

import numpy as np

from ..core.arrays import Array
from ..core.simd.compiler import kernel
from . import trees
from .channels import Channels, slices
from .terrain import SLACK


@dataclass(eq=False)
class Network:
    """A network holds the reaches. Each reach is listed after the reach that it flows into.

    `label` and `stream` have one entry per channel node. The other arrays have one per reach.
    """

    channels: Channels
    label: Array
    """This gives the first reach that each channel node drains to, or -1."""
    stream: Array
    """This tells whether each channel node is on a stream."""
    last: Array
    """This is the cell at the lower end of the reach."""
    parent: Array
    order: Array
    """This is the Strahler order. It is 0 for an outlet too small to be on a stream."""
    length: Array
    head: Array
    """This is the first cell of the Strahler stream that the reach belongs to."""
    stream_length: Array
    """This is the length in km from `head` to the lower end of the reach."""

    def __len__(self) -> int:
        return len(self.last)

    def reach_at(self, cells: Array) -> Array:
        """Return the reach of each outlet cell. A cell of -1 gives -1."""
        reaches = np.full(len(cells), -1)
        reaches[cells >= 0] = self.label[self.channels.nodes(cells[cells >= 0])]
        return reaches


def build_network(channels: Channels, threshold: float, outlets: Array) -> Network:
    """Cut the channels into reaches.

    Streams begin where `threshold` km² drain, and a reach also ends at each cell of `outlets`.
    """
    below, stream = channels.below, channels.area >= threshold * SLACK
    ends = _reach_ends(below, stream)
    ends[channels.nodes(outlets)] = True
    last, label = np.flatnonzero(ends), np.full(len(below), -1, np.int32)
    label[last], first, length = np.arange(len(last)), last.copy(), np.zeros(len(last))
    _follow_reaches(below, stream, label, first)
    for some in slices(len(below)):
        nodes = np.flatnonzero(stream[some]) + some.start
        np.add.at(length, label[nodes], channels.steps(nodes))
    parent = np.where(below[last] < 0, -1, label[below[last]]).astype(int)
    order, head, whole = stream[last].astype(int), channels.cells[first].astype(int), length.copy()
    _order_streams(parent, order, head, whole, np.zeros_like(order))
    return Network(
        channels,
        label,
        stream,
        channels.cells[last].astype(int),
        parent,
        order,
        length,
        head,
        whole,
    )


def _reach_ends(below: Array, stream: Array) -> Array:
    """Mark the stream nodes that are mouths, or that flow into a confluence."""
    return stream & ((below < 0) | (trees.feeders(below, stream)[below] > 1))


@kernel
def _follow_reaches(below: Array, stream: Array, label: Array, first: Array) -> None:
    """Label each node with its reach, and find each reach's first node, in place."""
    for node in range(len(below)):
        if label[node] < 0 and below[node] >= 0:
            label[node] = label[below[node]]
        if stream[node]:
            first[label[node]] = node


@kernel
def _order_streams(parent: Array, order: Array, head: Array, length: Array, equals: Array) -> None:
    """Compute each reach's Strahler order, stream head and stream length, in place.

    `equals` counts the tributaries of a reach that have the highest order.
    """
    for reach in range(len(parent) - 1, -1, -1):
        order[reach] += equals[reach] > 1
        below = parent[reach]
        if below >= 0 and order[reach] >= max(order[below], 1):
            equals[below] = equals[below] + 1 if order[reach] == order[below] else 1
            order[below] = order[reach]
    for reach in range(len(parent) - 1, -1, -1):
        below = parent[reach]
        if below >= 0 and order[below] == order[reach] > 0:
            length[below] += length[reach]
            head[below] = head[reach]

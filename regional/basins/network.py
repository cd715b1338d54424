"""The channels cut into reaches: stretches of stream between confluences and outlets.

Every basin is a reach with all that lies above it. So one pass down the tree of reaches
serves any number of outlets, and a reach's result is that of a basin with its outlet there.
"""

from dataclasses import dataclass

import numpy as np

from ..core.arrays import Array
from ..core.simd.compiler import kernel
from . import trees
from .terrain import SLACK, Channels


@dataclass(eq=False)
class Network:
    """But for the first two, arrays run over reaches, each after the reach that it flows into."""

    channels: Channels
    label: Array
    """For each node of the channels, the reach that it drains to first, or -1."""
    stream: Array
    """For each node, whether it is a stream."""
    last: Array
    """The cell at the lower end."""
    parent: Array
    order: Array
    """Strahler's; 0 for an outlet too small to be on a stream."""
    length: Array
    head: Array
    """The first cell of the Strahler stream that the reach belongs to."""
    stream_length: Array
    """From there to the reach's lower end."""

    def __len__(self) -> int:
        return len(self.last)

    def reach_at(self, cells: Array) -> Array:
        """Of outlets; -1 stays so."""
        reaches = np.full(len(cells), -1)
        reaches[cells >= 0] = self.label[self.channels.nodes(cells[cells >= 0])]
        return reaches


def build_network(channels: Channels, threshold: float, outlets: Array) -> Network:
    """Streams begin where `threshold` km² drain; a reach also ends at each cell of `outlets`."""
    below, stream = channels.below, channels.area >= threshold * SLACK
    feeders = np.bincount(below[stream] + 1, minlength=len(below) + 1)[1:]
    ends = stream & ((below < 0) | (feeders[below] > 1))
    ends[channels.nodes(outlets)] = True
    label = trees.first_mark(below, trees.backwards(below), np.where(ends, ends.cumsum() - 1, -1))
    last = np.flatnonzero(ends)
    parent, first = np.where(below[last] < 0, -1, label[below[last]]), last.copy()
    np.maximum.at(first, label[stream], np.flatnonzero(stream))
    length = np.bincount(label[stream], channels.step[stream], len(last)).astype(float)
    order, head, whole = stream[last].astype(int), channels.cells[first], length.copy()
    _order_streams(parent, order, head, whole, np.zeros_like(order))
    return Network(
        channels, label, stream, channels.cells[last], parent, order, length, head, whole
    )


@kernel
def _order_streams(parent: Array, order: Array, head: Array, length: Array, equals: Array) -> None:
    """In place. `equals` counts a reach's feeders of the highest order."""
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

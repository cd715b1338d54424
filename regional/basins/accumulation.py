"""Accumulate flow tile by tile, and join the tiles through their borders (Barnes 2017).

Each tile is first processed alone. Each border cell is linked to the next border cell that its
water reaches. These links form a small tree for the whole grid, which gives each tile's inflows.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ..core.arrays import Array
from ..geometry.tiling import Frame
from . import trees
from .cells import NONE, PIT, TRACED, areas, links, offsets, steps

BORDER = np.dtype(
    [
        *((name, "i8") for name in ("cell", "next")),
        *((name, "f8") for name in ("step", "area", "arriving")),
        ("cut_off", "?"),
        ("direction", "u1"),
    ]
)
"""This record describes a cell on the border of a tile.

`next` is -1 at a mouth, and the cell itself if it drains into a loop. Only a cell where water
leaves its tile has a flow direction (`way`) and sums.
"""


class _Flow(NamedTuple):
    """These arrays are in the order of the arguments of `trees.gather`."""

    step: Array
    area: Array
    arriving: Array
    cut_off: Array
    main: Array


_CARRIED = _Flow._fields[:-1]


def _own_flow(frame: Frame, routed: Mapping[str, Array]) -> _Flow:
    directions, places = routed["direction"], frame.indices()
    land = directions != NONE
    step, area = steps(frame.grid, *places, directions) * land, areas(frame.grid, *places) * land
    cut_off, count = routed["cut_off"] & (directions < PIT), directions.size
    return _Flow(step.ravel(), area.ravel(), np.zeros(count), cut_off.ravel(), np.full(count, -1))


def survey(frame: Frame, routed: Mapping[str, Array]) -> Array:
    directions, flow = routed["direction"].ravel(), _own_flow(frame, routed)
    below, exits, entered = links(frame, directions)
    order = trees.upstream_first(below)
    trees.gather(below, order, *flow)
    ends, distance = np.where(below < 0, np.arange(len(below)), -1), np.zeros(len(below))
    trees.descend(below, order, ends, flow.step, distance)

    places = (border := frame.border(0))[directions[border] != NONE]
    nodes, end, leaves = np.zeros(len(places), BORDER), ends[places], trees.find(places, exits)
    nodes["cell"], nodes["step"], nodes["direction"] = frame.cells(places), distance[places], NONE
    nodes["next"] = np.where(directions[end] < PIT, frame.cells(end), -1)
    nodes["next"][end < 0] = nodes["cell"][end < 0]
    nodes["next"][leaves], nodes["direction"][leaves] = entered, directions[exits]
    for name in _CARRIED:
        nodes[name][leaves] = getattr(flow, name)[exits]
    return nodes


def linked(nodes: Array) -> tuple[Array, Array, Array]:
    """Return the border cells of all tiles, sorted, with `below` and an upstream-first order."""
    nodes = nodes[np.argsort(nodes["cell"])]
    below = trees.find(nodes["cell"], nodes["next"])
    return nodes, below, trees.upstream_first(below)


def join_borders(nodes: Array) -> tuple[Array, Array]:
    """Return the cells where water leaves a tile, with their sums over all tiles upstream.

    The second result lists those of the cells that drain into a loop.
    """
    nodes, below, order = linked(nodes)
    flow = _Flow._make([*(nodes[name].copy() for name in _CARRIED), np.full(len(nodes), -1)])
    trees.gather(below, order, *flow)
    for name in _CARRIED:
        nodes[name] = getattr(flow, name)
    lost, leaves = (
        trees.first_mark(below, order, np.where(below < 0, 0, -1)) < 0,
        nodes["direction"] < PIT,
    )
    return nodes[leaves], nodes["cell"][leaves & lost]


def accumulate(frame: Frame, routed: Mapping[str, Array], inflows: Array, lost: Array) -> Array:
    """Return the tile's `TRACED` cells. Cells that drain into a loop become blank."""
    directions, flow = routed["direction"].ravel(), _own_flow(frame, routed)
    below, entries, moves = (
        links(frame, directions)[0],
        frame.places(inflows["next"]),
        offsets(frame),
    )
    feeders = entries - moves[inflows["direction"]]
    below[feeders] = entries
    for name in _CARRIED:
        getattr(flow, name)[feeders] = inflows[name]
    order = trees.upstream_first(below)
    trees.gather(below, order, *flow)

    direction_by_offset = np.full(
        2 * frame.shape[1] + 3, NONE, np.uint8
    )  # negative ones from the end
    direction_by_offset[moves[:PIT]] = range(PIT)
    main = direction_by_offset[np.where(flow.main < 0, 0, flow.main - np.arange(len(directions)))]
    traced = np.empty(frame.crop(directions).shape, TRACED.dtype)
    sums = {"area": flow.area, "flow_length": flow.arriving + flow.step, "cut_off": flow.cut_off}
    for name, values in ({**routed, **sums, "main": main}).items():
        traced[name] = frame.crop(values)
    if len(order) < len(below) or len(lost):
        mouths = np.where(below < 0, 0, -1)
        mouths[frame.places(lost)] = -1
        traced[frame.crop(trees.first_mark(below, order, mouths)) < 0] = TRACED
    return traced

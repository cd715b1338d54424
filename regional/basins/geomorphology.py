"""Horton's ratios, the highest-order stream and the kinematic parameter, for every reach."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..core.arrays import Array
from ..core.papers import hydrograph
from ..vocabulary.status import Status, flag
from ..vocabulary.variables import INPUTS, RATIOS
from . import trees
from .cells import PIT, moved, steps
from .network import Network

LOWEST_ORDER = 3  # Horton's ratios are fitted only to basins of at least this order.
LEAST_SLOPE = 1e-4
FEWEST_CELLS = 10  # A slope is measured over at least this many cells, where possible.


class Channel(NamedTuple):
    """A channel has a Manning's n, and a width (m) of coefficient·area^exponent."""

    roughness: float = hydrograph.TYPICAL_ROUGHNESS
    width_coefficient: float = hydrograph.WIDTH_COEFFICIENT
    width_exponent: float = hydrograph.WIDTH_EXPONENT


def measure(network: Network, channel: Channel, wanted: Array) -> pd.DataFrame:
    """Return a row for each `wanted` reach, which describes the whole basin above its lower end."""
    terrain = network.channels.terrain
    last = terrain.cells.at(network.last)
    area, flow_length = last["area"], last["flow_length"].astype(float)
    length = np.where(network.order > 0, network.stream_length, flow_length)
    ratios, fitted = horton_ratios(network, length, area, wanted)
    last, area, flow_length, length = (each[wanted] for each in (last, area, flow_length, length))
    table = {"area": area, "stream_order": network.order[wanted], "stream_length": length}
    table |= {"flow_length": flow_length, **ratios}
    if terrain.has_elevation:
        slope = _slopes(network, wanted, last, length)
        width = hydrograph.channel_width(area, *channel[1:])
        table["stream_slope"] = slope = np.maximum(slope, LEAST_SLOPE)
        measured: Any = hydrograph.kinematic_parameter(slope, channel.roughness, width)
        usual = hydrograph.typical_kinematic_parameter(area)
        table["kinematic_parameter"] = np.where(np.isnan(measured), usual, measured)
    status = flag(~fitted, Status.typical_ratios) | flag(last["cut_off"], Status.cut_off)
    return pd.DataFrame(table | {"status": status}, wanted, copy=False)


def _slopes(network: Network, wanted: Array, last: Array, length: Array) -> Array:
    """Measure the slope of each basin's highest-order stream.

    If that stream is very short, the measurement continues up the main stem.
    """
    terrain, tops, ends = network.channels.terrain, network.head[wanted], network.last[wanted]

    def step(cells: Array, found: Array) -> Array:
        return steps(terrain.grid, *np.divmod(cells, terrain.grid.shape[1]), found["direction"])

    top, own = terrain.cells.at(tops), step(ends, last)
    run = np.where(tops == ends, 0, length - own)
    while (short := np.flatnonzero((run < FEWEST_CELLS * own) & (top["main"] < PIT))).size:
        tops[short] = moved(terrain.grid, tops[short], top["main"][short])
        top[short] = terrain.cells.at(tops[short])
        run[short] += step(tops[short], top[short])
    return (top["height"] - last["height"]) / np.where(run > 0, 1000 * run, np.nan)


def horton_ratios(
    network: Network, length: Array, area: Array, wanted: Array
) -> tuple[dict[str, Array], Array]:
    """Return Horton's ratios for the `wanted` reaches, and a mask of where they could be fitted.

    The ratios come from the slopes of log count, log mean length and log mean area against order. A
    stream counts once, where it joins one of higher order. The basin's own stream counts down to
    the outlet.
    """
    order, parent, levels = network.order, network.parent, max(network.order.max(initial=0), 1)
    own = np.stack([np.ones(len(order)), length, area], axis=1)
    ended = (parent >= 0) & (order[parent] > order)
    large = wanted[is_large := order[wanted] >= LOWEST_ORDER]
    streams, top, rows = np.empty((len(large), levels, 3)), order[large] - 1, np.arange(len(large))
    for level in range(levels):
        joining = np.flatnonzero(ended & (order == level + 1))
        sums = [np.bincount(parent[joining], own[joining, k], len(order)) for k in range(3)]
        streams[:, level] = trees.accumulate(parent, np.stack(sums, axis=1))[large]
    streams[rows, top] += own[large]
    counts = np.maximum(streams[..., 0], 1)
    used = streams[..., 0] > 0
    # Just below a confluence the basin's own stream is too short to use for the length ratio.
    whole, lengths = used.copy(), streams[..., 1] / counts
    whole[rows, top] = (lengths[rows, top] >= lengths[rows, top - 1]) | (top < LOWEST_ORDER)
    fits = 1 / _ratio(counts, used), _ratio(lengths, whole), _ratio(streams[..., 2] / counts, used)
    sound = (fits[1] > 1) & (np.max(fits, axis=0) < 20)

    fitted = np.zeros(len(wanted), bool)
    fitted[np.flatnonzero(is_large)[sound]] = True
    ratios = {name: np.full(len(wanted), INPUTS[name].default, dtype=float) for name in RATIOS}
    for name, values in zip(RATIOS, fits, strict=True):
        ratios[name][fitted] = values[sound]
    return ratios, fitted


def _ratio(values: Array, used: Array) -> Array:
    level = np.arange(values.shape[1]) * used
    centred = (level - level.sum(1, keepdims=True) / used.sum(1, keepdims=True)) * used
    return np.exp((centred * np.log(np.where(used, values, 1))).sum(1) / (centred**2).sum(1))

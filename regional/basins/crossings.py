"""Find the cells where lines, such as roads, cross the traced streams.

A stream is drawn from the centre of each cell to the centre of the next, as in the rivers layer.
All geometry here is in the terrain's columns and rows.
"""

from typing import NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree

from ..core.arrays import Array
from ..geometry.grids import DEGREES, EARTH, Grid, near, transform
from . import trees
from .cells import MOVES, PIT
from .channels import Channels
from .terrain import SLACK

# A line runs beside a stream while it stays within this many cells, or this many km, of it.
BESIDE_CELLS, BESIDE_KM = 3, 0.1
PROBES = 24  # A line is tested at this many points between two cuts of the same stream.
PIECE = 8  # A line is cut into straight pieces of at most this many cells.
_TOUCH = 1e-6  # This is the rounding error of a position, in cells.


class Pieces(NamedTuple):
    """These are the straight pieces of all the lines, in order along each line."""

    line: Array
    start: Array
    end: Array
    distance: Array
    """This is the distance in km from the start of the line to the start of the piece."""
    length: Array

    def take(self, kept: Array) -> "Pieces":
        return Pieces(*(field[kept] for field in self))


def pieces_on(grid: Grid, lines: gpd.GeoDataFrame) -> Pieces:
    """Cut the lines into short pieces, and keep those that are on the grid."""
    parts, owners = shapely.get_parts(lines.geometry.values, return_index=True)
    xy, part = shapely.get_coordinates(parts, return_index=True)
    first = np.flatnonzero(np.diff(part) == 0)
    start, step, line = xy[first], xy[first + 1] - xy[first], owners[part[first]]
    if lines.crs.is_geographic:
        step[:, 0] = near(step[:, 0], 0)

    def measure(start: Array, step: Array) -> Array:
        one, other = (
            transform(p[:, 0], p[:, 1], lines.crs, DEGREES) for p in (start, start + step)
        )
        return EARTH.inv(*one, *other)[2] / 1000

    def place(points: Array) -> Array:
        return np.column_stack(grid.locate(points[:, 0], points[:, 1], lines.crs)[::-1])

    length = measure(start, step)
    side = np.sqrt(np.median(grid.size_tables.area))
    distance = np.cumsum(length) - length
    distance -= distance[np.searchsorted(line, line)]
    with np.errstate(invalid="ignore"):
        # A segment is skipped early if it is far from the grid. It may bend when it is reprojected.
        at, margin = place(start), (2 * length / grid.size_tables.width.min() + 2)[:, None]
        close = np.flatnonzero(((at > -margin) & (at < grid.shape[::-1] + margin)).all(1))
        counts = np.ceil(length[close] / (PIECE * side)).astype(int)
        of, count = np.repeat(close, counts), np.repeat(counts, counts)
        done = (np.arange(len(of)) - np.repeat(np.cumsum(counts) - counts, counts)) / count
        one, other = (place(start[of] + t[:, None] * step[of]) for t in (done, done + 1 / count))
        if grid.crs.is_geographic:  # A piece may cross the date line.
            other[:, 0] = near(other[:, 0] * grid.dx, one[:, 0] * grid.dx) / grid.dx
        inside = (np.maximum(one, other) >= 0) & (np.minimum(one, other) <= grid.shape[::-1])
    pieces = Pieces(line[of], one, other, distance[of] + done * length[of], length[of] / count)
    return pieces.take(inside.all(1) & np.isfinite(one + other).all(1))


def find_crossings(channels: Channels, threshold: float, pieces: Pieces) -> pd.DataFrame:
    """List the crossings, in order along each line.

    The columns are `line` (its index), `distance` (km), `lon`, `lat`, `cell` and `repeated`.
    """
    grid, stream = channels.terrain.grid, channels.area >= threshold * SLACK
    nodes, piece, along_piece, along_stream = _cuts(channels, np.flatnonzero(stream), pieces)
    # A cut belongs to the cell that it lies in. But just above a confluence, that cell also drains
    # the other stream, which the line does not cross there.
    below = channels.below[nodes]
    feeders = trees.feeders(channels.below, stream)
    alone = (feeders[below] == 1) | (along_stream > 1 - _TOUCH)
    nodes = np.where((along_stream > 0.5) & (below >= 0) & alone, below, nodes)
    met = pieces.take(piece)
    x, y = (met.start + along_piece[:, None] * (met.end - met.start)).T
    lon, lat = grid.degrees(y - 0.5, x - 0.5)
    stems = _main_stems(channels)
    distance = met.distance + along_piece * met.length
    cuts = pd.DataFrame({"line": met.line, "distance": distance, "lon": near(lon, 0), "lat": lat})
    cuts = cuts.assign(cell=channels.cells[nodes], stem=stems[nodes], area=channels.area[nodes])
    cuts = cuts.sort_values(["line", "stem", "distance", "area"], ignore_index=True)
    joined = _follows_stream(cuts, pieces, channels, np.where(stream, stems, -1))
    groups = cuts.groupby(np.cumsum(~joined))
    # A line through a vertex cuts two segments at one point, which is no repeat.
    repeated = groups["distance"].max() - groups["distance"].min() > 1e-5
    crossings = cuts.loc[groups["area"].idxmax()].assign(repeated=repeated.to_numpy())
    return crossings.sort_values(["line", "distance"], ignore_index=True)


def _centres(channels: Channels, nodes: Array) -> Array:
    rows, columns = np.divmod(channels.cells[nodes], channels.terrain.grid.shape[1])
    return np.column_stack([columns, rows]) + 0.5


def _cuts(channels: Channels, nodes: Array, pieces: Pieces) -> tuple[Array, ...]:
    """Intersect the pieces with the stream segments that begin at `nodes`.

    For each cut, give the node, the piece, and the fraction of the way along each of the two.
    """
    centres, drawn = _centres(channels, nodes), pieces.end - pieces.start
    reach = np.hypot(*drawn.T) / 2 + np.sqrt(2) + _TOUCH
    close = KDTree(centres, balanced_tree=False).query_ball_point(pieces.start + drawn / 2, reach)
    piece = np.repeat(np.arange(len(close)), [len(each) for each in close])
    found = np.concatenate([np.zeros(0), *close]).astype(int)
    directions = channels.terrain.cells.at(channels.cells[nodes[found]])["direction"]
    flow, line = MOVES[np.minimum(directions, PIT), ::-1], drawn[piece]
    gap = centres[found] - pieces.start[piece]

    def cross(a: Array, b: Array) -> Array:
        return a[:, 0] * b[:, 1] - a[:, 1] * b[:, 0]

    turn = cross(line, flow)
    turn[np.abs(turn) < _TOUCH * np.hypot(*line.T)] = np.nan  # Parallel segments do not cross.
    with np.errstate(invalid="ignore"):
        fractions = np.array([cross(gap, flow), cross(gap, line)]) / turn
    cut = (np.abs(fractions - 0.5) <= 0.5 + _TOUCH).all(0)
    return nodes[found[cut]], piece[cut], *fractions[:, cut].clip(0, 1)


def _main_stems(channels: Channels) -> Array:
    """Label each node with its river. At a confluence, the larger branch continues the river."""
    below, nodes = channels.below, np.arange(len(channels.below))
    largest, main = np.zeros(len(below) + 1), np.full(len(below) + 1, -1)
    np.maximum.at(largest, below, channels.area)
    np.maximum.at(main, below, np.where(channels.area == largest[below], nodes, -1))
    continues = (below >= 0) & (main[below] == nodes)
    return trees.first_mark(below, trees.backwards(below), np.where(continues, -1, nodes))


def _follows_stream(cuts: pd.DataFrame, pieces: Pieces, channels: Channels, stems: Array) -> Array:
    """Tell for each cut whether its line has stayed beside the river since the cut before it."""
    joined = (cuts[["line", "stem"]].diff() == 0).all(axis=1).to_numpy(copy=True)
    if not (later := np.flatnonzero(joined)).size:
        return joined
    line, stem, distance = (cuts[name].to_numpy() for name in ("line", "stem", "distance"))
    # All lines are laid end to end, so that one search finds the piece under each probe.
    span = (pieces.distance + pieces.length).max() + 1
    starts = pieces.line * span + pieces.distance
    probes = (
        np.linspace(distance[later - 1], distance[later], PROBES + 2)[1:-1] + line[later] * span
    )
    under = pieces.take((np.searchsorted(starts, probes + 1e-7, side="right") - 1).ravel())
    along = (probes.ravel() - under.line * span - under.distance) / under.length
    points = under.start + along[:, None] * (under.end - under.start)

    side = np.sqrt(np.median(channels.terrain.grid.size_tables.area))
    beside = max(BESIDE_CELLS, BESIDE_KM / side)
    nodes = np.flatnonzero(np.isin(stems, stem[later]))
    # A third coordinate puts each river out of reach of all the others.
    rivers = KDTree(np.column_stack([_centres(channels, nodes), 2 * beside * stems[nodes]]))
    own = np.column_stack([points, 2 * beside * np.tile(stem[later], PROBES)])
    gaps = rivers.query(own, distance_upper_bound=beside)[0]
    joined[later] = (np.isfinite(gaps) & (along < 1.01)).reshape(PROBES, -1).all(0)
    return joined

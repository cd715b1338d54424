"""Join files that are tiles of one map."""

from dataclasses import dataclass, replace

import numpy as np

from ...core.arrays import Array
from ...errors import RegionalError
from ...geometry.grids import Axes, Grid, in_degrees, near, same_crs
from ...geometry.regrid import containing
from .parts import Part, Values


@dataclass(frozen=True, eq=False)
class _Tiles:
    """Each cell takes the value at its centre, from the first tile that has one."""

    grid: Grid
    layouts: list[Axes]
    readers: list[Values]
    bounds: Array

    def __call__(self, steps: slice, rows: slice, columns: slice) -> Array:
        x, y = self.grid.x[columns], self.grid.y[rows]
        values, (west, south, east, north) = np.full((len(y), len(x)), np.nan, "f4"), self.bounds.T
        met = (west < x[-1]) & (east > x[0]) & (south < y[0]) & (north > y[-1])
        for k in np.flatnonzero(met):
            down, own_rows = _within(self.layouts[k].y, y)
            across, own_columns = _within(self.layouts[k].x, x)
            if own_rows.size and own_columns.size:
                spans = (slice(i.min(), i.max() + 1) for i in (own_rows, own_columns))
                found = self.readers[k](steps, *spans)[0]
                found = found[own_rows - own_rows.min()][:, own_columns - own_columns.min()]
                np.copyto(values[down, across], found, where=np.isnan(values[down, across]))
        return values[None]


def _within(edges: Array, centres: Array) -> tuple[slice, Array]:
    """Return the slice of the centres that lie between these edges, and the cell of each."""
    inside = np.flatnonzero((centres >= edges.min()) & (centres < edges.max()))
    cells = containing(edges, centres[inside])
    return slice(inside[0], inside[-1] + 1) if inside.size else slice(0), cells


def joined(parts: list[Part], names: list[str], resampled: bool) -> Part:
    """Join tiles on the finest of their grids. All must share it unless they may be `resampled`."""
    layouts = []
    for part, name in zip(parts, names, strict=True):
        layout = part.layout
        if not isinstance(layout, Axes) or len(part.labels) > 1:
            raise RegionalError(
                f"{name} is not a single rectangular map, so it cannot be a tile. Leave it out"
            )
        if not same_crs(layout.crs, parts[0].layout.crs):  # type: ignore[union-attr]
            raise RegionalError(
                f"{name} and {names[0]} have different CRSs. Reproject all tiles to one CRS"
            )
        layouts.append(layout)
    if in_degrees(layouts[0].crs):
        middles = np.array([layout.x.mean() for layout in layouts])
        placed = min((near(middles, 0), middles % 360), key=lambda lon: round(np.ptp(lon), 3))
        turns = 360 * np.round((placed - middles) / 360)
        layouts = [
            replace(each, x=each.x + turn) for each, turn in zip(layouts, turns, strict=True)
        ]
    bounds = np.array([(a.x.min(), a.y.min(), a.x.max(), a.y.max()) for a in layouts])
    sizes = (bounds[:, 2:] - bounds[:, :2]) / [layout.shape[::-1] for layout in layouts]
    size, low, high = sizes.min(0), bounds[:, :2].min(0), bounds[:, 2:].max(0)
    offsets = (bounds[:, :2] - low) / size
    odd = (np.abs(sizes / size - 1) > 1e-3).any(1) | (np.abs(offsets - offsets.round()) > 0.1).any(
        1
    )
    if odd.any() and not resampled:
        raise RegionalError(
            f"the cells of {names[odd.argmax()]} do not line up with those of the other tiles. "
            "Flow directions cannot be resampled, so give elevation instead"
        )
    columns, rows = np.round((high - low) / size).astype(int).tolist()
    grid = Grid(
        layouts[0].crs,
        float(low[0]),
        float(high[1]),
        float(size[0]),
        float(size[1]),
        (rows, columns),
    )
    values = _Tiles(grid, layouts, [part.values for part in parts], bounds)
    notes = [
        *parts[0].notes,
        f"{len(parts)} tiles joined" + "; some are resampled" * bool(odd.any()),
    ]
    return replace(parts[0], layout=grid.axes(), values=values, notes=notes)

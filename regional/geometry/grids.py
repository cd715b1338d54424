"""Describe where values lie: on a regular grid, two axes, a curvilinear mesh or named sites."""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from affine import Affine
from pyproj import CRS, Geod, Transformer
from pyproj.exceptions import CRSError

from ..core.arrays import Array
from ..errors import RegionalError

DEGREES = CRS.from_epsg(4326)
EARTH = Geod(ellps="WGS84")
Window: TypeAlias = tuple[slice, slice]


def parse_crs(given: Any) -> CRS:
    try:
        return CRS.from_user_input(given)
    except CRSError:
        raise RegionalError(
            f"'{given}' is not a CRS (coordinate reference system). Give a code such as "
            '"EPSG:4326"'
        ) from None


@lru_cache(maxsize=32)
def transformer(source: CRS, target: CRS) -> Transformer:
    """Give a transformer between two CRSs.

    It is cached, since one between datums takes 60 ms to make.
    """
    return Transformer.from_crs(source, target, always_xy=True)


def transform(x: Any, y: Any, source: CRS, target: CRS) -> tuple[Array, Array]:
    if not same_crs(source, target):
        x, y = transformer(source, target).transform(x, y)
    return np.asarray(x, dtype=float), np.asarray(y, dtype=float)


def in_degrees(crs: CRS) -> bool:
    """Tell whether a CRS is in plain longitude and latitude, without a rotated pole."""
    return crs.is_geographic and not crs.is_derived


def is_rotated(crs: CRS) -> bool:
    return crs.is_geographic and crs.is_derived


def same_crs(a: CRS, b: CRS) -> bool:
    """Tell whether two CRSs can be treated as the same.

    All plain longitude and latitude systems count as one. Their datums differ by far less than the
    methods can resolve.
    """
    return (in_degrees(a) and in_degrees(b)) or a.equals(b, ignore_axis_order=True)


def near(longitude: Any, centre: Any) -> Any:
    """Shift longitudes by multiples of 360 degrees to lie within 180 degrees of `centre`."""
    return longitude - 360 * np.floor((longitude - centre + 180) / 360)


class Sizes(NamedTuple):
    """These are the true sizes of cells, in km and km²."""

    width: Array
    height: Array
    area: Array


@dataclass(frozen=True)
class Grid:
    """A grid has regular cells, and north is up."""

    crs: CRS
    west: float
    north: float
    dx: float
    dy: float
    shape: tuple[int, int]

    @property
    def affine(self) -> Affine:
        return Affine(self.dx, 0, self.west, 0, -self.dy, self.north)

    @property
    def bounds(self) -> tuple[float, float, float, float]:
        rows, columns = self.shape
        return self.west, self.north - rows * self.dy, self.west + columns * self.dx, self.north

    @property
    def x(self) -> Array:
        return self.west + (np.arange(self.shape[1]) + 0.5) * self.dx

    @property
    def y(self) -> Array:
        return self.north - (np.arange(self.shape[0]) + 0.5) * self.dy

    def axes(self, window: Window = (slice(None), slice(None))) -> "Axes":
        x, y = self.x[window[1], None], self.y[window[0], None]
        half = np.array([-0.5, 0.5])
        return Axes(self.crs, x + half * self.dx, y + half * self.dy)

    def locate(self, x: Any, y: Any, crs: CRS) -> tuple[Array, Array]:
        """Give the fractional rows and columns of points. The first cell's centre is at 0.5."""
        x, y = transform(x, y, crs, self.crs)
        if self.crs.is_geographic:
            x = near(x, self.west + self.dx * self.shape[1] / 2)
        return (self.north - y) / self.dy, (x - self.west) / self.dx

    def place(self, rows: Any, columns: Any) -> tuple[Array, Array]:
        """Give the x and y coordinates of fractional rows and columns."""
        return self.west + columns * self.dx, self.north - rows * self.dy

    def degrees(self, rows: Any, columns: Any) -> tuple[Array, Array]:
        """Give the longitudes and latitudes of cell centres."""
        return transform(*self.place(rows + 0.5, columns + 0.5), self.crs, DEGREES)

    def unrotated(self) -> "Grid":
        """Give a grid in plain degrees that covers this rotated-pole grid."""
        edges = (np.linspace(-0.5, n - 0.5, 60) for n in self.shape)
        return grid_around(*self.degrees(*np.meshgrid(*edges)), min(self.dx, self.dy))

    @property
    def wraps(self) -> bool:
        """Tell whether the grid circles the globe, so that its last column adjoins its first."""
        return in_degrees(self.crs) and abs(self.shape[1] * self.dx - 360) < self.dx / 2

    def sizes(self, rows: Array, columns: Array) -> Sizes:
        """Look up the true sizes of the given cells in `size_tables`.

        A size that does not vary along an axis lacks that axis.
        """

        def look_up(table: Array) -> Array:
            if table.shape[1] == 1:
                return table[rows, 0] if len(table) > 1 else table[0, 0]
            knot, share = np.divmod((columns + 0.5) * (table.shape[1] - 1) / self.shape[1], 1)
            left, right = (table[rows, knot.astype(int) + k] for k in (0, 1))
            return left + share * (right - left)

        return Sizes(*map(look_up, self.size_tables))

    @cached_property
    def size_tables(self) -> Sizes:
        """Tabulate the true cell sizes for each row, at evenly spaced points along the row."""
        rows = np.arange(self.shape[0], dtype=float)
        if in_degrees(self.crs):
            return self.measure(rows[:, None], np.zeros((1, 1)))
        knots = [np.linspace(-0.5, n - 0.5, min(n + 1, 65)) for n in self.shape]
        measured = self.measure(*np.meshgrid(*knots, indexing="ij"))
        unit = self.crs.axis_info[0].unit_conversion_factor / 1000
        nominal = (self.dx * unit, self.dy * unit, self.dx * self.dy * unit**2)
        sizes = []
        for true, stated in zip(measured, nominal, strict=True):
            true = np.where(np.isfinite(true), true, stated)
            # The distortion is small, as in UTM, so keep the size that a GIS would show.
            if np.abs(true / stated - 1).max() < 0.006:
                sizes.append(np.full((1, 1), stated))
            else:
                sizes.append(np.stack([np.interp(rows, knots[0], each) for each in true.T], 1))
        return Sizes(*sizes)

    def measure(self, rows: Array, columns: Array) -> Sizes:
        """Measure the true sizes of the given cells on the ellipsoid."""
        rows, columns = np.broadcast_arrays(rows, columns)
        sides = []
        for down, across in ((0, 0.005), (0.005, 0)):
            ends = [self.degrees(rows + k * down, columns + k * across) for k in (-1, 1)]
            (lon0, lat0), (lon1, lat1) = ((lon, np.clip(lat, -90, 90)) for lon, lat in ends)
            bearing, _, metres = EARTH.inv(lon0, lat0, lon1, lat1)
            sides.append((np.radians(bearing), metres / 10))
        (east, width), (south, height) = sides
        return Sizes(width, height, width * height * np.abs(np.sin(south - east)))

    def describe(self) -> str:
        unit = "°" if self.crs.is_geographic else f" {self.crs.axis_info[0].unit_name}"
        code = self.crs.to_authority(min_confidence=100)
        name = ":".join(code) if code else "rotated pole" if is_rotated(self.crs) else self.crs.name
        west, south, east, north = self.bounds
        return (
            f"{self.shape[0]} x {self.shape[1]} cells of {self.dx:.4g}{unit}, {name}, "
            f"x {west:.7g} to {east:.7g}, y {south:.7g} to {north:.7g}"
        )


@dataclass(frozen=True, eq=False)
class Axes:
    """Axes hold the low and high edge of each column and row, in the order of the file."""

    crs: CRS
    x: Array
    y: Array

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.y), len(self.x)

    def grid(self) -> Grid:
        """Give the regular grid that best matches these cells."""
        (west, dx, columns), (south, dy, rows) = _span(self.x), _span(self.y)
        grid = Grid(self.crs, west, south + rows * dy, dx, dy, (rows, columns))
        if not in_degrees(self.crs):
            return grid
        thinned = columns > len(self.x) and columns * dx > 180
        if thinned or columns * dx > 360 - 0.5 * dx:  # A global grid begins at the date line.
            west, columns = west - dx * np.floor((west + 180) / dx + 0.5 + 1e-6), round(360 / dx)
        elif (west + dx / 2) >= 180 or west + dx / 2 < -180:
            west = float(near(west + dx / 2, 0)) - dx / 2
        return Grid(self.crs, west, grid.north, dx, dy, (rows, columns))

    def describe(self) -> str:
        return self.grid().describe()


def _span(edges: Array) -> tuple[float, float, int]:
    low, high, widths = float(edges.min()), float(edges.max()), edges[:, 1] - edges[:, 0]
    if widths.sum() > 0.99 * (high - low):
        return low, (high - low) / len(edges), len(edges)
    count = round((high - low) / np.median(widths))
    return low, (high - low) / count, count


def unwrap(longitudes: Array) -> Array:
    """Make longitudes continuous, by cutting the circle at the gap least like the others."""
    ordered = np.unique(np.round(longitudes % 360, 7))
    gaps = np.diff(ordered, append=ordered[0] + 360)
    odd = np.abs(gaps - np.median(gaps)) if len(gaps) > 2 else gaps
    if odd.max() < 0.1 * np.median(gaps):
        return longitudes
    start = near(ordered[(odd.argmax() + 1) % len(ordered)], 0)
    return near(longitudes, start + 180 - 1e-3 * np.median(gaps))


def edges_of(centres: Array, bounds: Array | None, lone_width: float | None) -> Array:
    """Compute cell edges from centres.

    Stated bounds are used only if they leave gaps between cells, or if there is only one cell.
    """
    order = np.argsort(centres, kind="stable")
    rising, steps = centres[order], np.diff(centres[order])
    if not np.isfinite(centres).all() or (steps <= 0).any():
        raise RegionalError(
            "some of its coordinates are repeated or missing. Give each row and column its own "
            "coordinate"
        )
    if bounds is not None:
        width = np.abs(bounds[:, 1] - bounds[:, 0])
        if (width > 0).all() and (not steps.size or np.median(width) < 0.7 * np.median(steps)):
            return centres[:, None] + width[:, None] * np.array([-0.5, 0.5])
    if not steps.size:
        return centres[:, None] + (lone_width or 0.01) * np.array([-0.5, 0.5])
    step = steps.mean()
    if np.abs(rising - rising[0] - step * np.arange(len(rising))).max() < 0.02 * step:
        rising = rising[0] + step * np.arange(len(rising))  # Only rounding made the steps uneven.
    padded = np.concatenate([[2 * rising[0] - rising[1]], rising, [2 * rising[-1] - rising[-2]]])
    cuts = (padded[1:] + padded[:-1]) / 2
    return np.stack([cuts[:-1], cuts[1:]], axis=1)[np.argsort(order)]


def grid_around(lon: Array, lat: Array, step: float) -> Grid:
    """Give a grid in degrees that covers these points."""
    known = np.isfinite(lon) & np.isfinite(lat)
    lon, lat = unwrap(lon[known]), lat[known]
    west, north = np.floor(lon.min() / step) * step, np.ceil(lat.max() / step) * step
    shape = int((north - lat.min()) / step) + 1, int((lon.max() - west) / step) + 1
    return Grid(DEGREES, float(west), float(north), step, step, shape)


@dataclass(frozen=True, eq=False)
class Mesh:
    """A mesh is a curvilinear grid, known only by the longitude and latitude of each cell."""

    lon: Array
    lat: Array

    @property
    def shape(self) -> tuple[int, int]:
        return self.lon.shape

    @cached_property
    def spacing(self) -> float:
        """Give the typical distance between neighbouring cells, in degrees of arc."""
        points = on_sphere(self.lon, self.lat)
        steps = (np.linalg.norm(np.diff(points, axis=k), axis=-1) for k in (0, 1))
        return float(np.degrees(max(np.nanmedian(step) for step in steps if step.size)))

    def grid(self) -> Grid:
        return grid_around(self.lon, self.lat, float(f"{self.spacing:.2g}"))

    def describe(self) -> str:
        return (
            f"{self.shape[0]} x {self.shape[1]} curvilinear cells about {self.spacing:.2g}° apart"
        )


@dataclass(frozen=True, eq=False)
class Sites:
    """Sites are basins or stations laid out as one row, with their coordinates if known."""

    names: Array
    lon: Array | None = None
    lat: Array | None = None
    are_basins: bool = False

    @property
    def shape(self) -> tuple[int, int]:
        return 1, len(self.names)

    def describe(self) -> str:
        return f"{len(self.names)} site{'s' * (len(self.names) != 1)}"


Layout: TypeAlias = Axes | Mesh | Sites
Target: TypeAlias = Grid | Sites


def on_sphere(lon: Array, lat: Array) -> Array:
    lon, lat = np.radians(lon), np.radians(lat)
    return np.stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)], axis=-1)


def same_layout(a: Layout, b: Layout) -> bool:
    if type(a) is not type(b) or a.shape != b.shape:
        return False
    if isinstance(a, Axes) and isinstance(b, Axes):
        slack = 0.02 * np.ptp(a.x[0])
        close = np.allclose(a.x, b.x, 0, slack) and np.allclose(a.y, b.y, 0, slack)
        return bool(close and same_crs(a.crs, b.crs))
    if isinstance(a, Sites) and isinstance(b, Sites):
        return bool((a.names == b.names).all())
    return bool(np.allclose(a.lon, b.lon, atol=1e-3, equal_nan=True))  # type: ignore[union-attr, arg-type]


def overlaps(a: Grid, b: Grid) -> bool:
    """Tell whether two grids overlap, by testing a lattice of points of each on the other."""
    for one, other in ((a, b), (b, a)):
        lattice = np.meshgrid(*(np.linspace(0, n, 101) for n in one.shape))
        rows, columns = other.locate(*one.place(lattice[0], lattice[1]), one.crs)
        if (
            (rows > 0) & (rows < other.shape[0]) & (columns > 0) & (columns < other.shape[1])
        ).any():
            return True
    return False


def windows(shape: tuple[int, int], rows: int, columns: int) -> list[Window]:
    return [
        (slice(top, min(top + rows, shape[0])), slice(left, min(left + columns, shape[1])))
        for top in range(0, shape[0], rows)
        for left in range(0, shape[1], columns)
    ]


def shape_of(window: Window) -> tuple[int, int]:
    return window[0].stop - window[0].start, window[1].stop - window[1].start

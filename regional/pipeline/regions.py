"""Work out the region for which a recipe needs open data."""

from typing import Any, TypeGuard

import numpy as np

from ..errors import RegionalError
from ..geometry.grids import DEGREES, parse_crs, transformer
from ..io.spec import InputSpec
from ..io.web.cache import Bounds, is_netcdf
from ..io.web.catalogue import producer_of
from .recipe import Grid, Recipe

# This share of the region's longer side is added on every side, for rivers that enter it.
MARGIN = 0.2
LEAST_MARGIN, MOST_MARGIN = 0.1, 3.0  # degrees
_RASTERS = (".tif", ".tiff", ".vrt", ".hgt", ".asc", ".bil", ".img")


def wrapped(lon: float) -> float:
    return lon - 360 * (lon > 180) + 360 * (lon < -180)


def size_of(bounds: Bounds) -> tuple[float, float]:
    west, south, east, north = bounds
    return east - west + 360 * (east < west), north - south


def margin_of(outline: Bounds) -> float:
    """Return the margin in degrees that a drafted recipe adds around the user's outline."""
    width, height = size_of(outline)
    return min(max(MARGIN * max(width, height), LEAST_MARGIN), MOST_MARGIN, (360 - width) / 2)


def widened(bounds: Bounds, margin: float) -> Bounds:
    west, south, east, north = bounds
    low, high = max(south - margin, -90), min(north + margin, 90)
    west, east = wrapped(west - margin), wrapped(east + margin)
    return round(west, 3), round(low, 3), round(east, 3), round(high, 3)


def outline_of(drafted: Bounds) -> Bounds:
    """Recover the outline from which `regional init` drafts these bounds."""
    size = size_of(drafted)
    margin = min(max(max(size) * MARGIN / (1 + 2 * MARGIN), LEAST_MARGIN), MOST_MARGIN)
    return widened(drafted, -margin) if min(size) > 2 * margin + 0.002 else drafted


def map_bounds(grid: Grid) -> Bounds | None:
    """Return the map's bounds in degrees, or None if the recipe alone does not give them.

    Invalid bounds are reported later, with the plan.
    """
    if grid.bounds is None:
        return None
    west, south, east, north = grid.bounds
    try:
        crs = parse_crs(grid.crs) if grid.crs else DEGREES
    except RegionalError:
        return None
    spare = grid.resolution or 0  # the last cells may reach beyond the bounds
    if crs.is_projected and grid.resolution:
        box = west - spare, south - spare, east + spare, north + spare
        west, south, east, north = transformer(crs, DEGREES).transform_bounds(*box, densify_pts=99)
        spare = 0
    elif not crs.equals(DEGREES, ignore_axis_order=True):
        return None
    bounds = west, south, east, north
    in_degrees = -90 <= south < north <= 90 and max(abs(west), abs(east)) <= 360
    if not (np.isfinite(bounds).all() and in_degrees and 0 < size_of(bounds)[0] + 2 * spare < 359):
        return None
    return widened(bounds, spare + 0.001)


def with_windows(recipe: Recipe) -> Recipe:
    """Add the map's bounds to each input that is one of the catalogue's global NetCDF files.

    The recipe is unchanged unless the results are sure to lie on a map of known cells.
    """
    grid, specs = recipe.grid, list[InputSpec]()
    for entry in recipe.inputs.values():
        specs += [s for s in (entry if isinstance(entry, list) else [entry]) if _is_file(s)]
    paths = [path for spec in specs for path in spec.patterns]
    # A table or a user's NetCDF file may list basins, and then [grid] bounds are not used.
    if not all(producer_of(path) or path.lower().endswith(_RASTERS) for path in paths):
        return recipe
    # Another input's cells may be so large that the map reaches far beyond its bounds.
    leader = recipe.inputs.get(grid.like or "precipitation")
    if not (grid.resolution or (_is_file(leader) and all(map(producer_of, leader.patterns)))):
        return recipe
    if (bounds := map_bounds(grid)) is None:
        return recipe
    inputs = {name: _with_window(entry, bounds) for name, entry in recipe.inputs.items()}
    return recipe.model_copy(update={"inputs": inputs})


def _is_file(entry: Any) -> TypeGuard[InputSpec]:
    return isinstance(entry, InputSpec)


def _with_window(entry: Any, bounds: Bounds) -> Any:
    """Add bounds to a NetCDF input, unless only its whole files are already in the cache.

    Cached whole files are used as they are, which needs no network.
    """
    if isinstance(entry, list):
        return [_with_window(each, bounds) for each in entry]
    if not _is_file(entry) or entry.bounds or not all(map(is_netcdf, entry.patterns)):
        return entry
    cropped = entry.model_copy(update={"bounds": bounds})
    cached = (s for s in (cropped, entry) if all(each.path.exists() for each in s.downloads))
    return next(cached, cropped)

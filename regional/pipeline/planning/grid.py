"""Choose the grid, or the list of sites, that results are given on."""

from collections.abc import Mapping

import geopandas as gpd
import numpy as np
from pyproj import CRS

from ...errors import RegionalError, suggest
from ...geometry.grids import (
    DEGREES,
    Grid,
    Sites,
    Target,
    grid_around,
    in_degrees,
    is_rotated,
    parse_crs,
    same_crs,
    transformer,
)
from ...io.read.sources import Source
from ...vocabulary.variables import TERRAIN
from .. import recipe

RAIN = ("precipitation", "monthly_precipitation", "annual_precipitation")


def choose_target(
    wanted: recipe.Grid,
    sources: Mapping[str, Source],
    region: gpd.GeoDataFrame | None,
    polygons: gpd.GeoDataFrame | None,
) -> Target:
    """Choose the rain's grid, unless the recipe says otherwise or the inputs are per basin."""
    ranked = sorted(sources.values(), key=lambda s: (s.name not in RAIN, s.name in TERRAIN))
    layouts = [source.layout for source in ranked]
    sites = [layout for layout in layouts if isinstance(layout, Sites)]
    grids = [layout.grid() for layout in layouts if not isinstance(layout, Sites)]
    if wanted.like:
        if wanted.like not in sources:
            raise RegionalError(
                f"like must name an input that is read from a file. {suggest(wanted.like, sources)}"
            )
        if isinstance(layout := sources[wanted.like].layout, Sites):
            return _placed(layout, sites)
        grids = [layout.grid()]
    elif basins := [each for each in sites if each.are_basins]:
        return _placed(basins[0], sites)
    if (
        not grids
        and not wanted.resolution
        and (outline := region if polygons is None else polygons) is not None
    ):
        west, south, east, north = outline.to_crs(DEGREES).total_bounds
        step = float(f"{max(east - west, north - south) / 200:.1g}")
        grids = [grid_around(np.array([west, east]), np.array([south, north]), step)]
    if not grids and not wanted.resolution:
        if len(sites) > 1:
            sites.sort(key=lambda each: -len(each.names))
        return _placed(sites[0], sites) if sites else Sites(np.array(["site"], dtype=object))
    grid = _reshape(
        next(iter(grids), None), wanted, region if region is not None or grids else polygons
    )
    if grid.shape[0] * grid.shape[1] > wanted.max_cells:
        raise RegionalError(
            f"the map would have {grid.shape[0]:,} x {grid.shape[1]:,} cells, which is more than "
            f"the limit of {wanted.max_cells:,}. Note that the resolution is in "
            f"{grid.crs.axis_info[0].unit_name}s. Use a coarser resolution or smaller bounds, or "
            "increase max_cells"
        )
    return grid


def _placed(chosen: Sites, others: list[Sites]) -> Sites:
    """Borrow coordinates from another input on the same sites."""
    twins = (o for o in others if o.lon is not None and np.array_equal(o.names, chosen.names))
    return chosen if chosen.lon is not None else next(twins, chosen)


def _reshape(base: Grid | None, wanted: recipe.Grid, region: gpd.GeoDataFrame | None) -> Grid:
    if base is not None and is_rotated(base.crs):
        if region is None and not (wanted.crs or wanted.bounds or wanted.resolution):
            return base
        base = base.unrotated()
    crs = parse_crs(wanted.crs) if wanted.crs else base.crs if base else DEGREES
    if not (crs.is_projected or in_degrees(crs)):
        raise RegionalError(
            "crs must be a map projection, or ordinary longitude and latitude in degrees"
        )
    bounds: tuple[float, ...]
    if wanted.bounds:
        bounds = wanted.bounds
    elif region is not None:
        bounds = _carried(tuple(region.total_bounds), region.crs, crs)
    elif base is not None:
        bounds = _carried(base.bounds, base.crs, crs)
    else:
        raise RegionalError(
            "no input is a map, so the extent of the grid is unknown. Give bounds or a region as "
            "well as the resolution"
        )
    west, south, east, north = bounds
    east += 360 * (crs.is_geographic and east < west)  # across the date line
    if not (west < east and south < north and np.isfinite(bounds).all()):
        raise RegionalError(
            "bounds must be in the order [west, south, east, north], and must lie in the area "
            "where the CRS is valid"
        )
    if wanted.bounds and crs.is_geographic and (max(-south, north) > 90 or east - west > 360):
        raise RegionalError(
            "the bounds are not in degrees. Add crs to say which coordinate system they use"
        )
    if wanted.resolution:
        dx = dy = wanted.resolution
        if max(east - west, north - south) > dx * wanted.max_cells:
            raise RegionalError(
                f"a resolution of {dx:g} is far too fine for this map. Use a larger value"
            )
        if crs.is_geographic and (dx > 20 or dx > 2 * max(east - west, north - south)):
            raise RegionalError(
                f"a resolution of {dx:g} degrees is too coarse for this map. If you meant metres, "
                "add a projected crs. In degrees, 1 km is about 0.01"
            )
        x0, y0 = (
            (west, north)
            if region is None and (wanted.bounds or (base and same_crs(base.crs, crs)))
            else (0.0, 0.0)
        )
    elif base is not None and same_crs(base.crs, crs):
        if not wanted.bounds and region is None:
            return base
        dx, dy, x0, y0 = base.dx, base.dy, base.west, base.north
    else:
        raise RegionalError(
            f"this crs also needs a resolution. Give one in {crs.axis_info[0].unit_name}s"
        )
    left, right = np.floor((west - x0) / dx + 1e-6), np.ceil((east - x0) / dx - 1e-6)
    top, bottom = np.floor((y0 - north) / dy + 1e-6), np.ceil((y0 - south) / dy - 1e-6)
    shape = max(int(bottom - top), 1), max(int(right - left), 1)
    return Grid(crs, float(x0 + left * dx), float(y0 - top * dy), dx, dy, shape)


def _carried(bounds: tuple[float, ...], source: CRS, target: CRS) -> tuple[float, ...]:
    if same_crs(source, target):
        return bounds
    west, south, east, north = bounds
    carrier = transformer(source, target)
    return carrier.transform_bounds(west, south, east, north)

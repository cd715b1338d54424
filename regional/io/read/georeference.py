"""Find the coordinates and the CRS of a NetCDF or Zarr variable."""

from typing import Any

import numpy as np
import xarray as xr
from pyproj import CRS
from pyproj.exceptions import CRSError

from ...core.arrays import Array
from ...errors import RegionalError
from ...geometry.grids import (
    DEGREES,
    Axes,
    Layout,
    Mesh,
    Sites,
    edges_of,
    in_degrees,
    parse_crs,
    unwrap,
)

_NAMES = {
    "lon": ("lon", "longitude", "long", "nav_lon", "xlong"),
    "lat": ("lat", "latitude", "nav_lat", "xlat"),
    "x": ("x", "rlon", "easting", "xc", "projection_x_coordinate", "grid_longitude"),
    "y": ("y", "rlat", "northing", "yc", "projection_y_coordinate", "grid_latitude"),
}
_DEGREES = {"lon": ("degreese", "degreee"), "lat": ("degreesn", "degreen")}
_SITE_DIMENSIONS = ("basin", "station", "nstation", "site", "gauge", "point", "location", "id")
_METRES = {
    "km": 1000.0,
    "kilometer": 1000.0,
    "kilometre": 1000.0,
    "m": 1.0,
    "meter": 1.0,
    "metre": 1.0,
}
_CRS_ATTRIBUTES = (
    "crs_wkt",
    "spatial_ref",
    "esri_pe_string",
    "crs",
    "proj4",
    "proj4_params",
    "epsg",
)


def _is(role: str, name: str, variable: xr.Variable) -> bool:
    labels = (name.lower(), str(variable.attrs.get("standard_name", "")).lower())
    units = str(variable.attrs.get("units", "")).lower().replace("_", "").replace(" ", "")
    if role in _DEGREES:
        rotated = labels[1].startswith("grid_") or labels[0] in ("rlon", "rlat")
        return not rotated and (
            bool(set(labels) & set(_NAMES[role])) or units.startswith(_DEGREES[role])
        )
    return bool(set(labels) & set(_NAMES[role])) or variable.attrs.get("axis") == role.upper()


def _find(ds: xr.Dataset, role: str, dims: set[Any], ndim: int) -> str | None:
    for name, variable in ds.variables.items():
        fits = variable.ndim == ndim and set(variable.dims) <= dims
        if fits and variable.dtype.kind in "iuf" and _is(role, str(name), variable):
            return str(name)
    return None


def locate(ds: xr.Dataset, name: str, crs: Any) -> tuple[Layout, str | None, str | None]:
    """Return a variable's layout, and its row and column dimensions (None if absent)."""
    dims = set(ds[name].dims)
    stated = parse_crs(crs) if crs else _stated_crs(ds, name)
    for roles in (("lon", "lat"), ("x", "y")):
        x, y = (_find(ds, role, dims, 1) for role in roles)
        if not (x and y) or ds[x].dims == ds[y].dims:
            continue
        if roles[0] == "lon" and not crs and not (stated and stated.is_geographic):
            stated = DEGREES
        if stated is not None:
            return _axes(ds, x, y, stated), str(ds[y].dims[0]), str(ds[x].dims[0])
        if not _find(ds, "lon", dims, 2):
            likely = "EPSG:4326" if max(abs(ds[x]).max(), abs(ds[y]).max()) <= 360 else "EPSG:..."
            raise RegionalError(
                f'the x and y coordinates have no CRS. Add crs = "{likely}" next to the path in '
                "the recipe"
            )
    lon, lat = (_find(ds, role, dims, 2) or _find(ds, role, dims, 3) for role in ("lon", "lat"))
    if lon and lat:
        *times, rows, columns = map(str, ds[lon].dims)  # WRF repeats them at each time
        first = (ds[v].isel(dict.fromkeys(times, 0)) for v in (lon, lat))
        places = (each.transpose(rows, columns).values.astype(float) for each in first)
        return Mesh(*places), rows, columns
    return _sites(ds, dims)


def _sites(ds: xr.Dataset, dims: set[Any]) -> tuple[Sites, None, str | None]:
    lon, lat = (_find(ds, role, dims, 1) for role in ("lon", "lat"))
    named = (
        str(dim) for dim in ds.dims if dim in dims and str(dim).lower().startswith(_SITE_DIMENSIONS)
    )
    dim = str(ds[lon].dims[0]) if lon and lat else next(named, None)
    if dim is None:  # one place, or the same everywhere
        lon, lat = (_scalar_coordinate(ds, role) for role in ("lon", "lat"))
    places: list[Any] = [
        ds[v].values.astype(float).ravel() if lon and lat else None for v in (lon, lat)
    ]
    if dim is None:
        return Sites(np.array(["site"], dtype=object), *(places if lon else _pixel(ds))), None, None
    ids = [v for v in ds.variables.values() if v.dims == (dim,) and v.attrs.get("cf_role")]
    labels = (ids[0] if ids else ds[dim]).values
    names = np.array([n.decode() if isinstance(n, bytes) else str(n) for n in labels], dtype=object)
    if len(set(names)) < len(names):
        raise RegionalError(
            f"the dimension '{dim}' has duplicate names. Give each location a unique name"
        )
    return Sites(names, places[0], places[1], dim.lower().startswith("basin")), None, dim


def _scalar_coordinate(ds: xr.Dataset, role: str) -> str | None:
    found = (str(n) for n, v in ds.variables.items() if v.size == 1 and _is(role, str(n), v))
    return next(found, None)


def _pixel(ds: xr.Dataset) -> list[Any]:
    """Find the longitude and latitude of a single pixel cut from a raster, by its geotransform."""
    for variable in ds.variables.values():
        numbers = str(variable.attrs.get("GeoTransform", "")).split()
        if len(numbers) == 6 and variable.attrs.get("grid_mapping_name") == "latitude_longitude":
            west, dx, _, north, _, dy = map(float, numbers)
            return [np.array([west + dx / 2]), np.array([north + dy / 2])]
    return [None, None]


def _stated_crs(ds: xr.Dataset, name: str) -> CRS | None:
    mapping = str(ds[name].attrs.get("grid_mapping", "")).split(":")[0]
    holders = [ds.variables[mapping]] if mapping in ds.variables else []
    holders += [
        v
        for v in ds.variables.values()
        if {"grid_mapping_name", "crs_wkt", "spatial_ref"} & set(v.attrs)
    ]
    for holder in holders:
        try:
            return CRS.from_cf(holder.attrs)
        except (CRSError, KeyError, ValueError):
            continue
    for attrs in (ds[name].attrs, ds.attrs, *(holder.attrs for holder in holders)):
        for key in filter(attrs.__contains__, _CRS_ATTRIBUTES):
            try:
                return CRS.from_user_input(attrs[key])
            except CRSError:
                continue
    return None


def _axes(ds: xr.Dataset, x: str, y: str, crs: CRS) -> Axes:
    centres, bounds = [], []
    for name in (x, y):
        values = ds[name].values
        if values.dtype == np.float32:  # 0.1 is stored as 0.100000001
            values = values.astype(str)
        unit = str(ds[name].attrs.get("units", "")).lower().rstrip("s")
        own = crs.axis_info[0].unit_conversion_factor
        scale = 1.0 if crs.is_geographic else _METRES.get(unit, own) / own
        stated = ds.variables.get(ds[name].attrs.get("bounds"))
        centres.append(values.astype(float) * scale)
        fits = stated is not None and stated.shape == (len(values), 2)
        bounds.append(stated.values * scale if stated is not None and fits else None)
    if crs.is_geographic and np.ptp(centres[0]) < 360 - 1e-6:
        centres[0] = unwrap(centres[0])
    steps = [float(np.ptp(c) / (len(c) - 1)) if len(c) > 1 else None for c in centres]
    return checked_axes(crs, *map(edges_of, centres, bounds, steps[::-1]))


def checked_axes(crs: CRS, x: Array, y: Array) -> Axes:
    """Build the axes, and raise an error if the CRS does not fit the coordinates."""
    reach = np.abs(x.mean(1)).max(), np.abs(y.mean(1)).max()
    if in_degrees(crs) and (reach[0] > 540 or reach[1] > 90.001):
        raise RegionalError(
            f"the coordinates are as large as {reach[0]:.6g}, {reach[1]:.6g}, so they are not "
            'degrees. Add the correct CRS as crs = "EPSG:..." next to the path in the recipe'
        )
    if crs.is_projected and reach[0] <= 360 and reach[1] <= 90 and np.ptp(x[0]) < 0.99:
        raise RegionalError(
            f'the coordinates look like degrees, but the CRS is {crs.name}. Add crs = "EPSG:4326" '
            "next to the path in the recipe"
        )
    if not (crs.is_projected or crs.is_geographic):
        raise RegionalError(
            'the CRS is neither geographic nor projected. Add crs = "EPSG:..." next to the path '
            "in the recipe"
        )
    return Axes(crs, x, y)

"""`regional init --bounds`: draft a whole recipe on open data."""

import json
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import RegionalError, naming
from ..geometry.grids import DEGREES
from ..io.read import vectors
from ..io.spec import VectorSpec, checked_bounds
from ..io.web.cache import Bounds
from ..io.web.catalogue import CHIRPS, COPERNICUS, SOILGRIDS, TERRACLIMATE, OpenData
from ..io.web.tiles import COARSENINGS, SIDE

TERRAIN_CELLS = 150_000_000  # some 600 MB to download, and minutes to trace
MAP_CELLS = 1_000_000
MARGIN = 0.2  # of the region's longer side, on every side, for the rivers that enter it
CHIRPS_LATITUDE = 50
_DEPTHS = ("0-5", "5-15", "15-30", "30-60", "60-100")
_CELLS_A_DEGREE = (120, 48, 24, 12, 6, 2)


def bounds_of(region: Path) -> Bounds:
    with naming(region):
        outline = vectors.read_polygons(VectorSpec(path=str(region)), Path(), named=False)
        outline = outline.to_crs(DEGREES)
    lon, lat = outline.get_coordinates().to_numpy().T
    if np.ptp(lon) > 180:  # perhaps cut at the date line
        lon = min(lon, lon % 360, key=np.ptp)
    return float(lon.min()), float(lat.min()), float(_wrapped(lon.max())), float(lat.max())


def _wrapped(lon: float) -> float:
    return lon - 360 * (lon > 180) + 360 * (lon < -180)


def draft_open_recipe(bounds: Bounds, daily: bool) -> str:
    west, south, east, north = checked_bounds(bounds)
    width, height = east - west + 360 * (east < west), north - south
    margin = min(max(MARGIN * max(width, height), 0.1), 3, (360 - width) / 2)
    low, high = max(south - margin, -90), min(north + margin, 90)
    around = [round(v, 3) for v in (_wrapped(west - margin), low, _wrapped(east + margin), high)]
    area = (width + 2 * margin) * (high - low)
    if daily and max(-south, north) > CHIRPS_LATITUDE:
        raise RegionalError(f"CHIRPS ends at {CHIRPS_LATITUDE}° north and south; leave out --daily")
    coarsen = next((k for k in COARSENINGS if area * (SIDE / k) ** 2 <= TERRAIN_CELLS), SIDE // 10)
    cells = next(n for n in _CELLS_A_DEGREE if area * n**2 <= MAP_CELLS)
    metres = 1000 if cells > 24 else 5000

    def entry(name: str, row: OpenData, variable: str, path: Any = None, **keys: Any) -> str:
        keys = {"path": path or row.address(variable=variable), "units": row.units[variable]} | keys
        return "\n".join([f"[inputs.{name}]", *(f"{k} = {_toml(v)}" for k, v in keys.items()), ""])

    years = [CHIRPS.address(year=year) for year in range(1991, 2021)]
    inputs = [
        entry("precipitation", *((CHIRPS, "precip", years) if daily else (TERRACLIMATE, "ppt"))),
        entry("minimum_temperature", TERRACLIMATE, "tmin"),
        entry("maximum_temperature", TERRACLIMATE, "tmax"),
        entry(
            "elevation",
            COPERNICUS,
            "DEM",
            COPERNICUS.address(tile="{tile}"),
            bounds=around,
            coarsen=coarsen,
        ),
    ]
    for name in SOILGRIDS.units:
        layers = [SOILGRIDS.address(variable=name, depth=d, metres=metres) for d in _DEPTHS]
        inputs.append(entry(name, SOILGRIDS, name, layers, bounds=around))
    lines = [
        "# Drafted by `regional init` on open data. `regional check` tells how much it downloads.",
        f"# Terrain is taken at about {90 * coarsen:,} m. It and the map reach {margin:.2g}°",
        "# beyond the outline; a river that comes from farther off is flagged cut_off.",
        "",
        *inputs,
        "[grid]",
        f"bounds = {_toml(around)}",
        f"resolution = {1 / cells}",
        'refine = "smooth"',
        "lapse_rate = 6.5",
        "",
        "[floods]",
        "return_periods = [2, 10, 100]",
        "",
        "[output]",
        'directory = "out"',
    ]
    return "\n".join(lines) + "\n"


def _toml(value: Any) -> str:
    if isinstance(value, list) and isinstance(value[0], str):
        return "[\n" + "".join(f"    {_toml(each)},\n" for each in value) + "]"
    return json.dumps(value, ensure_ascii=False)

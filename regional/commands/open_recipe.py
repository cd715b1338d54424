"""`regional init --bounds`: draft a whole recipe on open data."""

import json
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import RegionalError, check_choice, naming
from ..geometry.grids import DEGREES
from ..io.read import vectors
from ..io.spec import VectorSpec, checked_bounds
from ..io.web.cache import Bounds
from ..io.web.catalogue import CHELSA, CHIRPS, CLIMATES, COPERNICUS, SOILGRIDS, OpenData
from ..io.web.tiles import COARSENINGS, SIDE
from ..pipeline.regions import margin_of, size_of, widened, wrapped

TERRAIN_CELLS = 150_000_000  # some 600 MB to download, and minutes to trace
MAP_CELLS = 1_000_000
CHIRPS_LATITUDE = 50
CHELSA_NORTH = 84
CHELSA_CELLS = 120  # CHELSA has this many cells per degree.
_CLIMATE = ("precipitation", "minimum_temperature", "maximum_temperature")
_DEPTHS = ("0-5", "5-15", "15-30", "30-60", "60-100")
_CELLS_A_DEGREE = (120, 48, 24, 12, 6, 2)


def bounds_of(region: Path) -> Bounds:
    with naming(region):
        outline = vectors.read_polygons(VectorSpec(path=str(region)), Path(), named=False)
        outline = outline.to_crs(DEGREES)
    lon, lat = outline.get_coordinates().to_numpy().T
    if np.ptp(lon) > 180:  # perhaps cut at the date line
        lon = min(lon, lon % 360, key=np.ptp)
    return float(lon.min()), float(lat.min()), float(wrapped(lon.max())), float(lat.max())


def draft_open_recipe(bounds: Bounds, daily: bool, climate: str | None = None) -> str:
    climate = (climate or "terraclimate").lower()
    check_choice("climate", climate, CLIMATES)
    source, (_, south, _, north) = CLIMATES[climate], checked_bounds(bounds)
    margin = margin_of(bounds)
    around = list(widened(bounds, margin))
    area = (size_of(bounds)[0] + 2 * margin) * (around[3] - around[1])
    if source == CHELSA and south >= CHELSA_NORTH:
        raise RegionalError(f"CHELSA has no data beyond {CHELSA_NORTH}° north. Leave out --climate")
    if daily and max(-south, north) > CHIRPS_LATITUDE:
        raise RegionalError(
            f"CHIRPS has no data beyond {CHIRPS_LATITUDE}° north or south. Leave out --daily"
        )
    coarsen = next((k for k in COARSENINGS if area * (SIDE / k) ** 2 <= TERRAIN_CELLS), SIDE // 10)
    cells = next(n for n in _CELLS_A_DEGREE if area * n**2 <= MAP_CELLS)
    metres = 1000 if cells > 24 else 5000

    def entry(name: str, row: OpenData, variable: str, path: Any, **keys: Any) -> str:
        keys = {"path": path, "units": row.units[variable], "bounds": around} | keys
        return "\n".join([f"[inputs.{name}]", *(f"{k} = {_toml(v)}" for k, v in keys.items()), ""])

    def normals(name: str, variable: str) -> str:
        if source != CHELSA:
            return entry(name, source, variable, source.url(variable=variable))
        months = [source.url(variable=variable, month=f"{m:02}") for m in range(1, 13)]
        return entry(name, source, variable, months, coarsen=CHELSA_CELLS // cells)

    inputs = list(map(normals, _CLIMATE, source.units))
    if daily:
        years = [CHIRPS.url(year=year) for year in range(1991, 2021)]
        inputs[0] = entry("precipitation", CHIRPS, "precip", years)
    tiles = COPERNICUS.url(tile="{tile}")
    inputs.append(entry("elevation", COPERNICUS, "DEM", tiles, coarsen=coarsen))
    for name in SOILGRIDS.units:
        layers = [SOILGRIDS.url(variable=name, depth=d, metres=metres) for d in _DEPTHS]
        inputs.append(entry(name, SOILGRIDS, name, layers))
    lines = [
        (
            "# Drafted by `regional init` from open data. Run `regional check` to see the "
            "download size."
        ),
        f"# The terrain has cells of about {90 * coarsen:,} m.",
        f"# The terrain and the map extend {margin:.2g}° beyond your region.",
        "# A river that comes from farther away is flagged cut_off.",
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

"""`regional init`: draft a recipe from a user's files."""

import glob
import json
import os
import re
from collections.abc import Sequence
from functools import partial
from pathlib import Path

from ..errors import RegionalError, naming
from ..geometry.grids import Sites
from ..io.read import cubes, vectors
from ..io.read.inspection import inspect
from ..io.read.networks import read_network
from ..io.read.sources import open_source, variables_in
from ..io.read.tables import is_table
from ..io.spec import InputSpec, NetworkSpec, VectorSpec

_VECTORS = (".gpkg", ".shp", ".geojson", ".json", ".kml", ".fgb")


def draft_recipe(files: Sequence[Path], folder: Path) -> str:
    """Draft the TOML of a recipe in `folder`. Open questions become comments for the user."""
    found: dict[str, list[tuple[str, str]]] = {}
    basins, unknown = list[str](), list[str]()
    for path in (Path(name) for file in files for name in _expand(file)):
        name = Path(os.path.relpath(path.absolute(), folder.absolute())).as_posix()
        with naming(path):
            held = (
                {} if path.suffix.lower() in _VECTORS else variables_in(path, InputSpec(path=name))
            )
        held.pop("status", None)
        if set(held) <= {"latitude", "elevation", *vectors.STATED} and (
            key := _basin_key(name, folder)
        ):
            basins.append(f"{'# ' * bool(basins)}{key} = {json.dumps(name, ensure_ascii=False)}")
            continue
        unknown += [] if held else [name]
        for variable, stored in held.items():
            found.setdefault(variable, []).append((name, stored))
    lines = [
        "# Drafted by `regional init`. Review this recipe, then run `regional check`.",
        "",
        "[inputs]",
    ]
    for variable, places in found.items():
        lines += _input_lines(variable, places, folder)
    if not any("precipitation" in variable for variable in found):
        lines.append('# TO DO: add precipitation, for example precipitation = "rain/*.nc"')
    if not any("temperature" in variable or "evaporation" in variable for variable in found):
        lines.append(
            "# TO DO: add temperature or potential evaporation, for example potential_evaporation "
            '= "2.5 mm/day"'
        )
    lines += [
        (
            "# This file was not recognised. To use it, put the name of its input in place of the "
            f'dots: ... = "{name}"'
        )
        for name in unknown
    ]
    if "elevation" in found:
        lines += [
            "",
            "[grid]",
            (
                "# These two settings apply if the map is finer than the climate data, as with "
                'like = "elevation".'
            ),
        ]
        lines += ['refine = "smooth"', "lapse_rate = 6.5"]
    lines += ["", "[basins]", *basins] if basins else []
    lines += ["", "[floods]", "return_periods = [2, 10, 100]", "", "[output]", 'directory = "out"']
    cubes.close_all()
    return "\n".join(lines) + "\n"


def _expand(file: Path) -> list[str]:
    names = [str(file)] if file.exists() else sorted(glob.glob(str(file)))
    if not names:
        raise RegionalError(f"{file} does not exist. Check the file name")
    return names


def _basin_key(name: str, folder: Path) -> str | None:
    if not (is_table(folder / name) or name.lower().endswith(_VECTORS)):
        return None
    spec = VectorSpec(path=name)
    readers = {
        "network": lambda *_: read_network(NetworkSpec(path=name), None, None, folder),
        "polygons": vectors.read_polygons,
        "outlets": partial(vectors.read_outlets, terrain_crs=4326),
    }
    for key, read in readers.items():
        try:
            read(spec, folder)  # type: ignore[operator]
        except RegionalError:
            continue
        return key
    return None


def _input_lines(variable: str, places: list[tuple[str, str]], folder: Path) -> list[str]:
    """Write the recipe lines for one input.

    Files whose names differ only in their numbers form one group. The first group is used, and the
    others are offered in comments.
    """
    groups: dict[tuple[str, str], list[str]] = {}
    for name, stored in places:
        groups.setdefault((re.sub(r"\d+", "*", name), stored), []).append(name)
    lines: list[str] = []
    for (pattern, stored), names in groups.items():
        matches = {Path(match).as_posix() for match in glob.glob(pattern, root_dir=folder)}
        path = names[0] if len(names) == 1 else pattern if matches == set(names) else names
        keys = {"path": path, **({"variable": stored} if stored else {})}
        entry = ", ".join(
            f"{key} = {json.dumps(value, ensure_ascii=False)}" for key, value in keys.items()
        )
        if lines:
            lines.append(f"# or: {variable} = {{ {entry} }}")
            continue
        try:
            if variable != "soil":
                source = open_source(variable, InputSpec(**keys), folder)  # type: ignore[arg-type]
                if variable == "latitude" and not isinstance(source.layout, Sites):
                    continue
                inspect(source)
        except RegionalError as error:
            lines.append(f"# TO DO: {error}")
        lines.append(f"{variable} = {{ {entry} }}")
    return lines

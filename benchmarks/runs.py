"""Whole runs of the command: the demo, growing rain cubes, and a map of ten million cells."""

import json
import shutil
import tempfile
from pathlib import Path

import netCDF4
import numpy as np

from manual.markdown import table
from regional.core.simd.threads import available_cores

from .timing import whole_command

AFRICA = 30.4e6  # km²


def _begin(
    path: Path, side: int, step: float, corner: tuple[float, float], steps: str, count: int
) -> netCDF4.Dataset:
    file = netCDF4.Dataset(path, "w")
    offsets = step * (np.arange(side) + 0.5)
    for name, values in {
        steps: np.arange(count),
        "lat": corner[1] - offsets,
        "lon": corner[0] + offsets,
    }.items():
        file.createDimension(name, len(values))
        file.createVariable(name, "f8", name)[:] = values
    return file


def _pattern(side: int) -> np.ndarray:
    waves = np.sin(np.linspace(0, 9, side))
    return (1 + 0.6 * np.outer(waves, waves[::-1])).astype("f4")


def write_daily_rain(path: Path, side: int, days: int = 1461) -> None:
    """One map a chunk, as most producers store it."""
    rng, pattern = np.random.default_rng(0), _pattern(side)
    with _begin(path, side, 0.05, (0, 20), "time", days) as file:
        file["time"].units = "days since 2001-01-01"
        rain = file.createVariable("pr", "f4", ("time", "lat", "lon"), chunksizes=(1, side, side))
        rain.units = "mm/day"
        for day in range(days):
            rain[day] = pattern * np.maximum(
                8 * rng.standard_exponential(pattern.shape, "f4") - 8, 0
            )


def write_climatology(path: Path, side: int, step: float, corner: tuple[float, float]) -> None:
    pattern, wave = _pattern(side), np.cos(2 * np.pi * np.arange(12) / 12)
    fields = {
        "pr": ("mm/day", 2.5 + wave),
        "pet": ("mm/day", 2.5 - 2 * wave),
        "tas": ("degC", 10 - 9 * wave),
    }
    with _begin(path, side, step, corner, "month", 12) as file:
        for name, (units, course) in fields.items():
            field = file.createVariable(name, "f4", ("month", "lat", "lon"))
            field.units = units
            for month, value in enumerate(course):
                field[month] = value * (pattern if name == "pr" else pattern.T)


def timed_run(folder: Path, inputs: str) -> tuple[float, float, dict[str, float]]:
    shutil.rmtree(folder / "out", ignore_errors=True)
    (folder / "recipe.toml").write_text(f"[inputs]\n{inputs}\n")
    seconds, memory = whole_command("run", folder / "recipe.toml", "--quiet")
    return seconds, memory, json.loads((folder / "out/run.json").read_text())["seconds"]


def measure() -> str:
    daily, runs = 'precipitation = "rain.nc"\npotential_evaporation = "3 mm/day"', {}
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for side in (20, 220, 700):  # the first only fills the compile cache
            write_daily_rain(folder / "rain.nc", side)
            runs[side] = timed_run(folder, daily)
        write_climatology(folder / "rain.nc", 3163, 0.01, (0, 20))
        runs[3163] = timed_run(folder, 'dataset = "rain.nc"')
    titles = {
        220: "four years of daily rain",
        700: "four years of daily rain",
        3163: "climatologies",
    }
    stages = ("Reading series", "Mapping tiles", "Writing files")
    rows = [
        [
            f"{side} x {side}, {title}",
            f"{runs[side][0]:.0f}",
            *(f"{runs[side][2][s]:.1f}" for s in stages),
            f"{runs[side][1]:.2f}",
        ]
        for side, title in titles.items()
    ]
    core_hours = available_cores() / 3600
    mapping = AFRICA * runs[3163][0] / 3163**2 * core_hours
    reading = AFRICA * 30 * 365.25 * runs[700][2][stages[0]] / (700**2 * 1461) * core_hours
    return (
        f"{table(['Map', 'seconds', 'reading', 'mapping', 'writing', 'peak GiB'], rows)}\n\n"
        "The larger grid of daily rain has 10.1 times the cells and takes "
        f"**{runs[700][0] / runs[220][0]:.1f}** times as long.\n\n"
        f"At these costs Africa at 1 km, 30.4 million cells of land, needs **{mapping:.1f} "
        "core-hours** "
        f"from climatologies. Thirty years of daily rain on the same grid add **{reading:.1f} "
        "core-hours**, "
        "if the disk keeps up and the files are not compressed; on CHIRPS's 5 km grid, a "
        "thirtieth of that."
    )


def measure_demo() -> str:
    with tempfile.TemporaryDirectory() as folder:
        first, later = (
            whole_command("demo", f"{folder}/{k}", NUMBA_CACHE_DIR=f"{folder}/cache")[0]
            for k in (1, 2)
        )
    return (
        f"The demo takes {first:.1f} s with an empty compile cache, and {later:.1f} s after that: "
        f"**{first / later:.1f}** times as long."
    )

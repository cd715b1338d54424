"""Read grids without a header, such as the India Meteorological Department's `.grd` files.

Nothing in such a file says what it is. It is recognised by its exact size.
"""

import calendar
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ...core.arrays import Array
from ...errors import RegionalError
from ...geometry.grids import DEGREES, Axes
from .parts import Clues, Part
from .producers import BARE_GRIDS, BareGrid


def layout_of(path: Path) -> BareGrid | None:
    if path.suffix.lower() != ".grd" or not path.is_file():
        return None
    return next((row for row in BARE_GRIDS if _days(path, row) in (365, 366)), None)


def _days(path: Path, row: BareGrid) -> float:
    return path.stat().st_size / (4 * row.shape[0] * row.shape[1])


@dataclass(frozen=True)
class _BareValues:
    path: Path
    row: BareGrid

    def __call__(self, steps: slice, rows: slice, columns: slice) -> Array:
        stored = np.memmap(self.path, "<f4", "r").reshape(-1, *self.row.shape)[steps, rows, columns]
        return np.where(stored == np.float32(self.row.fill), np.nan, stored)


def open_bare_grid(path: Path, name: str, row: BareGrid) -> Part:
    kind = f"one year of {row.producer} {row.inputs[0]} on a {row.step:g}° grid"
    if name not in row.inputs:
        raise RegionalError(
            f"{path.name} has the file size of {kind}, so it cannot be used as {name}. Check the "
            "path in the recipe"
        )
    years, days = set(re.findall(r"(?<!\d)(?:19|20)\d\d(?!\d)", path.stem)), int(_days(path, row))
    if len(years) != 1 or days != 365 + calendar.isleap(int(year := years.pop())):
        raise RegionalError(
            f"{path.name} has the file size of {kind}. The file contains {days} days, but its "
            "name does not give a single year of that length. Put the correct year in the file "
            "name"
        )
    x, y = (
        first + row.step * (np.arange(count)[:, None] + np.array([-0.5, 0.5]))
        for first, count in zip(row.first_cell, row.shape[::-1], strict=True)
    )
    dates = (np.datetime64(f"{year}-01-01") + np.arange(days)).astype("datetime64[s]")
    return Part(
        name,
        row.units,
        Axes(DEGREES, x, y),
        _BareValues(path, row),
        "time",
        dates,
        notes=[f"the file has no header, so it was identified by its size as {kind}"],
        clues=Clues(units=row.units),
    )

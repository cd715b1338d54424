"""What a reader makes of one variable in one file."""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple, Protocol

import numpy as np

from ...core.arrays import Array
from ...geometry.grids import Layout

Along = Literal["nothing", "time", "month", "year", "band"]
"""What a variable's steps are. Bands are steps whose meaning the file does not give."""


class Values(Protocol):
    def __call__(self, steps: slice, rows: slice, columns: slice) -> Array:
        """Floats of shape (steps, rows, columns), unpacked, with NaN for declared fill values."""


SUSPECT = -8.8e8
"""Stands for a value that is known to be no measurement. It is out of every range, and counted."""


def mark_suspect(values: Array, where: Array) -> Array:
    return np.where(where, values.dtype.type(SUSPECT), values) if where.any() else values


class Clues(NamedTuple):
    """What else a file tells of a variable."""

    variable: str = ""
    units: str | None = None
    text: str = ""
    """Its attributes, and the file's name."""
    beside: tuple[str, ...] = ()
    whole_numbers: bool = False


@dataclass
class Part:
    variable: str
    units: str | None
    layout: Layout
    values: Values
    along: Along = "nothing"
    labels: Array = field(default_factory=lambda: np.zeros(1))
    """A date, month or year for each step."""
    chunks: tuple[int, int, int] | None = None
    """The steps, rows and columns that are stored together."""
    notes: list[str] = field(default_factory=list)
    clues: Clues = Clues()  # noqa: RUF009


@dataclass(frozen=True, eq=False)
class InMemory:
    array: Array

    def __call__(self, steps: slice, rows: slice, columns: slice) -> Array:
        return self.array[steps, rows, columns]

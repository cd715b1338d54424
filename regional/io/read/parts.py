"""Define what a reader returns for one variable in one file."""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple, Protocol

import numpy as np

from ...core.arrays import Array
from ...geometry.grids import Layout

Along = Literal["nothing", "time", "month", "year", "band"]
"""This says what a variable's steps are. Bands are steps whose meaning the file does not give."""


class Values(Protocol):
    def __call__(self, steps: slice, rows: slice, columns: slice) -> Array:
        """Return unpacked floats shaped (steps, rows, columns), with NaN for declared fills."""


SUSPECT = -8.8e8
"""This replaces a value that is known not to be a measurement.

It is outside every valid range, so it is counted as rejected.
"""


def mark_suspect(values: Array, where: Array) -> Array:
    return np.where(where, values.dtype.type(SUSPECT), values) if where.any() else values


class Clues(NamedTuple):
    """This holds the metadata that help to identify a variable's producer and meaning."""

    variable: str = ""
    units: str | None = None
    text: str = ""
    """This text holds the attributes and the file's name."""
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
    """The labels give a date, month or year for each step."""
    chunks: tuple[int, int, int] | None = None
    """This is the number of steps, rows and columns that are stored together."""
    notes: list[str] = field(default_factory=list)
    clues: Clues = Clues()  # noqa: RUF009


@dataclass(frozen=True, eq=False)
class InMemory:
    array: Array

    def __call__(self, steps: slice, rows: slice, columns: slice) -> Array:
        return self.array[steps, rows, columns]

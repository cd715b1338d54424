"""Describe one map that is to be written."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ...core.arrays import Array
from ...geometry.grids import Window


class Layer(NamedTuple):
    name: str
    attrs: dict[str, Any]
    monthly: bool = False

    @property
    def blank(self) -> Any:
        """Give the value of a cell without data. It has the type of the layer."""
        return np.int32(-1) if self.name == "status" else np.float32(np.nan)


Reader = Callable[[Layer, Window], Array | None]
"""A reader gives a window of a layer as (bands, rows, columns), or None if it has no values."""

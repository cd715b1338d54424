"""Hand arrays of cells to a kernel as one table, padded to whole lanes."""

from collections.abc import Callable, Iterable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .lanes import WIDTH
from .maths import Real

Array: TypeAlias = NDArray[Any]


def run(kernel: Callable[..., None], rows: Iterable[Real], results: int, *options: Any) -> Array:
    """Call `kernel(table, out, *options)`; each row is a number or one value a cell."""
    rows = list(rows)
    cells = max(np.size(row) for row in rows)
    table = np.empty((len(rows), -(-cells // WIDTH) * WIDTH))
    for index, row in enumerate(rows):
        table[index, :cells] = row
    table[:, cells:] = table[:, cells - 1 : cells]
    out = np.empty((results, table.shape[1]))
    kernel(table, out, *options)
    return out[:, :cells]

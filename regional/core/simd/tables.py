"""Hand named arrays of cells to a kernel as one table, padded to whole lanes.

`run` packs a named tuple, which may hold others, and gives the kernel the same tuple with row
numbers for values. `load` turns any part of that into lanes, so no kernel counts rows:

    @kernel
    def _solve_cells(table, given, wanted):
        for at in range(0, table.shape[1], WIDTH):
            soil = load(table, given.soil, at)
            store(table, wanted, at, solve(soil))
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from ..arrays import Array
from .lanes import WIDTH, lanes, retyped

_POINTER = lanes.floats.as_pointer()


def mapped(function: Callable[..., Any], tree: Any, *others: Any) -> Any:
    """Apply `function` to every field of nested named tuples, and keep their structure."""
    if not isinstance(tree, tuple):
        return function(tree, *others)
    parts = [mapped(function, *fields) for fields in zip(tree, *others, strict=True)]
    return type(tree)(*parts) if hasattr(tree, "_fields") else tuple(parts)


def one_each(kind: Any, steps: int = 1) -> Any:
    """Describe the results wanted from `run`: `steps` values for each field of a named tuple."""
    return kind(*[steps] * len(kind._fields))


class Table:
    """Cells packed for a kernel, which is called as `kernel(table, given, wanted, *options)`.

    A field of `given` is a number, a value for each cell, or an array of (steps, cells).
    A field of `wanted` is its number of steps.
    """

    def __init__(self, given: Any, wanted: Any) -> None:
        self._height, self.cells, self._steps = 0, 1, wanted
        self._given = mapped(self._place, given)
        self._inputs, self._spare = self._height, np.empty(0)
        self._wanted = mapped(self._reserve, wanted)
        self._values = np.empty((self._height, _padded(self.cells)))
        mapped(self._fill, given, self._given)
        self._values[: self._inputs, self.cells :] = self._values[
            : self._inputs, self.cells - 1, None
        ]

    def _reserve(self, steps: int) -> int:
        self._height += steps
        return self._height - steps

    def _place(self, values: Any) -> int:
        shape = np.shape(values)
        self.cells = max(self.cells, shape[-1] if shape else 1)
        return self._reserve(shape[0] if len(shape) == 2 else 1)

    def _fill(self, values: Any, row: int) -> None:
        self._values[row : row + (len(values) if np.ndim(values) == 2 else 1), : self.cells] = (
            values
        )

    def run(self, kernel: Callable[..., None], *options: Any) -> Any:
        kernel(self._values, self._given, self._wanted, *options)
        return self._results(self._values, self.cells)

    def trial(self, kernel: Callable[..., None], first: Array, cells: Array, *options: Any) -> Any:
        """Run the kernel on some `cells` only, with new values for their `first` field.

        In a search, this avoids work on cells that have converged. The next trial overwrites the
        results of this one.
        """
        chosen, values = np.pad(cells, (0, _padded(len(cells)) - len(cells)), "edge"), self._values
        if len(cells) < self.cells:
            size = self._height * len(chosen)
            self._spare = self._spare if self._spare.size >= size else np.empty(size)
            values = self._spare[:size].reshape(self._height, -1)
            self._values[: self._inputs].take(chosen, 1, values[: self._inputs], "clip")
        values[0, : len(cells)], values[0, len(cells) :] = first, first[-1]
        kernel(values, self._given, self._wanted, *options)
        return self._results(values, len(cells))

    def _results(self, values: Array, count: int) -> Any:
        def result(steps: int, row: int) -> Array:
            return values[row, :count] if steps == 1 else values[row : row + steps, :count]

        return mapped(result, self._steps, self._wanted)


def _padded(cells: int) -> int:
    """Round a number of cells up to a multiple of `WIDTH`.

    Above 512 cells the multiple is odd, because rows that are a power of two apart evict each other
    from the cache.
    """
    return (-(-cells // WIDTH) | (cells > 512)) * WIDTH


def run(kernel: Callable[..., None], given: Any, wanted: Any, *options: Any) -> Any:
    """Run a kernel on the cells of `given`, and give the results that it stores as `wanted`."""
    return Table(given, wanted).run(kernel, *options)


def _addresses(context: Any, builder: Any, signature: Any, args: Any, step: Any) -> list[Any]:
    """Give a pointer to each field, from the arguments (table, rows, column)."""
    table = context.make_array(signature.args[0])(context, builder, args[0])
    places = (
        [builder.add(row, step), args[2]] for row in _flat(builder, signature.args[1], args[1])
    )
    items = (
        cgutils.get_item_pointer(context, builder, signature.args[0], table, p) for p in places
    )
    return [builder.bitcast(item, _POINTER) for item in items]


def _flat(builder: Any, kind: Any, value: Any) -> list[Any]:
    if not isinstance(kind, types.BaseTuple):
        return [value]
    parts = zip(kind, cgutils.unpack_tuple(builder, value, len(kind)), strict=True)
    return [field for part in parts for field in _flat(builder, *part)]


def _emit_load(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    step = args[3] if len(args) > 3 else cgutils.intp_t(0)
    addresses = iter(_addresses(context, builder, signature, args, step))

    def gather(kind: Any) -> Any:
        if kind == lanes:
            return builder.load(next(addresses), align=8)
        return context.make_tuple(builder, kind, [gather(each) for each in kind])

    return gather(signature.return_type)


def _emit_store(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    step = args[3] if len(args) > 4 else cgutils.intp_t(0)
    addresses = _addresses(context, builder, signature, args, step)
    for address, value in zip(addresses, _flat(builder, signature.args[-1], args[-1]), strict=True):
        builder.store(value, address, align=8)
    return context.get_dummy_value()


@intrinsic
def load(context: Any, table: Any, rows: Any, column: Any) -> Any:
    """Load the fields that `rows` names, for `WIDTH` cells starting at `column`."""
    return retyped(rows, lanes)(table, rows, types.intp), _emit_load


@intrinsic
def load_step(context: Any, table: Any, rows: Any, column: Any, step: Any) -> Any:
    """Load one step, such as a month, of the fields that `rows` names, for `WIDTH` cells."""
    return retyped(rows, lanes)(table, rows, types.intp, types.intp), _emit_load


@intrinsic
def store(context: Any, table: Any, rows: Any, column: Any, values: Any) -> Any:
    """Store `values` in the fields that `rows` names, for `WIDTH` cells starting at `column`."""
    return types.none(table, rows, types.intp, values), _emit_store


@intrinsic
def store_step(context: Any, table: Any, rows: Any, column: Any, step: Any, values: Any) -> Any:
    """Store `values` in one step of the fields that `rows` names, for `WIDTH` cells."""
    return types.none(table, rows, types.intp, types.intp, values), _emit_store

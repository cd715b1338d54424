"""Name the types of the numbers that the package computes with."""

from typing import Any, TypeAlias

from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Real: TypeAlias = Any
"""A float, an array of floats, or the lanes of a compiled kernel."""

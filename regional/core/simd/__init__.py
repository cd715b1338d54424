"""Numerics that speed up the equations: compilation, SIMD lanes, threads and root finding."""

from importlib import import_module

import numba

from ...errors import RegionalError

try:  # These modules add a type to numba, through parts of its API that may change.
    import_module(".tables", __name__)
except (ImportError, AttributeError, TypeError) as error:
    raise RegionalError(
        f"regional cannot use numba {numba.__version__} ({error}). Install an earlier one: "
        'pip install "numba<0.69"'
    ) from error

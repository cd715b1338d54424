"""Numerics that speed up the equations: compilation, SIMD lanes, threads and root finding."""

from importlib import import_module

import numba

from ...errors import RegionalError

try:  # these teach numba a new type, through parts of it that it does not promise to keep
    import_module(".tables", __name__)
except (ImportError, AttributeError, TypeError) as error:
    raise RegionalError(
        f"regional cannot use numba {numba.__version__} ({error}). Install an earlier one: "
        'pip install "numba<0.69"'
    ) from error

"""The two decorators of `core`, and where compiled code is cached."""

import hashlib
import os
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import platformdirs
from llvmlite import binding
from numba.extending import register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])


def equation(function: Function) -> Function:
    """Mark a scalar function that kernels compile. From Python it takes floats or arrays."""
    return cast(Function, register_jitable(error_model="numpy")(function))


def kernel(function: Function) -> Function:
    """Compile a loop over cells on first use; it is cached and releases the GIL."""
    with cached_in(_source_digest()):
        compiled = numba.njit(cache=True, nogil=True, error_model="numpy")(function)
    return cast(Function, compiled)


@contextmanager
def cached_in(name: str) -> Iterator[None]:
    """Send the cache of functions decorated in this block to a folder of their own."""
    config: Any = numba.config
    before = config.CACHE_DIR
    config.CACHE_DIR = str(_cache_root() / f"{name}-{binding.get_host_cpu_name()}")
    try:
        yield
    finally:
        config.CACHE_DIR = before


@cache
def _source_digest() -> str:
    # numba notices edits to a kernel's own file only, not to the equations that it calls.
    digest = hashlib.sha256(numba.__version__.encode())
    for path in sorted(Path(__file__).parents[1].rglob("*.py")):
        digest.update(path.read_bytes())
    return digest.hexdigest()[:16]


@cache
def _cache_root() -> Path:
    """The first writable choice: never the install, which may be read-only."""
    for choice in (os.environ.get("NUMBA_CACHE_DIR"), platformdirs.user_cache_dir("regional")):
        if not choice:
            continue
        try:
            os.makedirs(choice, exist_ok=True)
            tempfile.TemporaryFile(dir=choice).close()
        except OSError:
            continue
        return Path(choice)
    return Path(tempfile.mkdtemp(prefix="regional-"))

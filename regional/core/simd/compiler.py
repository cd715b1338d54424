"""Define the decorators `equation` and `kernel`, and choose where compiled code is cached."""

import hashlib
import os
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import platformdirs
from llvmlite import binding
from numba.extending import register_jitable

from .linking import LinkedOnly

Function = TypeVar("Function", bound=Callable[..., Any])


def equation(function: Function) -> Function:
    """Mark a scalar function that kernels compile. From Python it takes floats or arrays."""
    return cast(
        Function, register_jitable(error_model="numpy", pipeline_class=LinkedOnly)(function)
    )


def kernel(function: Function) -> Function:
    """Compile a loop over cells on first use; it is cached and releases the GIL."""
    with _own_cache():
        compiled = numba.njit(cache=True, nogil=True, error_model="numpy")(function)
    return cast(Function, compiled)


def is_cached(name: str) -> bool:
    return any(_folder().rglob(f"*.{name}-*.nbc"))


def _folder() -> Path:
    return cache_root() / f"{_source_digest()}-{binding.get_host_cpu_name()}"


@contextmanager
def _own_cache() -> Iterator[None]:
    """Send the cache of functions decorated in this block to a folder of their own."""
    config: Any = numba.config
    before = config.CACHE_DIR
    _forgive_cache_faults()
    config.CACHE_DIR = str(_folder())
    try:
        yield
    finally:
        config.CACHE_DIR = before


@cache
def _forgive_cache_faults() -> None:
    """Make numba compile again, instead of failing, if our cache is full or damaged."""
    try:
        from numba.core.caching import Cache

        load, save, _ = Cache.load_overload, Cache.save_overload, Cache.flush
    except (ImportError, AttributeError):
        return

    def forgiving(method: Callable[..., Any]) -> Callable[..., Any]:
        def attempt(self: Any, *arguments: Any) -> Any:
            try:
                return method(self, *arguments)
            except Exception:  # A truncated pickle can raise any exception.
                if not self.cache_path.startswith(str(cache_root())):
                    raise
                with suppress(OSError):
                    self.flush()
                return None

        return attempt

    Cache.load_overload, Cache.save_overload = forgiving(load), forgiving(save)


@cache
def _source_digest() -> str:
    # numba notices edits to a kernel's own file only, not to the equations that it calls.
    digest = hashlib.sha256(numba.__version__.encode())
    for path in sorted(Path(__file__).parents[1].rglob("*.py")):
        digest.update(path.read_bytes())
    return digest.hexdigest()[:16]


@cache
def cache_root() -> Path:
    """Give the first cache folder that is writable and has free space.

    The installed package is never used, since it may be read-only.
    """
    for choice in (os.environ.get("NUMBA_CACHE_DIR"), platformdirs.user_cache_dir("regional")):
        if not choice:
            continue
        try:
            os.makedirs(choice, exist_ok=True)
            with tempfile.TemporaryFile(dir=choice, buffering=0) as trial:
                trial.write(bytes(2**16))
        except OSError:
            continue
        return Path(choice)
    return Path(tempfile.mkdtemp(prefix="regional-"))

"""On a first run, compile the climax soil in another process while this one compiles the rest.

numba compiles one function at a time in a process, but processes share its cache. The run does
not wait for the helper: at worst, both compile the same.
"""

import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from ..core.papers import climax
from ..core.parameters import Climate
from ..core.simd.compiler import is_cached

_ANY_CLIMATE = Climate(100.0, 0.01, 7.0, 70.0, 8766.0, 114.0, 0.125, 0.5)


@contextmanager
def compiling_aside(wanted: bool) -> Iterator[None]:
    helper, quiet = None, subprocess.DEVNULL
    # Inside a program such as QGIS, the executable is that program.
    if (
        wanted
        and Path(sys.executable).name.startswith("python")
        and not is_cached("_optimum_cells")
    ):
        with suppress(OSError):
            words = [sys.executable, "-P", "-m", __name__]
            helper = subprocess.Popen(words, stdin=quiet, stdout=quiet, stderr=quiet)
    try:
        yield
    finally:
        if helper:
            helper.kill()
            helper.wait()


if __name__ == "__main__":
    climax.by_optimum(_ANY_CLIMATE, 0.35, 0.1)

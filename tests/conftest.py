import gc
import os
from pathlib import Path

# Idle threads of the linear algebra library spin, and the tests already use every core.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import matplotlib
import pytest
from filelock import FileLock
from numba.core.compiler_lock import global_compiler_lock
from numba.core.dispatcher import Dispatcher

from regional.core.simd.compiler import cache_root

matplotlib.use("Agg")


def pytest_collection_finish():
    # Otherwise the garbage collector walks through every imported library again and again.
    gc.freeze()
    gc.set_threshold(20_000)


@pytest.fixture(scope="session", autouse=True)
def compile_each_kernel_once():
    """Make a test process wait for a kernel that another one is compiling, and then load it."""
    compile_now = Dispatcher.compile

    def in_turn(self, signature):
        if global_compiler_lock.is_locked():  # Locks inside a kernel's lock could deadlock.
            return compile_now(self, signature)
        path = cache_root() / f"{self.py_func.__name__}.lock"
        with global_compiler_lock, FileLock(path, is_singleton=True):
            return compile_now(self, signature)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Dispatcher, "compile", in_turn)
        yield


@pytest.fixture(scope="session")
def data():
    """The folder of real data, which is not part of the project."""
    if not os.environ.get("REGIONAL_DATA"):
        pytest.skip("REGIONAL_DATA is not set")
    return Path(os.environ["REGIONAL_DATA"]).resolve()

"""Count the cores that this process may use, and spread work over them."""

import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from typing import Any

_GRANTS = ("REGIONAL_THREADS", "SLURM_CPUS_PER_TASK", "NCPUS", "PBS_NUM_PPN", "NSLOTS")


def available_cores() -> int:
    """Count the usable cores: the least that the scheduler, CPU affinity and container allow."""
    from dask.system import cpu_count

    granted = (os.environ.get(name, "") for name in _GRANTS)
    return max(1, min([cpu_count(), *(int(n) for n in granted if n.isdigit() and int(n) > 0)]))


def on_threads(work: Callable[[Any], Any], threads: int, tasks: Sequence[Any]) -> Iterator[Any]:
    pool = ThreadPoolExecutor(threads)
    try:
        for future in as_completed([pool.submit(work, task) for task in tasks]):
            yield future.result()
    finally:
        pool.shutdown(cancel_futures=True)

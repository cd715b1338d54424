"""How many cores this process may use."""

import os

_GRANTS = ("REGIONAL_THREADS", "SLURM_CPUS_PER_TASK", "NCPUS", "PBS_NUM_PPN", "NSLOTS")


def available_cores() -> int:
    """The least of the batch system's grant, the CPU affinity and any container's quota."""
    from dask.system import cpu_count

    granted = (os.environ.get(name, "") for name in _GRANTS)
    return max(1, min([cpu_count(), *(int(n) for n in granted if n.isdigit() and int(n) > 0)]))

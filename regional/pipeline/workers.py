"""Run a job's tasks on threads or on a dask cluster."""

import logging
import shutil
import sys
import threading
import time
import uuid
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager, suppress
from functools import lru_cache, partial
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import Any, TypeAlias

from ..core.simd.threads import available_cores, on_threads
from ..errors import RegionalError
from ..io import storage
from ..io.read import cubes
from .recipe import Compute
from .stages.map_tiles import Job, Tile, solve_tile
from .stages.reduce_series import Piece, reduce_piece
from .stages.solve_basins.rivers import Batch, solve_batch
from .stages.trace_terrain.steps import Step, take_step

Task: TypeAlias = Piece | Tile | Step | Batch
Runner: TypeAlias = Callable[[Sequence[Task]], Iterator[object]]
"""A runner performs tasks, and yields once as each task ends."""

FIRST_LOOK, REMINDER, ABSENCE = 3.0, 120.0, 15.0  # seconds
LOOPBACK = "127.0.0.1"


def perform(job: Job, task: Task) -> None:
    if task.path.exists():
        return
    if isinstance(task, Piece):
        reduce_piece(job.plan, task)
    elif isinstance(task, Step):
        take_step(job.plan, task)
    elif isinstance(task, Batch):
        solve_batch(job, task)
    else:
        solve_tile(job, task)


@contextmanager
def start_workers(job: Job) -> Iterator[Runner]:
    compute = job.plan.recipe.compute
    if compute.scheduler == "threads":
        yield partial(on_threads, partial(perform, job), job.plan.threads)
        return
    # Workers share the file system, so they fetch the job once and not with every task.
    path = job.plan.directory / ".work" / f"job-{uuid.uuid4().hex}.pickle"
    storage.save_object(path, job)
    with ExitStack() as stack:
        client = _connect(compute, stack)
        stack.enter_context(_watching(partial(_tell_of_waits, client, compute.scheduler)))
        if compute.scheduler in ("slurm", "pbs"):
            renew = partial(_renew_jobs, client.cluster, compute.workers or 1, {})
            stack.enter_context(_watching(renew))
        yield partial(_on_cluster, client, path)


@contextmanager
def _watching(look: Callable[[], float]) -> Iterator[None]:
    """Call `look` repeatedly in the background. It returns the seconds until the next call."""
    ended = threading.Event()

    def watch() -> None:
        pause = FIRST_LOOK
        while not ended.wait(pause):
            with suppress(OSError, RuntimeError, CancelledError):
                pause = look()

    threading.Thread(target=watch, daemon=True).start()
    try:
        yield
    finally:
        ended.set()


def _tell_of_waits(client: Any, scheduler: str) -> float:
    """Print a notice whenever the cluster has no workers, because a queue may take hours."""
    if client.nthreads():
        return FIRST_LOOK
    print(
        f"Waiting for workers: the scheduler {scheduler} has no running workers",
        file=sys.stderr,
        flush=True,
    )
    return REMINDER


def _renew_jobs(cluster: Any, workers: int, seen: dict[str, float]) -> float:
    """Replace a batch job whose workers have stopped, as at its walltime. dask does not do so."""
    present, now = (
        {each["name"] for each in cluster.scheduler_info["workers"].values()},
        time.monotonic(),
    )
    for job, spec in list(cluster.worker_spec.items()):
        if present & {f"{job}{ending}" for ending in spec.get("group", [""])}:
            seen[job] = now
        elif now - seen.get(job, now) > ABSENCE:
            del seen[job]  # the next job may take its name
            cluster.sync(cluster.scale_down, [job])
    cluster.scale(workers)
    return FIRST_LOOK


@lru_cache(maxsize=1)
def _job_at(path: Path) -> Job:
    cubes.close_all()  # a long-lived worker may hold files that have since been rewritten
    return storage.load_object(path)


def _perform_remotely(path: Path, task: Task) -> None:
    perform(_job_at(path), task)


def _on_cluster(client: Any, path: Path, tasks: Sequence[Task]) -> Iterator[object]:
    from distributed import KilledWorker

    ended: SimpleQueue[Any] = SimpleQueue()
    futures = [client.submit(_perform_remotely, path, task, pure=False) for task in tasks]
    try:
        for future in futures:
            future.add_done_callback(ended.put)
        for _ in futures:
            yield _next_ended(ended, client.cluster).result()
    except KilledWorker:
        raise RegionalError(
            "The workers stopped repeatedly, probably because they ran out of memory or walltime. "
            "Give them more of both, and run again"
        ) from None
    finally:
        client.cancel(futures)


def _next_ended(ended: SimpleQueue[Any], cluster: Any) -> Any:
    """Wait for a task to end, unless the batch system has refused every job."""
    while True:
        with suppress(Empty):
            return ended.get(timeout=1)
        jobs = getattr(cluster, "workers", {})
        if (refusals := [getattr(job, "refusal", "") for job in list(jobs.values())]) and all(
            refusals
        ):
            raise RegionalError(
                f"[compute] the batch system refused the job: {refusals[0]}. Correct the "
                "queue, account or resources in [compute.cluster], and run again"
            )


def _keeping_refusals(job_class: Any) -> Any:
    """Subclass a batch job so that it records a refused submission.

    dask only logs the refusal, and would then wait for its workers for ever.
    """
    from distributed.deploy.spec import ProcessInterface

    class BatchJob(job_class):
        refusal = ""

        async def start(self) -> None:
            try:
                await super().start()
            except (OSError, RuntimeError, ValueError) as error:
                said = str(error).rpartition("stderr:")[2].strip() or str(error)
                self.refusal = " ".join(said.split())
                await ProcessInterface.start(self)

    return BatchJob


def batch_cluster(compute: Compute) -> Any:
    """Create a SLURM or PBS cluster with one single-threaded worker per core. Submit no job yet."""
    import dask_jobqueue

    kind = dask_jobqueue.SLURMCluster if compute.scheduler == "slurm" else dask_jobqueue.PBSCluster
    cores = compute.cluster.get("cores", 1)
    settings = {"cores": cores, "processes": cores, "memory": cores * compute.memory}
    settings["scheduler_options"] = {"dashboard": False, "dashboard_address": f"{LOOPBACK}:0"}
    return kind(job_cls=_keeping_refusals(kind.job_cls), **settings | compute.cluster)


def _connect(compute: Compute, stack: ExitStack) -> Any:
    try:
        import distributed

        cluster: Any = compute.scheduler
        if compute.scheduler == "local":
            cluster = distributed.LocalCluster(
                n_workers=min(compute.workers or 1024, available_cores()),
                threads_per_worker=1,
                host=LOOPBACK,
                dashboard_address=f"{LOOPBACK}:0",
                worker_dashboard_address=f"{LOOPBACK}:0",
                scheduler_kwargs={"dashboard": False},
                memory_limit=0,
                silence_logs=logging.CRITICAL,
            )
            stack.enter_context(cluster)
        elif compute.scheduler in ("slurm", "pbs"):
            submit = "sbatch" if compute.scheduler == "slurm" else "qsub"
            if not shutil.which(submit):
                raise OSError(f"{submit} is not on the PATH")
            cluster = stack.enter_context(batch_cluster(compute))
            cluster.scale(compute.workers or 1)
        return stack.enter_context(distributed.Client(cluster, set_as_default=False))
    except ImportError:
        raise RegionalError(
            "Running on a cluster needs the optional 'cluster' packages. Install them with: pip "
            'install ".[cluster]"'
        ) from None
    except (OSError, RuntimeError, TypeError, ValueError) as error:
        raise RegionalError(
            f"[compute] the scheduler {compute.scheduler} cannot be used ({error}). Check its "
            "settings"
        ) from None

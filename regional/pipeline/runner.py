"""Run a recipe, or one task of it. Work that an earlier attempt finished is reused."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path

from filelock import Timeout
from pyogrio.errors import DataLayerError, DataSourceError
from rasterio.errors import RasterioError

from ..basins.terrain import Terrain
from ..core.simd.threads import on_threads
from ..errors import RegionalError
from ..io import storage
from ..io.read import cubes
from ..io.results import Results
from ..io.workspace import Workspace, remove
from .compiling import compiling_aside
from .downloads import fetch_all
from .job import make_job
from .planning.plan import changed_inputs
from .progress import Progress
from .recipe import load_recipe
from .stages.learn_from_gauges import learn_from_gauges
from .stages.map_tiles import Job, drop_damaged_tiles
from .stages.mapped import summarise_cells
from .stages.solve_basins.solve import Basins, completed, solve_basins
from .stages.solve_basins.tracing import cut_reaches
from .stages.trace_terrain.rounds import scratch_of, trace_terrain
from .stages.write_results import write_results
from .workers import Task, perform, start_workers

try:  # Rasterio has no public name for the base class of GDAL's errors.
    from rasterio._err import CPLE_BaseError
except ImportError:
    CPLE_BaseError = RasterioError

# A task waits this many seconds for a piece that another task has started. It then does the piece
# itself, because the other task may have died.
PATIENCE = 900
_BASINS = "basins.pickle"
_WRITE_FAILURES = (OSError, CPLE_BaseError, RasterioError, DataLayerError, DataSourceError)


def run(
    recipe: str | os.PathLike[str],
    directory: str | os.PathLike[str] | None = None,
    *,
    progress: bool = False,
) -> Results:
    r"""Run a recipe and return its results.

    Earlier results stay as they are until the new ones are complete. After an interruption, the
    same call does only the work that is left.

    Parameters
    ----------
    recipe : str or os.PathLike
        The path of a TOML recipe, as described in docs/recipe.md. A plain number in a recipe has
        the units listed in docs/variables.md. For example, `annual_precipitation` is in mm per
        year, but `potential_evaporation` is in mm per day.
    directory : str or os.PathLike, optional
        The output directory. It overrides the one in the recipe.
    progress : bool, default False
        Whether to show the progress of the run.

    Returns
    -------
    Results
        The results, such as `.maps`, `.basins`, `.rivers` and `.record`. They are read on demand
        from the files described in docs/outputs.md.

    Notes
    -----
    The methods are those of `estimate`, unless the recipe names others.

    Examples
    --------
    >>> import regional
    >>> from pathlib import Path
    >>> from tempfile import TemporaryDirectory
    >>> folder = TemporaryDirectory()
    >>> table, recipe = Path(folder.name, "basins.csv"), Path(folder.name, "recipe.toml")
    >>> _ = table.write_text("basin,annual_precipitation,area\nupper,900,100\nlower,700,250\n")
    >>> _ = recipe.write_text('[inputs]\ndataset = "basins.csv"\npotential_evaporation = 2.5\n')
    >>> results = regional.run(recipe, Path(folder.name, "out"))
    >>> sorted(results.basins["basin"])
    ['lower', 'upper']
    >>> folder.cleanup()
    """
    shown = Progress(progress)
    with _session(recipe, directory, None, shown) as (job, space):
        plan, terrain = job.plan, None
        # Keep the reduced series and the traced terrain. A run with other settings can reuse them.
        lasting = {piece.path.parent for piece in job.pieces}
        lasting |= {plan.terrain_folder} if plan.terrain else set()
        space.keep_only(
            {*lasting, plan.folder_for(), *([plan.basins_folder] if plan.terrain else [])}
        )
        with start_workers(job) as runner:

            def do(title: str, tasks: Sequence[Task]) -> None:
                left = [task for task in tasks if not task.path.exists()]
                shown.follow(title, runner(left), len(left), len(tasks) - len(left))

            do("Reading series", job.pieces)
            if plan.terrain:
                terrain = trace_terrain(plan, do)
                remove(scratch_of(plan))
            drop_damaged_tiles(job)
            do("Mapping tiles", job.tiles)
            cells, basins, gauges = summarise_cells(job), None, None
            if plan.has_basins:
                basins = _basins(job, terrain, shown)
            if basins and basins.rivers:
                do("Solving reaches", basins.rivers.tasks)
        if basins and job.plan.gauges:
            with shown.stage("Learning from gauges"):
                job, basins, gauges = learn_from_gauges(job, basins)
                cells = summarise_cells(job)
        write_results(job, cells, basins and completed(job, basins), gauges, space.staging, shown)
        _refuse_changed_inputs(job)
        space.publish(job.plan.files)
        space.keep_only(lasting)
    return Results(job.plan.directory)


def _basins(job: Job, terrain: Terrain | None, shown: Progress) -> Basins:
    """Solve the basins. On terrain, keep them, and the inputs of the reaches, for a restart."""
    if terrain is None:
        with shown.stage("Solving basins"):
            return solve_basins(job, None)
    plan, earlier = job.plan, len(job.plan.warnings)
    if (path := plan.basins_folder / _BASINS).exists():
        basins, warnings = storage.load_object(path)
        plan.warnings += warnings
        basins.rivers = basins.rivers and basins.rivers.stored_in(path.parent)
        return basins
    with shown.stage("Cutting reaches"):
        reaches = cut_reaches(plan, terrain)
    with shown.stage("Solving basins"):
        basins = solve_basins(job, reaches)
    storage.save_object(path, (basins, plan.warnings[earlier:]))
    return basins


def run_task(
    recipe: str | os.PathLike[str], directory: Path | None, task: int, count: int, progress: bool
) -> None:
    """Do share number `task` of `count`, counted from 1. A later plain run merges the shares.

    The share is part of the map's tiles. If all those are done already, it is part of the reaches.
    """
    shown = Progress(progress)
    with _session(recipe, directory, task, shown) as (job, space):
        threads = job.plan.threads

        def do_together(title: str, tasks: Sequence[Task]) -> None:
            """Make sure that all of `tasks` are done, because the next stage needs them all.

            Waiting for a batch task that has not started could last for ever. So each batch task
            does its own share first, and then any piece that no other task is working on.
            """
            for some, wait in ((tasks[task - 1 :: count], False), (tasks, False), (tasks, True)):
                left = [each for each in some if not each.path.exists()]
                work = partial(_perform_alone, job, space, wait)
                shown.follow(title, on_threads(work, threads, left), len(left))

        def do_share(title: str, tasks: Sequence[Task]) -> None:
            own = tasks[task - 1 :: count]
            left = [each for each in own if not each.path.exists()]
            done = on_threads(partial(perform, job), threads, left)
            shown.follow(title, done, len(left), len(own) - len(left))

        do_together("Reading series", job.pieces)
        terrain = trace_terrain(job.plan, do_together) if job.plan.terrain else None
        if terrain and all(tile.path.exists() for tile in job.tiles):
            with space.lock("basins"):
                if not (job.plan.basins_folder / _BASINS).exists():
                    drop_damaged_tiles(job)
                    do_together("Mapping tiles", job.tiles)
                    summarise_cells(job)  # This refuses a map that has no results.
                rivers = _basins(job, terrain, shown).rivers
            do_share("Solving reaches", rivers.tasks if rivers else [])
        else:
            do_share("Mapping tiles", job.tiles)
        _refuse_changed_inputs(job)


def _perform_alone(job: Job, space: Workspace, wait: bool, task: Task) -> None:
    try:
        with space.lock(f"{task.path.parent.name}-{task.path.stem}").acquire(PATIENCE * wait):
            perform(job, task)
    except Timeout:
        if wait:
            perform(job, task)


def _refuse_changed_inputs(job: Job) -> None:
    if changed := changed_inputs(job.plan):
        raise RegionalError(
            f"{', '.join(changed)} changed during the run. Wait until the input is no longer "
            "being written, and run again"
        )


@contextmanager
def _session(
    recipe: str | os.PathLike[str],
    directory: str | os.PathLike[str] | None,
    task: int | None,
    shown: Progress,
) -> Iterator[tuple[Job, Workspace]]:
    try:
        loaded = load_recipe(Path(recipe))
        fetch_all(loaded[0], shown)
        shown.say(f"Checking {recipe}")
        plan, job = make_job(Path(recipe), None if directory is None else Path(directory), loaded)
        if job is None:
            raise RegionalError("\n".join(plan.problems))
        space = Workspace(plan.directory)
        try:
            here = task is not None or plan.recipe.compute.scheduler == "threads"
            helped = here and plan.threads > 1 and plan.recipe.balance.climax == "optimum"
            with space.claimed(task), compiling_aside(helped):
                yield job, space
        except (*_WRITE_FAILURES, RuntimeError) as error:
            if not isinstance(error, _WRITE_FAILURES) and "NetCDF" not in str(error):
                raise
            raise RegionalError(
                f"Could not write to {plan.directory} ({error}). Free some disk space or fix the "
                "permissions, and run again. Finished work and earlier results are kept"
            ) from None
    finally:
        cubes.close_all()

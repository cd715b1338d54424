"""Define the command line. Each command imports its modules late, so `--help` is quick."""

import gc
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import typer

from . import __version__
from .errors import RegionalError

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)

Recipe = Annotated[
    Path, typer.Argument(help="The recipe, which is a TOML file.", show_default=False)
]
Output = Annotated[
    Path | None, typer.Option("--output", "-o", help="Write the results to this directory instead.")
]


@contextmanager
def _importing() -> Iterator[None]:
    """Keep the garbage collector away from the modules' objects. That saves about a second."""
    if f"{__package__}.pipeline.runner" in sys.modules:
        yield
        return
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()


def _show_version(asked: bool) -> None:
    if asked:
        print(f"regional {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    """Map runoff and floods where there are no stream gauges."""


@app.command()
def run(
    recipe: Recipe,
    output: Output = None,
    task: Annotated[
        str | None,
        typer.Option(
            metavar="I/N",
            help=(
                "Run only task I of a job array with N tasks. When all tasks are done, run "
                "again without --task to merge their results."
            ),
        ),
    ] = None,
    quiet: Annotated[bool, typer.Option("--quiet", "-q", help="Do not show progress.")] = False,
) -> None:
    """Run a recipe. If the run is interrupted, repeat the command to finish the remaining work."""
    with _importing():
        from .commands.summary import summary_lines
        from .pipeline import runner

    if task is None:
        print("\n".join(summary_lines(runner.run(recipe, output, progress=not quiet))))
        return
    share = re.fullmatch(r"(\d+)/(\d+)", task)
    if not share or not 1 <= int(share[1]) <= int(share[2]):
        raise RegionalError(
            f"--task {task} is not valid. Write I/N, where I is between 1 and N, as in --task 1/3"
        )
    runner.run_task(recipe, output, int(share[1]), int(share[2]), not quiet)
    print(
        f"Task {task} is done. When all tasks are done, merge their results with: regional run "
        f"{recipe}"
    )


@app.command()
def check(recipe: Recipe) -> None:
    """Check a recipe. Describe its inputs, and list the assumptions and all problems."""
    from .commands.check import findings
    from .pipeline import downloads
    from .pipeline.job import make_job
    from .pipeline.recipe import load_recipe

    loaded = load_recipe(recipe)
    if downloads.lacking(loaded[0]):
        lines, problems = downloads.survey(loaded[0])
        print("\n".join(lines), flush=True)
        if problems:
            raise RegionalError("\n".join(problems))
        print(
            "The inputs can be checked only after they are downloaded. Download them with: "
            f"regional fetch {recipe}"
        )
        return
    plan, job = make_job(recipe, None, loaded)
    print("\n".join(findings(plan, job)), flush=True)
    if job is None:
        raise RegionalError("\n".join(plan.problems))
    print("No problems found.")


@app.command()
def fetch(recipe: Recipe) -> None:
    """Download the files that a recipe needs, so that it can run offline."""
    from .pipeline import downloads
    from .pipeline.progress import Progress
    from .pipeline.recipe import load_recipe

    loaded = load_recipe(recipe)[0]
    downloads.fetch_all(loaded, Progress(shown=True))
    if count := len(downloads.downloads_of(loaded)):
        print(f"All {count} files that {recipe} needs are downloaded.")
    else:
        print(f"{recipe} has no URLs, so there is nothing to download.")


@app.command()
def init(
    files: Annotated[
        list[Path] | None, typer.Argument(help="Your data files.", show_default=False)
    ] = None,
    bounds: Annotated[
        tuple[float, float, float, float] | None,
        typer.Option(
            metavar="W S E N",
            help=(
                "Use open data instead of your own files. Give the west, south, east and "
                "north edges of the region in degrees."
            ),
        ),
    ] = None,
    region: Annotated[
        Path | None,
        typer.Option(help="Use open data for the region around the polygons in this file."),
    ] = None,
    daily: Annotated[
        bool, typer.Option("--daily", help="With open data, use daily rain from CHIRPS.")
    ] = False,
    climate: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="The source of open climate data: terraclimate (the default) or chelsa.",
        ),
    ] = None,
    output: Annotated[
        Path, typer.Option("--output", "-o", help="The recipe file to write.")
    ] = Path("recipe.toml"),
) -> None:
    """Draft a recipe from your data files, or from open data for a region."""
    from .commands.init import draft_recipe
    from .commands.open_recipe import bounds_of, draft_open_recipe
    from .io.storage import write_text

    if output.exists():
        raise RegionalError(
            f"{output} exists already. Remove it, or choose another file name with --output"
        )
    if sum(map(bool, (files, bounds, region))) != 1 or (files and (daily or climate)):
        raise RegionalError(
            "Give exactly one of these: your data files, --bounds or --region. The options "
            "--daily and --climate work only with --bounds or --region"
        )
    if files:
        text = draft_recipe(files, output.parent)
    else:
        text = draft_open_recipe(bounds or bounds_of(region or Path()), daily, climate)
    write_text(output, text)
    print(f"{text}\n# Written to {output}. Next: regional check {output}")


@app.command()
def demo(
    directory: Annotated[Path, typer.Argument(help="The directory to write the example to.")],
) -> None:
    """Write a small example and run it. Its terrain is real, but its rain and soil are made up."""
    with _importing():
        from .commands.summary import summary_lines
        from .demo import ABOUT, write_demo
        from .pipeline import runner

    print(ABOUT, flush=True)
    recipe = write_demo(directory)
    print("\n".join(summary_lines(runner.run(recipe, progress=True))))
    print(f"Now edit {recipe} and try: regional run {recipe}")


@app.command()
def validate(
    results: Annotated[Path, typer.Argument(help="A run's output directory, or its recipe.")],
    observations: Annotated[
        Path,
        typer.Argument(
            help=(
                "A file of gauge records, or a recipe that names the records in its [gauges] "
                "section."
            )
        ),
    ],
    correct: Annotated[
        bool, typer.Option("--correct", help="Also use the gauges to correct the results.")
    ] = False,
    output: Output = None,
    decimal: Annotated[
        str | None,
        typer.Option(
            help=(
                "The decimal mark in the gauge records ('.' or ','). Give it if the numbers are "
                "ambiguous."
            )
        ),
    ] = None,
) -> None:
    """Score a run against gauges. Budyko's curve and a regression on area are the benchmarks."""
    from .commands.validate import validate_run

    print("\n".join(validate_run(results, observations, output, correct, decimal)))


def main() -> None:
    for stream in (sys.stdout, sys.stderr):  # batch systems often give an ASCII locale
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")
    try:
        app()
    except RegionalError as error:
        lines = str(error).splitlines()  # an indented line goes on with the one above it
        sys.exit("\n".join(line if line.startswith(" ") else f"Error: {line}" for line in lines))
    except OSError as error:
        sys.exit(f"Error: {error}. Check the path, its permissions and the free disk space")

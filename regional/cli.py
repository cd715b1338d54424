"""The command line. Commands import their machinery late, so that `--help` is quick."""

import re
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from . import __version__
from .errors import RegionalError

if TYPE_CHECKING:
    from .io.results import Results

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)

Recipe = Annotated[Path, typer.Argument(help="A TOML recipe.", show_default=False)]
Output = Annotated[Path | None, typer.Option("--output", "-o", help="Write here instead.")]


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
            metavar="I/N", help="Do share I of N of a job array; a plain run then merges."
        ),
    ] = None,
    quiet: Annotated[bool, typer.Option("--quiet", "-q", help="Show no progress.")] = False,
) -> None:
    """Run a recipe. After an interruption, the same command does what is left."""
    from .pipeline import runner

    if task is None:
        _summarise(runner.run(recipe, output, progress=not quiet))
        return
    share = re.fullmatch(r"(\d+)/(\d+)", task)
    if not share or not 1 <= int(share[1]) <= int(share[2]):
        raise RegionalError(f"--task {task} is no share; count from 1, as in --task 1/3")
    runner.run_task(recipe, output, int(share[1]), int(share[2]), not quiet)
    print(f"Task {task} is done. When all are, merge them with: regional run {recipe}")


@app.command()
def check(recipe: Recipe) -> None:
    """Show what a recipe's inputs hold, what will be assumed, and every problem."""
    from .pipeline.job import findings, make_job

    plan, job = make_job(recipe)
    print("\n".join(findings(plan, job)), flush=True)
    if job is None:
        raise RegionalError("\n".join(plan.problems))
    print("No problems found.")


@app.command()
def init(
    files: Annotated[list[Path], typer.Argument(help="Your data files.", show_default=False)],
    output: Annotated[Path, typer.Option("--output", "-o", help="The recipe to write.")] = Path(
        "recipe.toml"
    ),
) -> None:
    """Draft a recipe from data files."""
    from .commands.init import draft_recipe
    from .io.workspace import write_text

    if output.exists():
        raise RegionalError(f"{output} exists already. Remove it, or name another with --output")
    text = draft_recipe(files, output.parent)
    write_text(output, text)
    print(f"{text}\n# Written to {output}. Next: regional check {output}")


@app.command()
def demo(directory: Annotated[Path, typer.Argument(help="Where to put it.")]) -> None:
    """Write a small example, on real terrain with made-up rain and soil, and run it."""
    from .demo import ABOUT, write_demo
    from .pipeline import runner

    print(ABOUT, flush=True)
    recipe = write_demo(directory)
    _summarise(runner.run(recipe, progress=True))
    print(f"Now edit {recipe} and try: regional run {recipe}")


@app.command()
def validate(
    results: Annotated[Path, typer.Argument(help="A run's output directory, or its recipe.")],
    observations: Annotated[
        Path, typer.Argument(help="A table of runoff, floods or annual peaks.")
    ],
    correct: Annotated[
        bool, typer.Option("--correct", help="Also correct the results by the gauges.")
    ] = False,
    output: Output = None,
    decimal: Annotated[
        str | None, typer.Option(help="The table's decimal mark, if ambiguous.")
    ] = None,
) -> None:
    """Score a run against gauges, beside Budyko's curve and a regression on area."""
    from .commands.validate import validate_run

    print("\n".join(validate_run(results, observations, output, correct, decimal)))


def _summarise(results: "Results") -> None:
    from .pipeline.job import assumption_lines

    record = results.record
    lines = ["Derived or defaulted:", *assumption_lines(record["assumed"])]
    lines += [
        f"Note on {name}: {note}"
        for name, found in record["inputs"].items()
        for note in found.get("notes", [])
    ]
    lines += [
        f"Note on {name}: {found['out_of_range']:,} values out of range are masked"
        + " in a sample alone" * found["sampled"]
        for name, found in record["inputs"].items()
        if found.get("out_of_range")
    ]
    lines += [f"Warning: {warning}" for warning in record["warnings"]]
    if cells := record["cells"]:
        lines.append(
            f"Mapped {cells['solved']:,} of {cells['count']:,} cells by the "
            f"{record['methods']['balance']} "
            f"balance; mean runoff fraction {cells['mean_runoff_fraction']:.2f}."
        )
    if basins := record["basins"]:
        reaches = f" and {basins['reaches']:,} river reaches" if basins["reaches"] else ""
        lines.append(
            f"Solved {basins['count']:,} basin{'s' * (basins['count'] != 1)}{reaches} "
            f"({record['methods']['balance']} balance"
            + (
                f"; {record['methods']['floods']} floods, which are screening estimates)."
                if "floods" in record["methods"]
                else "; give an area for floods)."
            )
        )
    for kind in ("cells", "basins"):
        if flags := (record[kind] or {}).get("flags"):
            lines.append(
                f"Flagged {kind}: " + ", ".join(f"{n:,} {name}" for name, n in flags.items())
            )
    print("\n".join([*lines, f"Results are in {results.directory}; begin with report.html."]))


def main() -> None:
    for stream in (sys.stdout, sys.stderr):  # batch systems often give an ASCII locale
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")
    try:
        app()
    except RegionalError as error:
        sys.exit("\n".join(f"Error: {line}" for line in str(error).splitlines()))
    except OSError as error:
        sys.exit(f"Error: {error}. Check the path, its permissions and the free space")

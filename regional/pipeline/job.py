"""Turn a recipe into a job, and say what was found on the way."""

from pathlib import Path
from typing import Any

import numpy as np

from ..errors import RegionalError
from ..geometry.grids import Grid
from ..io.read.observations import read_yields
from ..io.read.sources import Source
from ..vocabulary.variables import INPUTS
from .planning.grid import RAIN
from .planning.inputs import make_plan
from .planning.plan import Plan
from .stages.map_tiles import Job, rehearse, tiles_of
from .stages.reduce_series import all_pieces

_WRITTEN = ("maps.nc", "maps.zarr", "basins.csv", "basins.gpkg", "basins.geojson")
_KINDS = {"static": "one map", "month": "12 months", "year": "by year"}


def make_job(path: Path, directory: Path | None = None) -> tuple[Plan, Job | None]:
    """The plan, and its job unless the plan has problems."""
    plan = make_plan(path, directory)
    named, where = set(plan.recipe.inputs), f"{plan.path.name}: [inputs]"
    if "dataset" not in named and not named & set(RAIN):
        plan.problems.append(f"{where} needs precipitation or annual_precipitation")
    if "dataset" not in named and not any(
        "temperature" in n or n == "potential_evaporation" for n in named
    ):
        plan.problems.append(
            f"{where} needs potential_evaporation, or temperature to estimate it from"
        )
    if plan.soils and isinstance(plan.target, Grid):
        plan.problems.append(
            f"{where} a table of named soils fits basins only; name one soil for a map"
        )
    for file in plan.files:
        if file.parent == plan.directory / "geotiff" or file in (
            plan.directory / name for name in _WRITTEN
        ):
            plan.problems.append(
                f"{file} is an input, and results would replace it; choose another [output] "
                "directory"
            )
    if plan.directory.is_file():
        plan.problems.append(f"{plan.directory} is a file; choose another [output] directory")
    if (wanted := plan.recipe.yield_) and wanted.observed:
        with plan.reporting(f"[yield] observed ({wanted.observed.label})"):
            read_yields(wanted.observed, plan.path.parent, np.array([], dtype=object))
    if plan.problems:
        return plan, None
    try:
        outline = rehearse(plan)
    except RegionalError as error:
        plan.problems.append(f"{plan.path.name}: {error}")
        return plan, None
    if outline[0].balance == "annual" and plan.recipe.balance.method == "auto":
        plan.warnings.append(
            "The annual balance runs too dry on gauged basins, where budyko_runoff_fraction beats "
            "it. Monthly rain, evaporation and temperature would allow the better seasonal balance"
        )
    return plan, Job(plan, *outline, all_pieces(plan), tiles_of(plan))


def describe_inputs(plan: Plan) -> dict[str, dict[str, Any]]:
    described = {
        name: _describe(plan, source) for name, source in plan.sources.items() if name in INPUTS
    }
    for name, value in plan.constants.items():
        described[name] = {"constant": value, "units": INPUTS[name].units if name in INPUTS else ""}
    return described


def _describe(plan: Plan, source: Source) -> dict[str, Any]:
    sample, clock = plan.samples[source.name], source.clock
    period = _KINDS.get(source.kind)
    if clock is not None:
        step = (
            f"{clock.step:g}-hourly"
            if clock.resolution in ("sub-daily", "coarse")
            else clock.resolution
        )
        period = f"{clock.dates[0]} to {clock.dates[1]}, {step}"
    return {
        "path": source.spec.label,
        "files": len(source.files),
        "bytes": sum(stamp[1] for stamp in plan.stamps[source.name][1]),
        "variable": source.variable,
        "file_units": source.units,
        "units": INPUTS[source.name].units,
        "period": period,
        "grid": source.layout.describe(),
        "range": [None if np.isnan(v) else float(f"{v:.4g}") for v in sample[:3]],
        "missing": round(sample.missing, 4),
        "out_of_range": sample.rejected,
        "sampled": not sample.whole,
        "notes": source.notes,
    }


def findings(plan: Plan, job: Job | None) -> list[str]:
    """The lines that `regional check` prints."""
    lines = []
    for name, found in describe_inputs(plan).items():
        unit = "" if found["units"] in ("1", "") else f" {found['units']}"
        if "constant" in found:
            value = found["constant"]
            lines.append(
                f"{name}: {value if isinstance(value, str) else format(value, '.5g')}{unit}, "
                "everywhere"
            )
            continue
        low, mean, high = found["range"]
        files = f" ({found['files']} files)" if found["files"] > 1 else ""
        lines += [
            f"{name}: {found['path']}{files}",
            f"    variable '{found['variable']}' in '{found['file_units'] or 'no units'}'; "
            f"{found['period']}",
            f"    {found['grid']}",
            f"    {low} to {high}{unit}, mean {mean}; {found['missing']:.1%} missing"
            + (f", {found['out_of_range']:,} values out of range" if found["out_of_range"] else "")
            + (" (in a sample)" if found["sampled"] else ""),
            *(f"    note: {note}" for note in found["notes"]),
        ]
    lines += [f"Warning: {warning}" for warning in plan.warnings]
    if job is None:
        return lines
    series = [s for s in plan.mapped if s.kind == "series"]
    values = sum(len(s.steps) * np.prod([len(i) for i in plan.footprints[s.name]]) for s in series)
    cells, bands = (
        int(np.prod(plan.target.shape)),
        sum(12 if layer.monthly else 1 for layer in job.layers),
    )
    return [
        *lines,
        "",
        "Derived or defaulted:",
        *assumption_lines(job.notes),
        "",
        f"Methods: the {job.methods.balance} balance"
        + (f", {job.methods.floods} floods" if plan.has_basins else ""),
        f"Results on: {plan.target.describe()}",
        f"Job: {values:,} values of series to read and {cells:,} cells to solve, in "
        f"{len(job.pieces) + len(job.tiles)} tasks; up to {3 + 12e-6 * cells * bands:,.0f} MB "
        "of disk; "
        f"threads: {plan.threads}, within {plan.recipe.compute.memory / 2**30:.3g} GiB",
    ]


def assumption_lines(notes: dict[str, str]) -> list[str]:
    """Variables that share a note share a line."""
    grouped: dict[str, list[str]] = {}
    for name, note in notes.items():
        grouped.setdefault(note, []).append(name)
    return [f"    {', '.join(names)}: {note}" for note, names in grouped.items()]

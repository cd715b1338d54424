"""`regional check`: say what a recipe's inputs hold, and what its run will do."""

import numpy as np

from ..gauges.description import describe_gauges
from ..geometry.grids import shape_of
from ..pipeline.planning.description import describe_inputs
from ..pipeline.planning.figures import figures_of
from ..pipeline.planning.plan import Plan
from ..pipeline.stages.map_tiles import Job
from ..vocabulary.columns import of_variables


def findings(plan: Plan, job: Job | None) -> list[str]:
    """Return the lines that `regional check` prints."""
    lines = [f"{name}: {value}" for name, value in figures_of(plan).shown().items()] if job else []
    lines += [""] * bool(lines)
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
            ("    no values; " if mean is None else f"    {low} to {high}{unit}, mean {mean}; ")
            + f"{found['missing']:.1%} missing"
            + (f", {found['out_of_range']:,} values out of range" if found["out_of_range"] else "")
            + (" (in a sample of the data)" if found["sampled"] else ""),
            *(f"    note: {note}" for note in found["notes"]),
        ]
    if plan.gauges:
        table = plan.gauges.table
        means, floods = (
            table[of_variables(names, table)].notna().any(axis=1).sum()
            for names in (("runoff", "runoff_fraction", "mean_flow"), ("flood",))
        )
        lines.append(
            f"gauges: {len(table)}, of which {means} have runoff data and {floods} have flood data"
        )
        for gauge in describe_gauges(table):
            read = [gauge["period"], gauge["step"], gauge["units"]]
            read += [f"{gauge['gaps']} gaps"] * bool(gauge["gaps"])
            lines.append(f"    {gauge['gauge']}: {', '.join(filter(None, read))}")
            if gauge["step"] != "no record":
                lines.append(f"        mean: {gauge['mean']}; annual maxima: {gauge['maxima']}")
    lines += [f"Warning: {warning}" for warning in plan.warnings]
    if job is None:
        return lines
    series = [s for s in plan.mapped if s.kind == "series"]
    values = sum(len(s.steps) * np.prod([len(i) for i in plan.footprints[s.name]]) for s in series)
    cells, bands = (
        int(np.prod(plan.target.shape)),
        sum(12 if layer.monthly else 1 for layer in job.layers),
    )
    traced = sum(np.prod(shape_of(plan.tiling.window(tile))) for tile in plan.first_tiles)
    disk = 3 + 12e-6 * cells * bands + 43e-6 * traced
    return [
        *lines,
        "",
        "Derived or defaulted:",
        *assumption_lines(job.notes),
        "",
        f"Methods: the {job.methods.balance} balance"
        + (f", {job.methods.floods} floods" if plan.has_basins else ""),
        f"Results on: {plan.target.describe()}",
        (
            f"Job: {f'read {values:,} time series values and ' * bool(values)}solve {cells:,} "
            f"cells. Tasks: {len(job.pieces) + len(job.tiles)}. Disk space: up to {disk:,.0f} MB. "
            f"Threads: {plan.threads}. Memory limit: {plan.recipe.compute.memory / 2**30:.3g} GiB"
        ),
    ]


def assumption_lines(notes: dict[str, str]) -> list[str]:
    """Format the assumptions, with one line for all the variables that share a note."""
    grouped: dict[str, list[str]] = {}
    for name, note in notes.items():
        grouped.setdefault(note, []).append(name)
    return [f"    {', '.join(names)}: {note}" for note, names in grouped.items()]

"""Describe each input, for `run.json` to record and `regional check` to print."""

from typing import Any

import numpy as np

from ...io.read.sources import Source
from ...vocabulary.variables import INPUTS
from .plan import Plan

_KINDS = {"static": "one map", "month": "12 months", "year": "by year"}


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

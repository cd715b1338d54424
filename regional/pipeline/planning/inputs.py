"""Look at every input that a recipe names, before any work, and collect every problem."""

from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from ...errors import RegionalError
from ...fields.derived.land import TEXTURE, soil_name
from ...fields.given import in_own_units
from ...functions.depressions import measure_depressions
from ...io.read import cubes
from ...io.read.fills import mask_missing_soil
from ...io.read.rasters import read_plot
from ...io.read.sources import open_source, variables_in
from ...io.read.table_inputs import soil_names, unused_columns
from ...io.read.yields import read_yields
from ...io.spec import InputSpec
from ...vocabulary import units
from ...vocabulary.variables import INPUTS, TERRAIN
from ..recipe import Constant, Loaded, load_recipe
from ..regions import with_windows
from .coverage import add_places
from .gauges import add_gauges
from .mapped_samples import add_mapped_samples
from .overlays import add_overlays
from .plan import Plan, stamp
from .samples import sample_of
from .terrain import add_scope


def make_plan(path: Path, directory: Path | None = None, loaded: Loaded | None = None) -> Plan:
    """Make a plan and list its `problems`. Only an unreadable recipe raises an error."""
    recipe, written = loaded or load_recipe(path)
    recipe, path = with_windows(recipe), path.absolute()
    plan = Plan(
        path, recipe, written, (directory or path.parent / recipe.output.directory).resolve()
    )
    cubes.close_all()
    for name, entry in _entries(plan).items():
        with plan.reporting(
            f"{name} ({entry.label})" if isinstance(entry, InputSpec) else f"{path.name}: {name}"
        ):
            _add_input(plan, name, entry)
    _find_missing_soil(plan)
    _add_plot(plan)
    _add_yields(plan)
    add_places(plan)
    add_gauges(plan)
    add_scope(plan)
    add_mapped_samples(plan)
    add_overlays(plan)
    return plan


def _entries(plan: Plan) -> dict[str, Any]:
    """Return the recipe's inputs, plus those in each `dataset` that the recipe does not name."""
    entries = dict(plan.recipe.inputs)
    for spec in entries.pop("dataset", []):
        with plan.reporting(f"dataset ({spec.label})"):
            first = spec.files(plan.path.parent)[0]
            found = variables_in(first, spec)
            if not found:
                raise RegionalError(
                    "none of its variables has a known name. List each input separately under "
                    "[inputs]"
                )
            if unused := unused_columns(first, spec, found.values()):
                plan.warnings.append(
                    f"{spec.label}: these columns are not used: {', '.join(unused)}"
                )
            for name, variable in found.items():
                entries.setdefault(name, spec.model_copy(update={"variable": variable or None}))
    if "potential_evaporation" in entries:  # The weather to estimate it from is not needed.
        for name in (
            "dewpoint",
            "relative_humidity",
            "vapour_pressure",
            "wind_speed",
            "latitude",
            "solar_radiation",
            "net_radiation",
        ):
            if name not in plan.recipe.inputs:
                entries.pop(name, None)
    return entries


def _add_input(plan: Plan, name: str, entry: Any) -> None:
    if isinstance(entry, str):
        plan.constants[name] = soil_name(entry)
    elif isinstance(entry, Constant):
        plan.constants[name] = _constant(name, entry)
    elif name == "soil":
        stamp(plan, name, entry)
        sites, names = soil_names(entry.only_file(plan.path.parent), entry)
        plan.soils = sites, np.array([soil_name(n) if n else "" for n in names], dtype=object)
    else:
        stamp(plan, name, entry)
        period = plan.recipe.period
        source = open_source(name, entry, plan.path.parent, (period.start, period.end))
        plan.samples[name] = sample_of(source)
        plan.sources[name] = source


def _constant(name: str, entry: Constant) -> float:
    variable = INPUTS[name]
    if name in TERRAIN[:1] or name == "yearly_precipitation":
        raise RegionalError("this input must be a file, not a number")
    if entry.units is None and name == "precipitation":
        raise RegionalError(
            f'this number has no units; give its units, as in "{entry.value:g} mm/year"'
        )
    conversion = units.conversion(entry.units or variable.units, name)
    value = float(in_own_units(name, xr.DataArray(entry.value), conversion))
    low, high = variable.valid
    low, high = (
        (max(low, variable.usual[0]), min(high, variable.usual[1]))
        if variable.usual and variable.units != "%"
        else (low, high)
    )
    if not low <= value <= high:
        unit = "" if variable.units == "1" else f" {variable.units}"
        raise RegionalError(
            f"{value:g}{unit} is impossible. The value must lie between {low:g} and {high:g}{unit}"
        )
    return value


def _find_missing_soil(plan: Plan) -> None:
    for source in mask_missing_soil(plan.sources):
        with plan.reporting(source.label):
            before, plan.samples[source.name] = plan.samples[source.name], sample_of(source)
            if plan.samples[source.name].rejected > before.rejected:
                source.notes.append(
                    "cells where sand and clay are both zero have no soil, so they are treated as "
                    "missing"
                )
    if empty := [n for n in TEXTURE if n in plan.samples and plan.samples[n].missing == 1]:
        plan.warnings.append(
            f"No value of {' or '.join(empty)} was found in this region. A loam is assumed, and "
            "the results are flagged default_soil. If you know the soil, give it in [inputs]"
        )


def _add_yields(plan: Plan) -> None:
    if spec := plan.recipe.yield_ and plan.recipe.yield_.observed:
        with plan.reporting(f"[yield] observed ({spec.label})"):
            stamp(plan, "[yield] observed", spec)
            read_yields(spec, plan.path.parent, np.array([], dtype=object))


def _add_plot(plan: Plan) -> None:
    """Measure the micro-relief of the recipe's plot, and use it for the whole map."""
    spec = plan.recipe.depressions and plan.recipe.depressions.plot
    if spec:
        with plan.reporting(f"[depressions] plot ({spec.label})"):
            stamp(plan, "[depressions] plot", spec)
            measured = measure_depressions(read_plot(spec.only_file(plan.path.parent), spec))
            for name in ("relief_depth", "depression_storage"):
                if not measured[name] >= 0:
                    raise RegionalError(
                        "its relief is not between 0 and 400 mm. Check the units of its heights"
                    )
                plan.constants[name] = float(measured[name])

"""`regional validate`: score a finished run against a user's observations."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..core.arrays import Array
from ..errors import RegionalError, check_choice, naming
from ..functions.floods import DAILY_METHODS, flood_frequency
from ..gauges.budget import uncorrected_results
from ..gauges.errors import floods_in, observed_floods
from ..gauges.matching import Matched, match
from ..gauges.places import EARTH_RADIUS
from ..gauges.readings import other_kind
from ..gauges.scores import coverage, regression_left_out, score
from ..geometry.grids import on_sphere
from ..io import storage
from ..io.read.records.observations import read_observations
from ..io.results import Results
from ..io.spec import GaugeSpec
from ..pipeline.recipe import load_recipe
from ..report.page import render
from ..report.pictures import embedded, png
from ..report.scatter import scatter_figure
from ..vocabulary.columns import flood_periods
from ..vocabulary.variables import INPUTS
from . import correction

NEAR_OUTLET = 2.0  # km
CORRECTED = "corrected, leave-one-out"


def validate_run(
    run: Path, table: Path, output: Path | None, correct: bool, decimal: str | None
) -> list[str]:
    """Write scores, a figure and a page, and give the lines to print."""
    results = Results(
        run.parent / load_recipe(run)[0].output.directory if run.suffix == ".toml" else run
    )
    record, basins = results.record, results.basins
    if basins is None:
        raise RegionalError(
            f"The run in {results.directory} has no basins. Add the gauge locations to its recipe "
            "as [basins] outlets, and run it again"
        )
    check_choice("decimal mark", decimal or ".", (".", ","))
    (spec, home), methods = _records_in(table, decimal), record["methods"]
    peaks, annual = methods.get("peaks", "instantaneous"), methods.get("series") != "exceedance"
    uncorrected, folder = uncorrected_results(basins), output or results.directory / "validation"
    with naming(spec.label):
        periods = [years for years, _ in flood_periods(basins.columns)]
        numbered = _numbered(results, basins)
        observed = read_observations(spec, home, periods, peaks, basins["basin"][~numbered])
        numbered &= ~_hold_their_gauges(basins, observed.table)
        other = partial(_other_peaks, uncorrected, methods, periods)
        gauges = match(observed.table, uncorrected, peaks, annual, other, numbered)
        seen = _scored(gauges)
    remarks, left_out = [*observed.notes, *gauges.notes], pd.DataFrame()
    if correct:
        known = correction.correct(results, uncorrected, gauges, folder / "corrected")
        remarks, left_out = [*observed.notes, *known.notes], known.account()
    if record.get("gauges"):
        remarks.append(
            "This run was already corrected with gauges. Its scores at those gauges are not "
            "cross-validated, so they may be too optimistic"
        )
    run_at_gauges = basins.iloc[gauges.rows]
    panels = {
        name: (values, _models(name, values, run_at_gauges, left_out))
        for name, values in seen.items()
    }
    scores = pd.DataFrame(
        [
            row
            for name, panel in panels.items()
            for row in _scores(name, *panel, run_at_gauges, left_out)
        ]
    )
    figure, rounded = (
        png(scatter_figure(panels)),
        scores.round(3).astype(object).where(scores.notna(), ""),
    )
    storage.write_text(folder / "scores.csv", scores.to_csv(index=False, float_format="%.4g"))
    with storage.atomically(folder / "scatter.png") as file:
        file.write(figure)
    content = {
        "title": record["title"],
        "source": table.name,
        "remarks": remarks,
        "figure": embedded(figure),
    }
    storage.write_text(
        folder / "validation.html", render("validation.html", scores=rounded, **content)
    )
    return [
        rounded.to_string(index=False),
        "The flood scores are computed on the log10 of the flows.",
        *remarks,
        f"Written to {folder}.",
    ]


def _records_in(table: Path, decimal: str | None) -> tuple[GaugeSpec, Path]:
    """Give the records' keys, and the folder that their paths are relative to."""
    if table.suffix != ".toml":
        return GaugeSpec.model_validate({"path": str(table), "decimal": decimal}), Path()
    if (gauges := load_recipe(table, needs_inputs=False)[0].gauges) is None:
        raise RegionalError(
            f'{table} names no gauge records. Add a [gauges] section with observed = "..."'
        )
    return gauges.observed, table.parent


def _numbered(results: Results, basins: pd.DataFrame) -> Array:
    """Mark the basins that the run numbered itself."""
    record, traced = results.record, results.gauges
    named = {"outlets", "polygons", "network"} & set(record["settings"]["basins"])
    unnamed = any("so they are numbered" in warning for warning in record["warnings"])
    if record["cells"] is None or (named and not unnamed):
        return np.zeros(len(basins), bool)
    return ~basins["basin"].isin([] if traced is None else traced["basin"]).to_numpy()


def _hold_their_gauges(basins: pd.DataFrame, observed: pd.DataFrame) -> Array:
    """Mark the basins whose outlet lies beside the gauge of the same name."""
    theirs = observed.reindex(basins["basin"])
    ours, theirs = (
        on_sphere(*table.reindex(columns=["lon", "lat"]).to_numpy(float).T)
        for table in (basins, theirs)
    )
    return EARTH_RADIUS * np.linalg.norm(ours - theirs, axis=1) < NEAR_OUTLET


def _other_peaks(
    basins: pd.DataFrame, methods: dict[str, str], periods: list[float], rows: Array
) -> pd.DataFrame | None:
    """Estimate floods for the other kind of peak (daily or instantaneous).

    The estimate uses the basins' annual means, which are all that a finished run keeps.
    """
    if methods["floods"] not in DAILY_METHODS:
        return None
    own, peaks = basins.iloc[rows], methods.get("peaks", "instantaneous")
    means = pd.DataFrame(own.filter(list(INPUTS)).drop(columns="soil_moisture"))
    ours, theirs = (
        flood_frequency(
            means, periods, methods["floods"], methods["flood_soil"], methods["series"], peaks=kind
        )["flood"].values
        for kind in (peaks, other_kind(peaks))
    )
    return own[floods_in(own.columns).names] * (theirs / np.where(ours > 0, ours, np.nan)).T


def _scored(gauges: Matched) -> dict[str, Array]:
    """Return the observations of each quantity that the run also has."""
    found = {"runoff_fraction": gauges.observed["runoff_fraction"].to_numpy(float)}
    found |= observed_floods(gauges.floods, gauges.observed)
    if scored := {name: values for name, values in found.items() if np.isfinite(values).any()}:
        return scored
    if (gauges.faults != "").any():
        raise RegionalError(". ".join(gauges.notes))
    theirs = floods_in(gauges.observed.columns).names
    raise RegionalError(
        f"the run has none of the observed floods {theirs}; add those return periods to its "
        "recipe and run it again"
    )


def _models(name: str, seen: Array, run: pd.DataFrame, left_out: pd.DataFrame) -> dict[str, Array]:
    models = {"regional": run[name].to_numpy(float)}
    if name.startswith("flood"):
        models["area regression"] = regression_left_out(run[["area"]].to_numpy(float), seen)
    else:
        models["Budyko"] = run["budyko_runoff_fraction"].to_numpy(float)
    if f"{name}_left_out" in left_out:
        models[CORRECTED] = left_out[f"{name}_left_out"].to_numpy(float)
    return models


def _scores(
    name: str, seen: Array, models: dict[str, Array], run: pd.DataFrame, left_out: pd.DataFrame
) -> Iterator[dict[str, Any]]:
    bounded = {"regional": (run, ""), CORRECTED: (left_out, "_left_out")}
    for model, predicted in models.items():
        inside = np.nan
        if model in bounded:
            table, ending = bounded[model]
            lower, upper = (
                table[f"{name}_{end}{ending}"].to_numpy(float) for end in ("lower", "upper")
            )
            inside = coverage(lower, upper, np.where(np.isnan(predicted), np.nan, seen))
        scores = score(predicted, seen, name.startswith("flood"))
        yield {"quantity": name, "model": model, **scores, "coverage": inside}

"""`regional validate`: score a finished run against a user's observations."""

from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from ..errors import RegionalError, check_choice, naming
from ..gauges.scores import coverage, regression_left_out, score
from ..geometry.grids import DEGREES, on_sphere, transform
from ..geometry.regrid import match_names
from ..io import workspace
from ..io.read.observations import read_observations
from ..io.results import Results
from ..io.spec import FileSpec
from ..io.write.tables import write_csv, write_geopackage
from ..pipeline.recipe import load_recipe
from ..report.page import embedded, png, render
from ..report.scatter import scatter_figure
from ..vocabulary.variables import flood_periods
from .correction import Correction, correct_map, correct_table, fit_correction, places_of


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
            f"{results.directory} has no basins. Give the gauges as [basins] outlets and run again"
        )
    check_choice("decimal mark", decimal or ".", (".", ","))
    observed, remarks = _observed(basins, FileSpec(path=str(table), decimal=decimal))  # type: ignore[arg-type]
    if record["methods"].get("series") == "exceedance":
        remarks.append(
            "The run's floods are of the exceedance series; gauges mostly give annual maxima."
        )
    panels, rows, corrections = {}, [], []
    for name in observed:
        seen, flood = observed[name].to_numpy(float), name.startswith("flood")
        models = {"regional": basins[name].to_numpy(float)}
        if flood:
            models["area regression"] = regression_left_out(basins[["area"]].to_numpy(float), seen)
        else:
            models["Budyko"] = basins["budyko_runoff_fraction"].to_numpy(float)
        if correct:
            correction, models["corrected, leave-one-out"] = fit_correction(name, basins, seen)
            corrections.append(correction)
        lower, upper = (basins[f"{name}_{end}"].to_numpy(float) for end in ("lower", "upper"))
        inside = {
            "regional": coverage(lower, upper, np.where(np.isnan(models["regional"]), np.nan, seen))
        }
        for model, predicted in models.items():
            rows.append(
                {
                    "quantity": name,
                    "model": model,
                    **score(predicted, seen, flood),
                    "coverage": inside.get(model, np.nan),
                }
            )
        panels[name] = seen, models

    folder, scores = output or results.directory / "validation", pd.DataFrame(rows)
    figure, rounded = png(scatter_figure(panels)), scores.round(3).astype(object).fillna("")
    workspace.write_text(folder / "scores.csv", scores.to_csv(index=False, float_format="%.4g"))
    with workspace.atomically(folder / "scatter.png") as file:
        file.write(figure)
    content = {
        "title": record["title"],
        "source": table.name,
        "remarks": remarks,
        "figure": embedded(figure),
    }
    workspace.write_text(
        folder / "validation.html", render("validation.html", scores=rounded, **content)
    )
    if correct:
        _write_corrected(results, basins, corrections, folder / "corrected")
    return [
        rounded.to_string(index=False),
        "Floods are scored as log10.",
        *remarks,
        f"Written to {folder}.",
    ]


def _observed(basins: pd.DataFrame, spec: FileSpec) -> tuple[pd.DataFrame, list[str]]:
    """The quantities that the run has too, a row for each of its basins."""
    periods = flood_periods(basins.columns)
    with naming(spec.label):
        table = read_observations(spec, [years for years, _ in periods if years > 1])
        index = match_names(basins["basin"].to_numpy(), table.index.to_numpy())
        if (index < 0).all():
            raise RegionalError(
                f"none of its basins, such as '{table.index[0]}', is in the run, which has "
                f"'{basins['basin'].iloc[0]}'"
            )
        observed = table.reset_index(drop=True).reindex(index).reset_index(drop=True)
        if "runoff" in observed:
            from_depth = observed.pop("runoff") / basins["annual_precipitation"]
            observed["runoff_fraction"] = observed.get("runoff_fraction", from_depth).fillna(
                from_depth
            )
        shared = [
            name
            for name in ("runoff_fraction", *(f"flood_{t}" for _, t in periods))
            if name in observed
        ]
        if not shared:
            raise RegionalError(
                f"the run has none of {list(observed)}; add those return periods to its recipe"
            )
    remarks = [
        f"The run has no {name}, so that is not scored." for name in observed if name not in shared
    ]
    if strangers := len(table) - len(set(index[index >= 0])):
        remarks.append(f"{strangers} of the table's basins are not in the run.")
    return observed[shared], remarks


def _write_corrected(
    results: Results, basins: pd.DataFrame, corrections: list[Correction], folder: Path
) -> None:
    folder.mkdir(exist_ok=True)
    layers: dict[str, Any] = {"basins": correct_table(basins, places_of(basins), corrections)}
    write_csv(folder / "basins.csv", layers["basins"])
    if (rivers := results.rivers) is not None:
        x, y = shapely.get_coordinates(shapely.get_point(rivers.geometry.values, -2)).T
        layers["rivers"] = correct_table(
            rivers, on_sphere(*transform(x, y, rivers.crs, DEGREES)), corrections
        )
    if isinstance(basins, gpd.GeoDataFrame):
        (folder / "basins.gpkg").unlink(missing_ok=True)
        write_geopackage(folder / "basins.gpkg", layers)
    if corrections[0].name == "runoff_fraction" and (maps := results.maps) is not None:
        with maps:
            correct_map(maps, corrections[0], folder)

"""Rebuild `regional/data/calibration.json` and `docs/validation.md` from the gauged basins."""

import json
import os
import sys
from pathlib import Path

import numpy as np

import regional
from regional.core.calibration import calibration, runoff_scale
from regional.core.simd.tables import Array

from .fitting import FLOODS, Gauges, cells_of, fit, left_out
from .page import Predictions, write_page

ROOT = Path(__file__).parents[1]


def error_range(errors: Array) -> list[float]:
    """The 5% and 95% points; a zero flood has no interval, and so no say in one."""
    return [round(float(x), 4) for x in np.percentile(errors[np.isfinite(errors)], [5, 95])]


def errors_of(gauges: Gauges, name: str, predictions: list[Array]) -> Array:
    """Observed less predicted, of shape (inputs, basins) or (inputs, basins, periods)."""
    if name.startswith("runoff"):
        return runoff_scale(gauges.observed["runoff_fraction"].to_numpy()) - runoff_scale(
            np.array(predictions)
        )
    with np.errstate(divide="ignore"):
        return np.log10(gauges.observed[FLOODS].to_numpy() / np.array(predictions))


def interval_of(errors: Array) -> list[float] | list[list[float]]:
    return (
        error_range(errors) if errors.ndim == 2 else [error_range(errors[..., k]) for k in range(3)]
    )


def papers_methods(gauges: Gauges) -> dict[str, list[Array]]:
    """Nothing in these is fitted, so every error is a left-out one."""
    both = (gauges.daily, gauges.monthly)
    predictions = {}
    for soil in ("given", "climax"):
        predictions[f"runoff_annual_{soil}"] = [
            regional.water_balance(ds, soil)["runoff_fraction"].values for ds in both
        ]
    for method in ("exact", "published", "phi_index"):
        solved = (regional.flood_frequency(ds, method=method, soil="climax") for ds in both)
        predictions[f"flood_{method}"] = [result["flood"].values.T for result in solved]
    return predictions


def main() -> None:
    if "REGIONAL_DATA" not in os.environ:
        sys.exit(
            "Set REGIONAL_DATA to the folder that holds basins/daily.nc; see docs/validation.md"
        )
    gauges = Gauges.read(Path(os.environ["REGIONAL_DATA"]) / "basins")
    cells, regions = cells_of(gauges.daily), gauges.regions
    final = fit(gauges, cells, regions == regions)
    folds = {region: fit(gauges, cells, regions != region) for region in np.unique(regions)}

    sparse = gauges.monthly.drop_vars("canopy_density")
    variants = {
        "daily rain": gauges.daily,
        "monthly means and wet days": gauges.monthly,
        "the same, no canopy": sparse,
        "the same, no canopy or temperature": sparse.drop_vars("temperature"),
        "the same, no canopy or texture": sparse.drop_vars(["sand", "clay"]),
        "the same, no canopy; evaporation from temperature": sparse.drop_vars(
            "potential_evaporation"
        ),
    }
    variants["monthly means, no wet days"] = no_counts = gauges.monthly.drop_vars("wet_days")
    variants["annual means alone"] = no_counts.mean("month", keep_attrs=True)
    ours = {name: left_out(gauges, folds, ds) for name, ds in variants.items()}
    both = list(ours.values())[:2]
    methods = {
        "runoff_seasonal": [each[0] for each in both],
        "flood_seasonal": [each[1] for each in both],
    }
    methods |= papers_methods(gauges)
    errors = {name: errors_of(gauges, name, predicted) for name, predicted in methods.items()}

    stored = {"runoff": final.runoff._asdict(), "floods": final.floods._asdict()}
    stored |= {"wet_day_factor": final.wet_day_factor}  # type: ignore[dict-item]
    stored["intervals"] = {name: interval_of(each) for name, each in errors.items()}
    (ROOT / "regional/data/calibration.json").write_text(json.dumps(stored, indent=2) + "\n")
    calibration.cache_clear()

    # A region's interval, too, comes from the errors of the other regions alone.
    inside = {name: np.zeros(each.shape, bool) for name, each in errors.items()}
    for name, each in errors.items():
        for region in folds:
            low, high = np.transpose(interval_of(each[:, regions != region]))
            here = each[:, regions == region]
            inside[name][:, regions == region] = (here >= np.minimum(low, 0)) & (
                here <= np.maximum(high, 0)
            )
    write_page(ROOT / "docs", gauges, Predictions(final, folds, ours, methods, inside))
    print(f"Wrote calibration.json and docs/validation.md: {final.runoff}, {final.floods}")


main()

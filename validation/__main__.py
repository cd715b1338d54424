"""Rebuild `regional/data/calibration.json` and `docs/validation.md` from the gauged basins."""

import json
import os
import sys
from dataclasses import replace
from pathlib import Path

import xarray as xr

from regional.core.calibration import Calibration, calibration, stored

from .fitting import wet_day_factor
from .left_out import fit_all
from .page import write_page
from .sets import Gauges
from .study import Study

ROOT = Path(__file__).parents[1]


def write_calibration(fitted: Calibration) -> None:
    kept = {
        "runoff": fitted.runoff._asdict(),
        "floods": fitted.floods._asdict(),
        "wet_day_factor": fitted.wet_day_factor,
        "interannual_variability": fitted.interannual_variability,
        "errors": {method: errors._asdict() for method, errors in fitted.errors.items()},
        "learning": fitted.learning,
        "familiar": {kind: familiar.gauged for kind, familiar in fitted.familiar.items()},
    }
    (ROOT / "regional/data/calibration.json").write_text(json.dumps(kept, indent=2) + "\n")
    stored.cache_clear()


def main() -> None:
    if "REGIONAL_DATA" not in os.environ:
        sys.exit("Set REGIONAL_DATA to the folder that holds gauges/; see docs/validation.md")
    data = Path(os.environ["REGIONAL_DATA"])
    runoff, floods = (Gauges.read(data, kind) for kind in ("runoff", "floods"))
    rain = (xr.load_dataset(data / f"basins/{name}.nc") for name in ("daily", "monthly"))
    # Every fit begins at the starts in `fitting`, so the stored constants have no say in the new.
    begun = replace(calibration(), wet_day_factor=wet_day_factor(*rain))
    study = Study(data, runoff, floods, fit_all(runoff, floods, begun))
    write_calibration(study.calibration)
    write_page(ROOT / "docs", study)
    print("Wrote regional/data/calibration.json and docs/validation.md")


if __name__ == "__main__":
    main()

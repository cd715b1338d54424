"""Fit the seasonal methods to the gauges, with each hydrologic region left out in turn."""

from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from scipy.optimize import least_squares

import regional
from regional.core import storms
from regional.core.calibration import SCORED_PERIODS, Calibration, runoff_scale
from regional.core.papers.hydrograph import discharge
from regional.core.seasonal import balance as seasonal
from regional.core.seasonal import floods as seasonal_floods
from regional.core.simd.tables import Array
from regional.fields.catchments import choose_seasonal
from regional.fields.inputs import Inputs
from regional.fields.lifting import Cells, core_scale
from regional.fields.seasons import choose_year
from regional.functions.seasonal import solve_seasonal

FLOODS = [f"flood_{period}" for period in SCORED_PERIODS]

# Starting points and bounds are round physical guesses, the same for every fold.
START = Calibration(
    seasonal.Constants(root_depth=150, transpiration=1.0, cold_limit=3, quick_flow=0.1),
    seasonal_floods.Constants(storage=5, dryness=1, texture=0.5, response=0.5, tail=0.1),
    wet_day_factor=1.0,
    intervals={},
)
BOUNDS = {
    "runoff": ((30, 0.3, -10, 0), (600, 2, 15, 0.5)),
    "floods": ((0.1, 0, 0, 0.02, 0.01), (100, 4, 3, 5, 0.4)),
}
# A few mountain basins get far more water than their recorded rain: they must not set the fit.
LOSS = {"runoff": {"loss": "soft_l1", "f_scale": 0.05}, "floods": {}}


def cells_of(ds: xr.Dataset) -> Cells:
    """The solvers' own inputs, worked out once, with the canopy that they would find."""
    cells = Cells()
    ds = ds.assign(canopy_density=regional.seasonal_balance(ds)["canopy_density"])
    for name, field in choose_seasonal(Inputs(ds), START).fields.items():
        field = field.broadcast_like(ds["area"]).transpose(..., "basin")
        cells[name] = field.values.astype(float) * core_scale(name)
    return cells


_ANY = {"precipitation": 2, "potential_evaporation": 2, "canopy_density": 0.5, "area": 1}


def wet_day_dispersion(monthly: xr.Dataset) -> Array:
    """What the pulse model makes of wet days, before any fitted factor, in cm."""
    intensity = Inputs(monthly)["storm_intensity"].values * core_scale("storm_intensity")
    return intensity * storms.dispersion_per_intensity(storms.TYPICAL_DURATION)


def runoff(fitted: Calibration, cells: Cells) -> Array:
    with np.errstate(all="ignore"):
        return solve_seasonal(fitted, choose_year(Inputs(_ANY))[1], cells)["runoff_fraction"]


def floods(fitted: Calibration, cells: Cells) -> Array:
    """(basins, return periods)."""
    with np.errstate(all="ignore"):
        found = choose_seasonal(Inputs(_ANY), fitted).build(cells)[0]
        return discharge(found.peaks(np.array(SCORED_PERIODS), True), cells["area"]).T


@dataclass
class Gauges:
    daily: xr.Dataset
    monthly: xr.Dataset
    observed: pd.DataFrame

    @classmethod
    def read(cls, folder: Path) -> "Gauges":
        daily, monthly = (xr.load_dataset(folder / f"{name}.nc") for name in ("daily", "monthly"))
        observed = pd.read_csv(folder / "observed.csv", dtype={"basin": str}).set_index("basin")
        return cls(daily, monthly, observed.loc[daily["basin"].values])

    @property
    def regions(self) -> Array:
        return self.observed["region"].to_numpy()


def fit(gauges: Gauges, cells: Cells, used: Array) -> Calibration:
    """Runoff constants first, then flood constants on top of them, from the `used` basins only."""
    ratio = cells["daily_dispersion"] / wet_day_dispersion(gauges.monthly)
    fitted = replace(START, wet_day_factor=float(np.median(ratio[used])))
    cells = Cells({name: values[..., used] for name, values in cells.items()})
    observed = gauges.observed[used]

    def misfit(part: str, fitted: Calibration, x: Array) -> Array:
        trial = replace(fitted, **{part: type(getattr(fitted, part))(*x)})
        if part == "runoff":
            return runoff_scale(runoff(trial, cells)) - runoff_scale(
                observed["runoff_fraction"].to_numpy()
            )
        return np.log10(floods(trial, cells) / observed[FLOODS].to_numpy()).ravel()

    for part, bounds in BOUNDS.items():
        start = getattr(START, part)
        found = least_squares(
            partial(misfit, part, fitted),
            start,
            bounds=bounds,
            x_scale=start,
            diff_step=1e-3,
            ftol=1e-6,
            **LOSS[part],
        )
        fitted = replace(fitted, **{part: type(start)(*(float(f"{x:.3g}") for x in found.x))})
    return replace(fitted, wet_day_factor=round(fitted.wet_day_factor, 3))


def left_out(gauges: Gauges, folds: dict[int, Calibration], ds: xr.Dataset) -> tuple[Array, Array]:
    """Runoff fractions and floods, each basin's from the fit that never saw its region."""
    fractions, peaks = np.empty(len(gauges.regions)), np.empty((len(gauges.regions), 3))
    cells, unscaled = cells_of(ds), wet_day_dispersion(ds) if "wet_days" in ds else None
    for region, fitted in folds.items():
        if unscaled is not None:
            cells["daily_dispersion"] = fitted.wet_day_factor * unscaled
        here = gauges.regions == region
        fractions[here], peaks[here] = runoff(fitted, cells)[here], floods(fitted, cells)[here]
    return fractions, peaks

"""A basin's unit hydrograph, and its flow in one storm (DG chapter 2)."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from ..core.papers import hydrograph
from ..core.papers.floods import peak_of
from ..core.simd.tables import Array
from ..errors import RegionalError
from ..fields.inputs import Data, Inputs
from ..fields.land import choose_soil, land_fields, land_of, moisture_of
from ..fields.lifting import Axis, Cells, axis, core_scale
from .annual_yield import probability_axis
from .floods import BASIN, catchment_of, infiltration_of

_RATIOS = ("bifurcation_ratio", "area_ratio", "length_ratio")


def unit_hydrograph(ds: Data, probabilities: Sequence[float] = (0.1, 0.5, 0.9)) -> xr.Dataset:
    """The peak and time to peak of the instantaneous unit hydrograph.

    The geomorphoclimatic pair is taken at `effective_intensity`, or else at the mean storm's
    intensity over the basin; its quantiles are for an exponential intensity with that mean
    (DG eqs 2.20-2.25). With a `velocity`, the geomorphologic pair is given too.
    """
    inputs, own = Inputs(ds), probability_axis(probabilities)
    fields, results = inputs.select(BASIN), dict[str, Axis]()
    rainy = ("precipitation", "annual_precipitation", "monthly_precipitation")
    if inputs.given("effective_intensity"):
        fields |= inputs.select(["effective_intensity"])
    elif any(map(inputs.given, ("storm_intensity", *rainy))) or not inputs.given("velocity"):
        fields |= inputs.select(["storm_intensity", "storm_duration"])
        inputs.notes["effective_intensity"] = "the mean storm's intensity over the basin"
    if len(fields) > len(BASIN):
        results |= dict.fromkeys(("unit_peak", "time_to_peak"))
        results |= dict.fromkeys(("unit_peak_quantile", "time_to_peak_quantile"), own)
    if inputs.given("velocity"):
        fields |= inputs.select(["velocity", *_RATIOS])
        results |= dict.fromkeys(("geomorphologic_peak", "geomorphologic_time_to_peak"))
    return inputs.solve(partial(_unit, own.values[:, None]), fields, results)


def _unit(levels: Array, cells: Cells) -> dict[str, Any]:
    results = {}
    if "velocity" in cells:
        stream, ratios = (cells["velocity"], cells["stream_length"]), [cells[r] for r in _RATIOS]
        results["geomorphologic_peak"] = hydrograph.peak_from_velocity(*stream, ratios[-1])
        results["geomorphologic_time_to_peak"] = hydrograph.time_from_velocity(*stream, *ratios)
    if "effective_intensity" in cells or "storm_intensity" in cells:
        mean = (
            catchment_of(cells).intensity
            if "storm_intensity" in cells
            else cells["effective_intensity"]
        )
        response = hydrograph.basin_response(*(cells[name] for name in BASIN))
        weak, strong = (hydrograph.intensity_quantile(mean, p) for p in (levels, 1 - levels))
        results["unit_peak"] = hydrograph.unit_peak(response, mean)
        results["time_to_peak"] = hydrograph.time_to_peak(response, mean)
        results["unit_peak_quantile"] = hydrograph.unit_peak(response, weak)
        results["time_to_peak_quantile"] = hydrograph.time_to_peak(response, strong)
    return results


def storm_hydrograph(
    ds: Data,
    intensity: float,
    duration: float,
    hours: Sequence[float] | None = None,
    soil: str = "auto",
) -> xr.Dataset:
    """Discharge along `hours` since rain began, for `intensity` mm/h over `duration` hours.

    The storm is uniform over the basin. Soil and soil moisture are chosen as for the "exact"
    flood. `hours` defaults to 241 points that reach two days past the storm's end.
    """
    if not (intensity > 0 and duration > 0):
        raise RegionalError("A storm needs an intensity and a duration above 0")
    times = np.linspace(0, duration + 48, 241) if hours is None else np.asarray(hours, dtype=float)
    inputs, soil = choose_soil(ds, soil)
    fields = land_fields(inputs, soil, soil == "given") | inputs.select(BASIN, ["soil_moisture"])
    results: dict[str, Axis] = dict.fromkeys(("peak_discharge", "rainfall_excess"))
    results["discharge"] = axis("hours", times, "hour", "time since the storm began")
    solve = partial(_storm, intensity * core_scale("storm_intensity"), duration, times[:, None])
    return inputs.solve(solve, fields, results, soil=soil)


def _storm(intensity: float, duration: float, times: Array, cells: Cells) -> dict[str, Any]:
    land = land_of(cells)
    (moisture, status), basin, area = moisture_of(cells, land), catchment_of(cells), cells["area"]
    soil = infiltration_of(land.soil, moisture, land.ground.capillary_rise)
    ie, te = hydrograph.effective_storm(intensity, duration, *soil[1:], basin.storage)
    pervious = hydrograph.storm_hydrograph(basin.response, ie, te, times - (duration - te))
    paved = hydrograph.storm_hydrograph(basin.response, intensity, duration, times)
    return {
        "peak_discharge": hydrograph.discharge(peak_of(basin, soil, intensity, duration), area),
        "rainfall_excess": ie * te + basin.impervious * (intensity * duration - ie * te),
        "discharge": hydrograph.discharge(pervious + basin.impervious * (paved - pervious), area),
        "status": status,
    }

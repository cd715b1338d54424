"""A basin's unit hydrograph, and its flow in one storm (DG chapter 2)."""

from collections.abc import Callable, Sequence
from functools import partial
from operator import itemgetter
from typing import Any

import numpy as np
import xarray as xr

from ..core.arrays import Array
from ..core.papers import hydrograph
from ..core.papers.floods import infiltration_of, peak_of
from ..errors import RegionalError
from ..fields.catchments import BASIN, catchment_of
from ..fields.inputs import Data, Inputs
from ..fields.land import LandOf, choose_land, choose_soil, moisture_of
from ..fields.lifting import Axis, Cells, Solver, axis, core_scale
from .annual_yield import probability_axis

_RATIOS = ("bifurcation_ratio", "area_ratio", "length_ratio")


def unit_hydrograph(ds: Data, probabilities: Sequence[float] = (0.1, 0.5, 0.9)) -> xr.Dataset:
    """The peak and time to peak of the instantaneous unit hydrograph.

    The geomorphoclimatic pair is taken at `effective_intensity`, or else at the mean storm's
    intensity over the basin; its quantiles are for an exponential intensity with that mean (DG eqs
    2.20-2.25). With a `velocity`, the geomorphologic pair is given too.

    Needs: `area`, and one of `effective_intensity`, rain and `velocity`.

    Returns: `unit_peak` and `time_to_peak`, with their quantiles along `probability`; with a
    velocity, `geomorphologic_peak` and `geomorphologic_time_to_peak`.

    Source: DG chapter 2.
    """
    inputs, own = Inputs(ds), probability_axis(probabilities)
    fields, results, parts = inputs.select(BASIN), dict[str, Axis](), list[Solver]()
    rainy = ("precipitation", "annual_precipitation", "monthly_precipitation")
    if inputs.given("effective_intensity"):
        fields |= inputs.select(["effective_intensity"])
        parts.append(partial(_climatic, itemgetter("effective_intensity"), own.values[:, None]))
    elif any(map(inputs.given, ("storm_intensity", *rainy))) or not inputs.given("velocity"):
        fields |= inputs.select(["storm_intensity", "storm_duration"])
        inputs.notes["effective_intensity"] = "the mean storm's intensity over the basin"
        parts.append(partial(_climatic, _mean_storm, own.values[:, None]))
    if parts:
        results |= dict.fromkeys(("unit_peak", "time_to_peak"))
        results |= dict.fromkeys(("unit_peak_quantile", "time_to_peak_quantile"), own)
    if inputs.given("velocity"):
        fields |= inputs.select(["velocity", *_RATIOS])
        results |= dict.fromkeys(("geomorphologic_peak", "geomorphologic_time_to_peak"))
        parts.append(_geomorphologic)
    return inputs.solve(partial(_all_of, parts), fields, results)


def _all_of(parts: list[Solver], cells: Cells) -> dict[str, Any]:
    return {name: values for solve in parts for name, values in solve(cells).items()}


def _mean_storm(cells: Cells) -> Array:
    return catchment_of(cells).intensity


def _climatic(
    intensity_of: Callable[[Cells], Array], levels: Array, cells: Cells
) -> dict[str, Any]:
    mean, response = intensity_of(cells), hydrograph.basin_response(*(cells[n] for n in BASIN))
    weak, strong = (hydrograph.intensity_quantile(mean, p) for p in (levels, 1 - levels))
    return {
        "unit_peak": hydrograph.unit_peak(response, mean),
        "time_to_peak": hydrograph.time_to_peak(response, mean),
        "unit_peak_quantile": hydrograph.unit_peak(response, weak),
        "time_to_peak_quantile": hydrograph.time_to_peak(response, strong),
    }


def _geomorphologic(cells: Cells) -> dict[str, Any]:
    stream, ratios = (cells["velocity"], cells["stream_length"]), [cells[r] for r in _RATIOS]
    return {
        "geomorphologic_peak": hydrograph.peak_from_velocity(*stream, ratios[-1]),
        "geomorphologic_time_to_peak": hydrograph.time_from_velocity(*stream, *ratios),
    }


def storm_hydrograph(
    ds: Data,
    intensity: float,
    duration: float,
    hours: Sequence[float] | None = None,
    soil: str = "auto",
) -> xr.Dataset:
    """Discharge along `hours` since rain began, for `intensity` mm/h over `duration` hours.

    The storm is uniform over the basin. Soil and soil moisture are chosen as for the "exact" flood.
    `hours` defaults to 241 points that reach two days past the storm's end.

    Needs: `area`, rain and evaporation.

    Returns: `discharge` along `hours`, `peak_discharge` and `rainfall_excess`.

    Source: DG eqs 2.24, 2.25 and 4.5.
    """
    if not (intensity > 0 and duration > 0):
        raise RegionalError("A storm needs an intensity and a duration above 0")
    times = np.linspace(0, duration + 48, 241) if hours is None else np.asarray(hours, dtype=float)
    inputs, soil = choose_soil(ds, soil, floods=True)
    land = choose_land(inputs, soil, soil == "given")
    fields = land.fields | inputs.select(BASIN, ["soil_moisture"])
    results: dict[str, Axis] = dict.fromkeys(("peak_discharge", "rainfall_excess"))
    results["discharge"] = axis("hours", times, "hour", "time since the storm began")
    solve = partial(
        _storm, land.build, intensity * core_scale("storm_intensity"), duration, times[:, None]
    )
    return inputs.solve(solve, fields, results, soil=soil)


def _storm(
    land_of: LandOf, intensity: float, duration: float, times: Array, cells: Cells
) -> dict[str, Any]:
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

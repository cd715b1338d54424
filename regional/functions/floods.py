"""The T-year flood of a basin."""

from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from ..core.calibration import Calibration, calibration, flood_interval
from ..core.papers import antecedent, floods, hydrograph
from ..core.papers.soil import gravity_infiltration, percolation, sorptivity
from ..core.parameters import Soil
from ..core.seasonal import floods as seasonal_floods
from ..core.seasonal.balance import MONTH_HOURS
from ..core.simd.tables import Array
from ..core.storms import TYPICAL_DURATION
from ..errors import RegionalError, check_choice
from ..fields.inputs import Data, Inputs
from ..fields.land import (
    budget_of,
    choose_soil,
    ground_fields,
    land_fields,
    land_of,
    moisture_of,
    storm_fields,
    storms_of,
)
from ..fields.lifting import SOIL, Cells, axis
from ..vocabulary.status import Status, flag
from .antecedent import simulate_land
from .seasonal import monthly_runoff, seasonal_fields, year_of

METHODS = ("exact", "published", "phi_index", "seasonal")
SERIES = ("annual_maximum", "exceedance")
AREA_RANGE = (10.0, 5000.0)  # km²
BASIN = ("area", "stream_length", "length_ratio", "kinematic_parameter")


class Request(NamedTuple):
    method: str
    periods: Array
    annual_maximum: bool
    fitted: Calibration
    varying_moisture: bool = False


def flood_frequency(
    ds: Data,
    return_periods: Sequence[float] = (2, 10, 100),
    method: str = "exact",
    soil: str = "auto",
    series: str = "annual_maximum",
    *,
    moisture: str = "mean",
) -> xr.Dataset:
    """Peak discharge along `return_period`, derived from storms, soil and stream network (DG).

    `method` is one of:
    - "exact": the paper's storm model, integrated without approximation;
    - "published": its eq 4.26b, which falls short of that model;
    - "phi_index": a constant loss rate, `phi_index` in `ds` or else from the water balance;
    - "seasonal": ours, with seasons, snow and a growing source area. It scores best on gauges.

    `soil` is as for `water_balance`; "seasonal" never uses the climax soil. `series` is
    "annual_maximum" or "exceedance". With `moisture="distribution"`, "exact" and "published"
    are integrated over the beta distribution of soil moisture before storms (DG eq 4.34).
    """
    check_choice("flood method", method, METHODS)
    check_choice("series", series, SERIES)
    check_choice("moisture", moisture, ("mean", "distribution"))
    periods = checked_periods(return_periods, series)
    varying = moisture == "distribution"
    if varying and method not in ("exact", "published"):
        raise RegionalError('moisture="distribution" goes with the methods exact and published')
    if method == "seasonal" and soil == "climax":
        raise RegionalError('The seasonal method needs a real soil; use soil="auto"')
    inputs, soil = choose_soil(ds, soil)
    if method == "seasonal":
        soil, fields = ("loam" if soil == "climax" else soil), seasonal_flood_fields(inputs)
    else:
        fields = _paper_fields(inputs, method, soil, varying) | inputs.select(BASIN)
    request = Request(method, periods, series == "annual_maximum", calibration(), varying)
    own = axis("return_period", periods, "year", "return period")
    results = dict.fromkeys(("flood", "flood_lower", "flood_upper"), own)
    attrs = {"method": method, "soil": soil, "series": series}
    return inputs.solve(partial(solve_floods, request), fields, results, **attrs)


def checked_periods(return_periods: Any, series: str = "exceedance") -> Array:
    periods, least = np.atleast_1d(return_periods), 1 if series == "annual_maximum" else 0
    usable = periods.dtype.kind in "iuf" and periods.ndim == 1 and periods.size > 0
    if not usable or not ((periods > least) & (periods <= 1e6)).all():
        raise RegionalError(
            f"Return periods must be years above {least} and up to a million, not {return_periods}"
        )
    return periods


def _paper_fields(inputs: Inputs, method: str, soil: str, varying: bool) -> dict[str, xr.DataArray]:
    """Only what is needed: a loss rate, or a soil with its moisture, spares the balance."""
    if method == "phi_index" and inputs.given("phi_index"):
        return _storms_alone(inputs) | inputs.select(["phi_index"])
    settled = soil == "given" and inputs.given("soil_moisture") and not varying
    if settled and method != "phi_index" and not inputs.given("water_table_depth"):
        fields = _storms_alone(inputs) | inputs.select([*SOIL, "soil_moisture"])
        fields |= ground_fields(inputs)
    else:
        canopy = soil == "given" or varying or method == "phi_index"
        fields = land_fields(inputs, soil, canopy) | inputs.select([], ["soil_moisture"])
    if method == "published":
        for name in ("impervious_fraction", "relief_depth", "depression_storage"):
            if inputs.given(name):
                inputs.notes[name] = "not used by the published method"
    return fields


def _storms_alone(inputs: Inputs) -> dict[str, xr.DataArray]:
    """DG give intensity, duration and count, and need no annual rain beside them."""
    three = ("storm_intensity", "storm_duration", "storm_count")
    return inputs.select(three) if all(map(inputs.given, three)) else storm_fields(inputs)


def seasonal_flood_fields(inputs: Inputs) -> dict[str, xr.DataArray]:
    length = "flow_length" if inputs.given("flow_length") else "stream_length"
    fields = inputs.select(["area", length, "length_ratio"], ["kinematic_parameter"])
    if "kinematic_parameter" not in fields:
        inputs.notes["kinematic_parameter"] = "typical for the area"
    return seasonal_fields(inputs) | fields


def catchment_of(cells: Cells) -> floods.Catchment:
    area, duration = cells["area"], cells["storm_duration"]
    return floods.Catchment(
        cells["storm_intensity"] * hydrograph.areal_reduction(duration, area),
        duration,
        hydrograph.basin_response(*(cells[name] for name in BASIN)),
        cells.get("impervious_fraction", 0.0),
        cells.get("depression_storage", 0.0),
    )


def infiltration_of(soil: Soil, moisture: Any, rise: Any, share: Any = 1.0) -> floods.Infiltration:
    gravity_rate = gravity_infiltration(soil, percolation(soil, moisture), rise)
    return floods.Infiltration(share, sorptivity(soil, moisture), gravity_rate)


def _paper_curve(request: Request, cells: Cells) -> tuple[floods.Curve, Any]:
    if "season_evaporation" not in cells:
        status = storms_of(cells) if "annual_precipitation" in cells else 0
        if "phi_index" in cells:
            return floods.phi_index(catchment_of(cells), cells["phi_index"]), status
        soils = [infiltration_of(cells.soil, cells["soil_moisture"], 0.0)]
    else:
        land = land_of(cells)
        rise = land.ground.capillary_rise
        if request.method == "phi_index":
            (budget, status), basin = budget_of(land), catchment_of(cells)
            direct = budget.surface_runoff / land.climate.rain
            direct = direct + basin.impervious * (1 - direct)
            loss = floods.loss_rate_from_runoff(basin.intensity, direct)
            return floods.phi_index(basin, loss), status
        if request.varying_moisture:
            fit, status = simulate_land(land)
            states = antecedent.beta_states(fit.mean, fit.spread)
            soils = [infiltration_of(land.soil, s, rise, share) for s, share in states]
        else:
            moisture, status = moisture_of(cells, land)
            soils = [infiltration_of(land.soil, moisture, rise)]
    method = floods.exact if request.method == "exact" else floods.published
    return method(catchment_of(cells), soils), status


def seasonal_response(cells: Cells) -> Array:
    """K1, within a factor of two of that of a typical basin of this area.

    The highest-order stream can be one cell long below a confluence, so where the longest flow
    path is known, half of it stands in.
    """
    area = cells["area"]
    usual = hydrograph.typical_kinematic_parameter(area)
    typical = hydrograph.basin_response(area, hydrograph.length_from_area(area), 2.3, usual)
    length = cells["flow_length"] / 2 if "flow_length" in cells else cells["stream_length"]
    kinematic = cells.get("kinematic_parameter", usual)
    own = hydrograph.basin_response(area, length, cells["length_ratio"], kinematic)
    return np.clip(own, typical / 2, 2 * typical)


def _seasonal_curve(fitted: Calibration, cells: Cells) -> tuple[floods.Curve, Array, Array, Array]:
    """The curve, the rainstorms in a year, the highest base flow, and flags."""
    year, impervious = year_of(cells, fitted.runoff), cells["impervious_fraction"]
    storms = year.months.rain / year.storm_depth + 1e-12
    base_flow = np.maximum(monthly_runoff(year, impervious), 0) / MONTH_HOURS[:, None]
    storage = seasonal_floods.basin_storage(cells.soil, year.cycle.moisture, fitted.floods)
    basin = floods.Catchment(
        year.storm_depth / TYPICAL_DURATION,
        TYPICAL_DURATION,
        seasonal_response(cells),
        impervious,
        cells.get("depression_storage", 0.0),
    )
    months = seasonal_floods.Month(storms / storms.sum(0), storage, base_flow)
    curve = seasonal_floods.seasonal(basin, months, fitted.floods)
    return curve, storms.sum(0), base_flow.max(0), year.status


def solve_floods(request: Request, cells: Cells) -> dict[str, Any]:
    if request.method == "seasonal":
        curve, count, least, status = _seasonal_curve(request.fitted, cells)
    else:
        curve, status = _paper_curve(request, cells)
        count, least = cells["storm_count"], np.zeros(1)
    chances = [floods.storm_chance(t, count, request.annual_maximum) for t in request.periods]
    area = cells["area"]
    flood = hydrograph.discharge(np.maximum(floods.quantiles(curve, chances), least), area)
    errors = request.fitted.intervals.get(f"flood_{request.method}", np.zeros((3, 2)))
    lower, upper = flood_interval(flood, request.periods, errors)
    status = status | flag((flood == 0).any(0), Status.no_flood)
    status |= flag((area < AREA_RANGE[0]) | (area > AREA_RANGE[1]), Status.area_out_of_range)
    return {"flood": flood, "flood_lower": lower, "flood_upper": upper, "status": status}

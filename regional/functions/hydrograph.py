"""A basin's unit hydrograph and its flow in one storm (Diaz-Granados et al. 1983, chapter 2)."""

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
    """Compute the peak and the time to peak of the instantaneous unit hydrograph.

    The geomorphoclimatic values are computed at `effective_intensity`. Without it, they are
    computed at the mean storm intensity over the basin. Their quantiles assume an exponential
    distribution of intensity with that mean (equations 2.20-2.25). If `ds` has a `velocity`, the
    geomorphologic values are computed too.

    Parameters
    ----------
    ds : xarray.Dataset, pandas.DataFrame or dict
        The inputs by name. They have the units below, unless a `units` attribute gives others.

        - Basin (required): `area` (km²).
        - At least one of `effective_intensity` (mm per hour), `velocity` (m/s) and rain. Rain may
          be `annual_precipitation` (mm per year), `monthly_precipitation` (mm per day) or
          `precipitation` (mm per time step for a series, and otherwise mm per day).
        - Storms (optional): `storm_duration` and `interstorm_duration` (hours), `storm_intensity`
          (mm per hour), `storm_count` (per year), `storm_depth_shape` (dimensionless),
          `season_length` (days), `wet_days` (days per year) and `daily_dispersion` (mm).
        - Stream (optional): `stream_length` (km), `length_ratio` (dimensionless) and
          `kinematic_parameter` (m^(-1/3) per second). Typical values replace those not given.
        - With a `velocity` (optional): `bifurcation_ratio` and `area_ratio` (dimensionless).
    probabilities : sequence of float, default (0.1, 0.5, 0.9)
        The non-exceedance probabilities, each between 0 and 1.

    Returns
    -------
    xarray.Dataset
        The variables below, and the flags in `status`.

        - With an intensity or rain: `unit_peak` (per hour) and `time_to_peak` (hours). Their
          quantiles are `unit_peak_quantile` and `time_to_peak_quantile`, along `probability`.
        - With a `velocity`: `geomorphologic_peak` (per hour) and `geomorphologic_time_to_peak`
          (hours).

    References
    ----------
    Diaz-Granados, Valdes and Bras (1983), MIT Parsons Laboratory report 292, chapter 2.

    Examples
    --------
    >>> import regional
    >>> basin = {"area": 100, "stream_length": 10, "length_ratio": 2, "velocity": 2}
    >>> result = regional.unit_hydrograph(basin)

    By hand, the peak is 1.31 × 2^0.43 × 2 / 10 per hour.

    >>> round(float(result["geomorphologic_peak"]), 2)
    0.35
    """
    inputs, own = Inputs(ds), probability_axis(probabilities)
    fields, results, parts = inputs.select(BASIN), dict[str, Axis](), list[Solver]()
    rainy = ("precipitation", "annual_precipitation", "monthly_precipitation")
    if inputs.given("effective_intensity"):
        fields |= inputs.select(["effective_intensity"])
        parts.append(partial(_climatic, itemgetter("effective_intensity"), own.values[:, None]))
    elif any(map(inputs.given, ("storm_intensity", *rainy))) or not inputs.given("velocity"):
        fields |= inputs.select(["storm_intensity", "storm_duration"])
        inputs.notes["effective_intensity"] = (
            "the intensity of the mean storm, averaged over the basin"
        )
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
    """Compute the hydrograph of one storm that is uniform over the basin.

    Parameters
    ----------
    ds : xarray.Dataset, pandas.DataFrame or dict
        The inputs by name. They have the units below, unless a `units` attribute gives others.

        - Basin (required): `area` (km²).
        - Rain (required): `annual_precipitation` (mm per year), `monthly_precipitation` (mm per
          day, along `month`) or `precipitation`. The last is in mm per time step along `time`, and
          otherwise in mm per day.
        - Evaporation (required): `potential_evaporation` (mm per day, not per year). It can instead
          be derived from `temperature` (°C) and `latitude` (degrees north).
        - Storms (optional): `storm_duration` and `interstorm_duration` (hours), `storm_intensity`
          (mm per hour), `storm_count` (per year), `storm_depth_shape` (dimensionless),
          `season_length` (days), `wet_days` (days per year) and `daily_dispersion` (mm).
        - Soil (optional): `porosity` (0 to 1), `conductivity` (mm per hour), `suction` (mm) and
          `disconnectedness` (dimensionless). You can instead give two of `sand`, `clay` and `silt`
          (%), or a soil's name as `soil`.
        - Soil moisture (optional): `soil_moisture` (effective saturation, 0 to 1).
        - Vegetation (optional): `canopy_density` (0 to 1), `leaf_area_index` or `ndvi`
          (dimensionless); `plant_coefficient` (dimensionless) and `retention_capacity` (mm).
        - Ground (optional): `impervious_fraction` (0 to 1), `water_table_depth` (m), and
          `depression_storage` or `relief_depth` (mm).
        - Stream (optional): `stream_length` (km), `length_ratio` (dimensionless) and
          `kinematic_parameter` (m^(-1/3) per second). Typical values replace those not given.
    intensity : float
        The intensity of the rain, in mm per hour.
    duration : float
        The duration of the storm, in hours.
    hours : sequence of float, optional
        The times at which to give the discharge, in hours since the rain began. The default is 241
        points that reach two days past the end of the storm.
    soil : str, default "auto"
        The soil to use. The soil and its moisture are chosen as in `flood_frequency` with the
        method "exact".

    Returns
    -------
    xarray.Dataset
        The variables below, and the flags in `status`.

        - `discharge` (m³/s) along `hours`.
        - `peak_discharge` (m³/s) and `rainfall_excess` (mm).

    References
    ----------
    Diaz-Granados, Valdes and Bras (1983), MIT Parsons Laboratory report 292, equations 2.24, 2.25
    and 4.5.

    Examples
    --------
    >>> import regional
    >>> basin = {"annual_precipitation": 900, "potential_evaporation": 2.5, "area": 100}
    >>> paved = basin | {"impervious_fraction": 1}
    >>> storm = regional.storm_hydrograph(paved, intensity=12, duration=6)
    >>> dict(storm["discharge"].sizes)
    {'hours': 241}

    On a fully paved basin, all 72 mm of rain run off.

    >>> round(float(storm["rainfall_excess"]))
    72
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

"""The T-year flood of a basin."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from ..core.arrays import Array
from ..core.calibration import calibration
from ..core.intervals import Errors, flood_interval
from ..core.papers import hydrograph
from ..errors import RegionalError, check_choice
from ..fields.catchments import Found, choose_phi_index, choose_philip, choose_seasonal
from ..fields.inputs import Data
from ..fields.land import choose_soil
from ..fields.lifting import Cells, axis
from ..vocabulary.status import Status, flag

METHODS = ("exact", "published", "phi_index", "seasonal")
DAILY_METHODS = ("exact", "seasonal")
SERIES = ("annual_maximum", "exceedance")
PEAKS = {"instantaneous": 0.0, "daily": 24.0}  # The flow is averaged over this many hours.
AREA_RANGE = (10.0, 5000.0)  # The papers' methods suit basins of these areas, in km².
SEASONAL_AREA_RANGE = (10.0, 50_000.0)


def flood_frequency(
    ds: Data,
    return_periods: Sequence[float] = (2, 10, 100),
    method: str = "exact",
    soil: str = "auto",
    series: str = "annual_maximum",
    *,
    moisture: str = "mean",
    peaks: str = "instantaneous",
) -> xr.Dataset:
    """Derive a basin's flood frequency curve from its storms, soil and stream network.

    The default method is not the one that `estimate` uses. The default here is "exact", the paper's
    model. It is kept so that programs written for earlier releases give the same results.
    `estimate` uses "seasonal", which scores best on gauges. Pass `method="seasonal"` to use that
    method here.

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
        - Vegetation (optional): `canopy_density` (0 to 1), `leaf_area_index` or `ndvi`
          (dimensionless); `plant_coefficient` (dimensionless) and `retention_capacity` (mm).
        - Ground (optional): `impervious_fraction` (0 to 1), `water_table_depth` (m), and
          `depression_storage` or `relief_depth` (mm).
        - Stream (optional): `stream_length` (km), `length_ratio` (dimensionless) and
          `kinematic_parameter` (m^(-1/3) per second). Typical values replace those not given.
        - For the papers' methods (optional): `soil_moisture` (0 to 1) and `phi_index` (mm per
          hour).
        - For the seasonal method (optional): `temperature` (°C), `terrain_slope` (degrees) and
          `root_depth` (m). A typical slope is assumed if none is given.
    return_periods : sequence of float, default (2, 10, 100)
        The return periods, in years.
    method : {"exact", "published", "phi_index", "seasonal"}, default "exact"
        The flood model.

        - "exact" is the paper's storm model, integrated without approximation.
        - "published" is the paper's equation 4.26b. This approximation underestimates the floods of
          that model.
        - "phi_index" uses a constant loss rate. The rate is `phi_index` in `ds`, or else it comes
          from the water balance.
        - "seasonal" is this package's own model. It has seasons, snow and a variable source area.
    soil : str, default "auto"
        The soil to use: "given" (the soil in `ds`), "climax", or one of Eagleson's soils ("clay",
        "clay loam", "silty loam" or "sandy loam"). "auto" uses the given soil if `ds` has one, and
        the climax soil otherwise. "auto" also uses the climax soil if the only soil comes from
        texture, because average storms seldom exceed the infiltration capacity of such a soil. The
        method "seasonal" never uses the climax soil. It uses the given soil, or else a loam.
    series : {"annual_maximum", "exceedance"}, default "annual_maximum"
        The flood series to which the return periods refer.
    moisture : {"mean", "distribution"}, default "mean"
        The soil moisture before storms. "distribution" integrates over its beta distribution
        (equation 4.34). Only the methods "exact" and "published" support this.
    peaks : {"instantaneous", "daily"}, default "instantaneous"
        The kind of flood peak. "daily" is the greatest 24-hour mean of the same hydrograph, which
        is what records of daily flow hold. The methods "published" and "phi_index" give only
        instantaneous peaks.

    Returns
    -------
    xarray.Dataset
        `flood` and its 90% interval, `flood_lower` and `flood_upper`, in m³/s along
        `return_period`. The flags are in `status`.

    Notes
    -----
    docs/theory.md describes the method "seasonal". The other methods come from the reference.

    References
    ----------
    Diaz-Granados, Valdes and Bras (1983), MIT Parsons Laboratory report 292, chapter 4.

    Examples
    --------
    >>> import regional
    >>> basin = {"annual_precipitation": 900, "potential_evaporation": 2.5, "area": 100}
    >>> regional.flood_frequency(basin).attrs["method"]
    'exact'
    >>> floods = regional.flood_frequency(basin, [10, 100], method="seasonal")["flood"]
    >>> bool(floods.sel(return_period=10) < floods.sel(return_period=100))
    True
    """
    check_choice("flood method", method, METHODS)
    check_choice("series", series, SERIES)
    check_choice("moisture", moisture, ("mean", "distribution"))
    check_choice("kind of peak", peaks, PEAKS)
    if peaks == "daily" and method not in DAILY_METHODS:
        raise RegionalError('peaks="daily" works only with the methods exact and seasonal')
    periods = checked_periods(return_periods, series)
    varying = moisture == "distribution"
    if varying and method not in ("exact", "published"):
        raise RegionalError(
            'moisture="distribution" works only with the methods exact and published'
        )
    if method == "seasonal" and soil == "climax":
        raise RegionalError('The seasonal method cannot use the climax soil. Use soil="auto"')
    inputs, soil = choose_soil(ds, soil, floods=method != "seasonal")
    if method == "seasonal":
        soil, chosen = (
            soil.replace("climax", "loam"),
            choose_seasonal(inputs, calibration(), PEAKS[peaks]),
        )
    elif method == "phi_index":
        chosen = choose_phi_index(inputs, soil)
    else:
        chosen = choose_philip(inputs, method, soil, varying, PEAKS[peaks])
    areas = SEASONAL_AREA_RANGE if method == "seasonal" else AREA_RANGE
    errors = calibration().errors[f"flood_{method}"]
    solve = partial(_solve, chosen.build, periods, series == "annual_maximum", errors, areas)
    own = axis("return_period", periods, "year", "return period")
    results = dict.fromkeys(("flood", "flood_lower", "flood_upper"), own)
    attrs = {"method": method, "soil": soil, "series": series, "peaks": peaks}
    return inputs.solve(solve, chosen.fields, results, **attrs)


def checked_periods(return_periods: Any, series: str = "exceedance") -> Array:
    periods, least = np.atleast_1d(return_periods), 1 if series == "annual_maximum" else 0
    usable = periods.dtype.kind in "iuf" and periods.ndim == 1 and periods.size > 0
    if not usable or not ((periods > least) & (periods <= 1e6)).all():
        raise RegionalError(
            f"Return periods must be numbers of years above {least} and at most one million, not "
            f"{return_periods}"
        )
    return periods


def _solve(
    floods_of: Callable[[Cells], Found],
    periods: Array,
    annual_maximum: bool,
    errors: Errors,
    areas: tuple[float, float],
    cells: Cells,
) -> dict[str, Any]:
    (floods, status, covariates, wet_part), area = floods_of(cells), cells["area"]
    flood = hydrograph.discharge(floods.peaks(periods, annual_maximum), area)
    # Frequent floods come from the wet part of a basin, but a rare storm floods the dry part too.
    if wet_part:
        own, share = wet_part
        flood = np.fmax(
            flood, hydrograph.discharge(own.peaks(periods, annual_maximum), share * area)
        )
    lower, upper = flood_interval(flood, periods, errors, errors.width(covariates))
    status = status | flag((flood == 0).any(0), Status.no_flood)
    status |= flag((area < areas[0]) | (area > areas[1]), Status.area_out_of_range)
    return {"flood": flood, "flood_lower": lower, "flood_upper": upper, "status": status}

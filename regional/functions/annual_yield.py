"""The frequency of annual rain and yield, and the soil that a record of yields implies."""

from collections.abc import Callable, Sequence
from functools import partial
from itertools import product
from typing import Any

import numpy as np
import scipy
import xarray as xr

from ..core.arrays import Array
from ..core.papers import annual_rain, balance
from ..core.papers.soil import soil_from_permeability
from ..core.parameters import Canopy, Climate, Ground
from ..errors import RegionalError, check_choice
from ..fields.inputs import Data, Inputs
from ..fields.land import (
    ClimateOf,
    choose_climate,
    choose_soil,
)
from ..fields.lifting import PLANTS, SOIL, Cells, axis, lift
from ..fields.series import Reducer
from ..fields.years import Years, choose_annual_years, choose_seasonal_years
from ..vocabulary import units
from ..vocabulary.calendars import read_clock
from ..vocabulary.status import Status, flag

RAIN = ("poisson_gamma", "lognormal", "observed")
FEWEST_YEARS = 5
_FITTED_LEVELS = np.arange(1, 10) / 10


def yield_frequency(
    ds: Data,
    probabilities: Sequence[float] = (0.1, 0.5, 0.9),
    soil: str = "auto",
    *,
    rain: str = "poisson_gamma",
    canopy: str = "fixed",
    method: str = "annual",
) -> xr.Dataset:
    """Compute the quantiles of annual rain and annual water yield.

    Parameters
    ----------
    ds : xarray.Dataset, pandas.DataFrame or dict
        The inputs by name. They have the units below, unless a `units` attribute gives others.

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
        - For the seasonal method (optional): `temperature` (°C), `terrain_slope` (degrees) and
          `root_depth` (m).
        - Interannual variability (see `rain`): `precipitation_variation` (the coefficient of
          variation) or `yearly_precipitation` (mm per year, along `year`).
    probabilities : sequence of float, default (0.1, 0.5, 0.9)
        The non-exceedance probabilities, each between 0 and 1. The 1-in-T dry year has probability
        1/T. The 1-in-T wet year has probability 1 - 1/T.
    soil : str, default "auto"
        The soil to use: "given" (the soil in `ds`), "climax", or one of Eagleson's soils ("clay",
        "clay loam", "silty loam" or "sandy loam"). "auto" uses the given soil if `ds` has one, and
        the climax soil otherwise. The seasonal method uses a loam in place of the climax soil, and
        refuses "climax".
    rain : {"poisson_gamma", "lognormal", "observed"}, default "poisson_gamma"
        The distribution of annual rain.

        - "poisson_gamma" follows from the storm statistics (Eagleson's equation 30).
        - "lognormal" uses `precipitation_variation` from `ds`. Without it, the coefficient of
          variation is that of "poisson_gamma".
        - "observed" uses `yearly_precipitation`, or the whole years of a `precipitation` series.
    canopy : {"fixed", "yearly"}, default "fixed"
        "fixed" keeps the same canopy in every year. "yearly" is for annual plants, which reach a
        new equilibrium each year.
    method : {"annual", "seasonal", "budyko"}, default "annual"
        The water balance that turns a year's rain into its yield. Use the method that gave your
        mean runoff. Otherwise, the yield of a dry year may be above that mean.

    Returns
    -------
    xarray.Dataset
        The variables below, and the flags in `status`.

        - `annual_yield` and `annual_rain` (mm per year), along `probability`.
        - `yearly_canopy_density` (0 to 1), along `probability`.

    References
    ----------
    Eagleson (1978), Climate, soil, and vegetation 7: a derived distribution of annual water yield,
    equations 30-35.

    Examples
    --------
    >>> import regional
    >>> site = {"annual_precipitation": 900, "potential_evaporation": 2.5}
    >>> years = regional.yield_frequency(site, probabilities=[0.1, 0.9], soil="silty loam")
    >>> years["annual_yield"].dims
    ('probability',)
    >>> dry, wet = years["annual_rain"].values
    >>> bool(dry < 900 < wet)
    True
    """
    check_choice("canopy", canopy, ("fixed", "yearly"))
    check_choice("balance method", method, ("annual", "seasonal", "budyko"))
    if method == "seasonal" and soil == "climax":
        raise RegionalError('The seasonal method cannot use the climax soil. Use soil="auto"')
    own = probability_axis(probabilities)
    inputs, soil = choose_soil(ds, soil)
    fixed = canopy == "fixed"
    if method == "seasonal":
        soil, years = soil.replace("climax", "loam"), choose_seasonal_years(inputs, fixed)
    else:
        years = choose_annual_years(inputs, soil, fixed, method == "budyko")
    fields = years.fields | _rain_fields(inputs, rain, own.values)
    solve = partial(_yields, years.build, rain, own.values)
    results = dict.fromkeys(("annual_yield", "annual_rain", "yearly_canopy_density"), own)
    result = lift(solve, fields, results, inputs.status, ("level", "month"))
    return inputs.label(result, soil=soil, rain=rain, canopy=canopy, method=method)


def probability_axis(probabilities: Any) -> xr.DataArray:
    own = axis("probability", probabilities, "1", "probability of not being exceeded")
    if own.dtype.kind != "f" or not own.size or not ((own > 0) & (own < 1)).all():
        raise RegionalError(f"Probabilities must lie between 0 and 1, not {probabilities}")
    return own


def _rain_fields(inputs: Inputs, rain: str, levels: Array) -> dict[str, xr.DataArray]:
    check_choice("rain distribution", rain, RAIN)
    if rain == "observed":
        years = _yearly_rain(inputs)
        return {"rain_ratio": _quantiles(years / years.mean("year"), levels)}
    return inputs.select([], ["precipitation_variation"] if rain == "lognormal" else [])


def _yearly_rain(inputs: Inputs) -> xr.DataArray:
    if inputs.given("yearly_precipitation"):
        return inputs["yearly_precipitation"]
    if "time" not in inputs.dataset.get("precipitation", xr.DataArray()).dims:
        raise RegionalError(
            'rain="observed" needs yearly_precipitation. In Python, but not in a recipe, a '
            "precipitation series can be used instead"
        )
    series = inputs.dataset["precipitation"].sortby("time")
    clock = read_clock(series["time"].values)
    conversion = units.conversion(series.attrs.get("units", "mm"), "precipitation")
    steps = np.ones((len(clock.days), 1))
    to_rate = Reducer("precipitation", clock, conversion).convert(steps, slice(None))[:, 0]
    days = xr.DataArray(clock.days, dims="time")
    depth = series * xr.DataArray(to_rate, dims="time") * days
    total, covered = (x.groupby("time.year").sum() for x in (depth, depth.notnull() * days))
    return total.where(covered >= 355)


def _quantiles(years: xr.DataArray, levels: Array) -> xr.DataArray:
    """Compute quantiles with Weibull plotting positions. A cell with too few years gets NaN."""
    if "year" not in years.dims:
        raise RegionalError("Yearly values need a dimension named 'year'")

    def quantiles(values: Array) -> Array:
        ordered, count = np.sort(values), np.isfinite(values).sum(-1, keepdims=True)
        rank = np.clip(levels * (count + 1) - 1, 0, np.maximum(count - 1, 0))
        low, high = (
            np.take_along_axis(ordered, f(rank).astype(int), -1) for f in (np.floor, np.ceil)
        )
        return np.where(count >= FEWEST_YEARS, low + (high - low) * (rank % 1), np.nan)

    return xr.apply_ufunc(
        quantiles,
        years,
        input_core_dims=[["year"]],
        output_core_dims=[["level"]],
        dask="parallelized",
        output_dtypes=[float],
        dask_gufunc_kwargs={"output_sizes": {"level": len(levels)}, "allow_rechunk": True},
    )


def _rain_ratios(rain: str, levels: Array, cells: Cells, climate: Climate) -> Array:
    storms = (climate.storm_count, climate.depth_shape)
    if rain == "observed":
        return cells["rain_ratio"]
    if rain == "poisson_gamma":
        return np.array([annual_rain.poisson_gamma_quantile(p, *storms) for p in levels])
    variation = cells.get("precipitation_variation", annual_rain.poisson_gamma_variation(*storms))
    return np.array([annual_rain.lognormal_quantile(p, variation) for p in levels])


def _yield(budget: balance.Budget, rain: Array, impervious: Any) -> Array:
    budget = balance.with_impervious(budget, rain, impervious)
    return budget.surface_runoff + budget.groundwater_runoff


def _yields(
    years_of: Callable[[Cells], Years], rain: str, levels: Array, cells: Cells
) -> dict[str, Any]:
    climate, budget_in = years_of(cells)
    rains = _rain_ratios(rain, levels, cells, climate) * climate.rain
    budgets, statuses = zip(*map(budget_in, rains), strict=True)
    impervious = cells["impervious_fraction"]
    return {
        "annual_yield": np.array(
            [_yield(b, r, impervious) for b, r in zip(budgets, rains, strict=True)]
        ),
        "annual_rain": rains,
        "yearly_canopy_density": np.array([budget.density for budget in budgets]),
        "status": np.bitwise_or.reduce(statuses),
    }


def fit_yield(ds: Data, observed_yield: xr.DataArray, *, rain: str = "poisson_gamma") -> xr.Dataset:
    """Fit an effective soil and canopy to a record of annual water yield.

    The fit matches the deciles of the record. It adjusts permeability, disconnectedness and canopy
    density. Suction is tied to them in the same way as in the climax soil.

    Parameters
    ----------
    ds : xarray.Dataset, pandas.DataFrame or dict
        The inputs by name. They have the units below, unless a `units` attribute gives others.

        - Rain (required): `annual_precipitation` (mm per year), `monthly_precipitation` (mm per
          day, along `month`) or `precipitation`. The last is in mm per time step along `time`, and
          otherwise in mm per day.
        - Evaporation (required): `potential_evaporation` (mm per day, not per year). It can instead
          be derived from `temperature` (°C) and `latitude` (degrees north).
        - Storms (optional): `storm_duration` and `interstorm_duration` (hours), `storm_intensity`
          (mm per hour), `storm_count` (per year), `storm_depth_shape` (dimensionless),
          `season_length` (days), `wet_days` (days per year) and `daily_dispersion` (mm).
        - Values held fixed (optional): `porosity` and `impervious_fraction` (0 to 1),
          `plant_coefficient` (dimensionless) and `retention_capacity` (mm).
        - Interannual variability (see `rain`): `precipitation_variation` (the coefficient of
          variation) or `yearly_precipitation` (mm per year, along `year`).
    observed_yield : xarray.DataArray
        The yield of each year, in mm, along `year`. At least five years are needed.
    rain : {"poisson_gamma", "lognormal", "observed"}, default "poisson_gamma"
        The distribution of annual rain, as in `yield_frequency`.

    Returns
    -------
    xarray.Dataset
        The variables below, and the flags in `status`.

        - The soil: `porosity` (0 to 1), `conductivity` (mm per hour), `suction` (mm) and
          `disconnectedness` (dimensionless).
        - `canopy_density` (0 to 1).
        - `yield_error` (mm per year): the root-mean-square error of the deciles.

    Notes
    -----
    Several soils may fit about equally well. Judge the fitted frequency curve, not the soil.

    References
    ----------
    Eagleson (1978), Climate, soil, and vegetation 7: a derived distribution of annual water yield,
    for the distribution of yield.

    Diaz-Granados, Valdes and Bras (1983), MIT Parsons Laboratory report 292, equation 4.41, for the
    soil.

    Examples
    --------
    >>> import xarray as xr
    >>> import regional
    >>> site = {"annual_precipitation": 544, "potential_evaporation": 2.7}
    >>> record = xr.DataArray([12, 35, 60, 88, 120, 160, 210, 290, 420], dims="year")
    >>> fitted = regional.fit_yield(site, record)
    >>> list(fitted)[:5]
    ['porosity', 'conductivity', 'suction', 'disconnectedness', 'canopy_density']
    """
    inputs = Inputs(ds)
    scale = units.conversion(observed_yield.attrs.get("units", "mm"), "annual_yield").scale
    if observed_yield.indexes:
        shared = {k: v for k, v in inputs.dataset.indexes.items() if k in observed_yield.indexes}
        observed_yield = observed_yield.reindex({k: v for k, v in shared.items() if k != "year"})
    climate = choose_climate(inputs)
    fields = climate.fields | inputs.select(["porosity", "impervious_fraction", *PLANTS])
    fields |= _rain_fields(inputs, rain, _FITTED_LEVELS)
    fields["annual_yield"] = _quantiles(observed_yield * scale, _FITTED_LEVELS)
    results = dict.fromkeys((*SOIL, "canopy_density", "yield_error"))
    return inputs.label(
        lift(partial(_fit, climate.build, rain), fields, results, inputs.status, ("level",))
    )


# The fitted values are log10 of the permeability, the disconnectedness and the canopy density.
_BOUNDS = ((-12.0, 3.5, 0.0), (-7.0, 14.0, 1.0))
_STARTS = list(product(np.arange(-11.5, -7, 0.5), (4.0, 5.0, 6.5, 9.0), (0.1, 0.35, 0.6, 0.9)))


def _misfit(x: Any, cell: dict[str, Any], climate: Climate, rains: Array) -> Array:
    soil = soil_from_permeability(cell["porosity"], 10 ** x[0], x[1])
    canopy = Canopy(x[2], *(cell[name] for name in PLANTS))
    budget = balance.annual_budget(climate, soil, canopy, Ground(), rains)
    return _yield(budget, rains, cell["impervious_fraction"]) - cell["annual_yield"]


def _fit(climate_of: ClimateOf, rain: str, cells: Cells) -> dict[str, Any]:
    climate, status = climate_of(cells)
    rains = _rain_ratios(rain, _FITTED_LEVELS, cells, climate) * climate.rain
    fits = []
    for k in range(len(status)):
        cell = {name: values[..., k] for name, values in cells.items()}
        misfit = partial(
            _misfit, cell=cell, climate=Climate(*(f[k] for f in climate)), rains=rains[:, k]
        )
        starts = sorted(_STARTS, key=lambda x, misfit=misfit: np.square(misfit(x)).sum())[:4]  # type: ignore[misc]
        tries = (
            scipy.optimize.least_squares(misfit, x, bounds=_BOUNDS, diff_step=1e-5) for x in starts
        )
        best = min(tries, key=lambda fit: fit.cost)
        fits.append((*best.x, np.sqrt(np.mean(best.fun**2))))
    log_k, c, density, error = np.transpose(fits)
    soil = soil_from_permeability(cells["porosity"], 10**log_k, c)
    status = status | flag(~np.isfinite(error), Status.not_converged)
    fitted = dict(zip(SOIL, soil, strict=True))
    return fitted | {"canopy_density": density, "yield_error": error, "status": status}

"""The frequency of annual rain and yield, and the soil that a yield record implies (E7)."""

from collections.abc import Callable, Sequence
from functools import partial
from itertools import product
from typing import Any

import numpy as np
import xarray as xr
from scipy.optimize import least_squares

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
    """Annual rain and yield along `probability`, the chance of not being exceeded.

    The 1-in-T dry year has probability 1/T, and the wet year 1 - 1/T. `rain` is:
    - "poisson_gamma": from the storm statistics (E7 eq 30);
    - "lognormal": with `precipitation_variation` from `ds`, or else that of "poisson_gamma";
    - "observed": from `yearly_precipitation`, or the whole years of a `precipitation` series.

    `canopy` is "fixed", or "yearly" for annual plants that find a new equilibrium each year.

    `method` names the balance that turns a year's rain into its yield: "annual", "seasonal" or
    "budyko". Take the one that gave the mean runoff, or a dry year may come out above it.

    Needs: rain and evaporation. A soil, a canopy and storm statistics are used if given.

    Returns: `annual_yield`, `annual_rain` and `yearly_canopy_density`.

    Source: E7 eqs 30-35.
    """
    check_choice("canopy", canopy, ("fixed", "yearly"))
    check_choice("balance method", method, ("annual", "seasonal", "budyko"))
    if method == "seasonal" and soil == "climax":
        raise RegionalError('The seasonal method needs a real soil; use soil="auto"')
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
        raise RegionalError('rain="observed" needs yearly_precipitation or a precipitation series')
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
    """By Weibull's plotting positions; a cell with too few years is missing."""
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
    """The effective soil and canopy whose yield deciles best match a record along `year`.

    Permeability, disconnectedness and canopy density are fitted, with suction tied to them as in
    the climax soil. Several soils may fit about equally well: judge the curve, not the soil.

    Needs: rain and evaporation, and five years or more of `observed_yield`, in mm.

    Returns: the soil's four properties, `canopy_density`, and the misfit `yield_error`.

    Source: E7's yield distribution, with the soil of DG eq 4.41.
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


_BOUNDS = ((-12.0, 3.5, 0.0), (-7.0, 14.0, 1.0))  # log10 k, c, M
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
        tries = (least_squares(misfit, x, bounds=_BOUNDS, diff_step=1e-5) for x in starts)
        best = min(tries, key=lambda fit: fit.cost)
        fits.append((*best.x, np.sqrt(np.mean(best.fun**2))))
    log_k, c, density, error = np.transpose(fits)
    soil = soil_from_permeability(cells["porosity"], 10**log_k, c)
    status = status | flag(~np.isfinite(error), Status.not_converged)
    fitted = dict(zip(SOIL, soil, strict=True))
    return fitted | {"canopy_density": density, "yield_error": error, "status": status}

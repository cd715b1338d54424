"""Storm statistics and potential evaporation."""

import xarray as xr

from ..errors import RegionalError
from ..fields.derived.evaporation import derive_evaporation
from ..fields.derived.rain import has_monthly_rain
from ..fields.inputs import Data, Inputs
from ..fields.lifting import CLIMATE, MONTH
from ..fields.series import DRIZZLE, MINIMUM_GAP, StormOptions

STORM_STATISTICS = (*(name for name in CLIMATE if name != "season_evaporation"), "daily_dispersion")


def storm_statistics(
    precipitation: xr.DataArray,
    *,
    minimum_gap: float | str = MINIMUM_GAP,
    drizzle: float = DRIZZLE,
    storm_duration: xr.DataArray | float | None = None,
    wet_days: xr.DataArray | float | None = None,
    wet_day_threshold: float | None = None,
) -> xr.Dataset:
    """The Poisson storm train, and the rainy season, that a rain record shows.

    `precipitation` is a series along `time`, a climatology along `month`, or a mean. Without a
    `units` attribute a series is in mm a step, and the others in mm a day.

    - Sub-daily: wet steps form one storm unless `minimum_gap` dry hours part them. With "auto"
      the gap is the least at which the rainy season's dry spells vary like Poisson ones.
    - Daily: intensity follows from the ratio of variance to mean, for storms that last
      `storm_duration` hours (7 unless given).
    - Coarser: the storm count follows from `wet_days`, or else from a typical depth, flagged.
      They are days of 1 mm or more, unless `wet_day_threshold` says otherwise.

    A step with less than `drizzle` mm is dry, though its water counts in the annual total.

    Needs: `precipitation` alone.

    Returns: `annual_precipitation`, `season_length`, the storms' count, duration, spacing,
    intensity and depth shape, and `daily_dispersion`; monthly rain and `wet_days` where the record
    tells them.

    Source: DG section 3.2.
    """
    if not isinstance(precipitation, xr.DataArray):
        raise RegionalError("storm_statistics takes a DataArray of precipitation")
    extra = {
        "storm_duration": storm_duration,
        "wet_days": wet_days,
        "wet_day_threshold": wet_day_threshold,
    }
    ds = precipitation.to_dataset(name="precipitation")
    ds = ds.assign({name: values for name, values in extra.items() if values is not None})
    inputs = Inputs(ds, StormOptions(minimum_gap, drizzle))
    fields = inputs.select(STORM_STATISTICS, ["wet_days"])
    if has_monthly_rain(inputs):
        fields |= inputs.select(["monthly_precipitation"])
    return gather(inputs, fields)


def potential_evaporation(ds: Data, method: str = "auto") -> xr.Dataset:
    """Monthly potential evaporation from the mean weather of each month.

    `method` is "penman_monteith" (FAO-56), "priestley_taylor", "hargreaves", "hargreaves_mean"
    (with a typical daily range) or "oudin"; "auto" takes the first whose inputs are in `ds`.

    Needs: a latitude, and `temperature` or its daily extremes. Radiation, humidity and wind allow
    the better methods.

    Returns: `potential_evaporation` along `month`.

    Source: Allen et al. (1998), Priestley and Taylor (1972), Oudin et al. (2005).
    """
    inputs = Inputs(ds)
    inputs.dataset = inputs.dataset.drop_vars("potential_evaporation", errors="ignore")
    derive_evaporation(inputs, method)
    return gather(inputs, inputs.select(["potential_evaporation"]))


def gather(inputs: Inputs, fields: dict[str, xr.DataArray]) -> xr.Dataset:
    """Fields as a result: a default fills the cells in which the first field has a value."""
    status, first = inputs.status, next(iter(fields.values()))
    present = first.notnull().all("month") if "month" in first.dims else first.notnull()
    result = xr.Dataset(
        {name: v if present.ndim <= v.ndim else v.where(present) for name, v in fields.items()}
    ).drop_attrs()
    result["status"] = (status + xr.zeros_like(present, dtype=status.dtype)).drop_attrs()
    return inputs.label(result.assign_coords(month=MONTH) if "month" in result.dims else result)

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
    """Estimate the Poisson storm model and the rainy season from a rain record.

    Parameters
    ----------
    precipitation : xarray.DataArray
        A series along `time`, a climatology along `month`, or a mean. Without a `units` attribute,
        a series is in mm per time step, and the other two are in mm per day.
    minimum_gap : float or "auto", default 6.0
        The shortest dry spell that separates two storms in a sub-daily series, in hours. "auto"
        uses the shortest gap at which the dry spells of the rainy season vary like those of a
        Poisson process.
    drizzle : float, default 0.1
        A time step with less rain than this, in mm, is dry. Its rain still counts in the annual
        total.
    storm_duration : float or xarray.DataArray, optional
        The mean storm duration, in hours. For a daily series, the default is 7 hours.
    wet_days : float or xarray.DataArray, optional
        The number of days with rain per year. It is used for records coarser than daily.
    wet_day_threshold : float, optional
        The least rain of a day that `wet_days` counts, in mm. The default is 1 mm.

    Returns
    -------
    xarray.Dataset
        The variables below, and the flags in `status`.

        - `annual_precipitation` (mm per year) and `season_length` (days).
        - `storm_count` (per year), `storm_duration` and `interstorm_duration` (hours),
          `storm_intensity` (mm per hour) and `storm_depth_shape` (dimensionless).
        - `daily_dispersion` (mm): the variance of daily rain divided by its mean.
        - `monthly_precipitation` (mm per day) and `wet_days` (days per year), if the record shows
          them.

    Notes
    -----
    The method depends on the time step of the record.

    - Sub-daily: wet steps form one storm, unless `minimum_gap` dry hours separate them.
    - Daily: the intensity follows from the ratio of variance to mean, for storms that last
      `storm_duration` hours.
    - Coarser: the storm count follows from `wet_days`. Without it, a typical storm depth is assumed
      and the result is flagged `storm_prior`.

    References
    ----------
    Diaz-Granados, Valdes and Bras (1983), MIT Parsons Laboratory report 292, section 3.2.

    Examples
    --------
    >>> import xarray as xr
    >>> import regional
    >>> days = xr.date_range("2001-01-01", periods=1461)
    >>> rain = xr.DataArray([0.0, 0.0, 12.0] * 487, coords={"time": days})
    >>> storms = regional.storm_statistics(rain)

    The mean of 4 mm per day makes about 1460 mm per year.

    >>> round(float(storms["annual_precipitation"]), -1)
    1460.0
    """
    if not isinstance(precipitation, xr.DataArray):
        raise RegionalError("storm_statistics needs the precipitation as an xarray DataArray")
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
    """Compute monthly potential evaporation from the mean weather of each month.

    Parameters
    ----------
    ds : xarray.Dataset, pandas.DataFrame or dict
        The inputs by name. They have the units below, unless a `units` attribute gives others.

        - Required: `latitude` (degrees north), and either `temperature` or both
          `minimum_temperature` and `maximum_temperature` (°C).
        - Radiation (optional): `solar_radiation` or `net_radiation` (W/m²).
        - Humidity (optional): `vapour_pressure` (kPa), `dewpoint` (°C) or `relative_humidity` (%).
        - Wind (optional): `wind_speed` (m/s) and the `wind_height` of its measurement (m).
        - Site (optional): `elevation` (m).

        Radiation, humidity and wind allow the better methods.
    method : str, default "auto"
        One of "penman_monteith" (FAO-56), "priestley_taylor", "hargreaves", "hargreaves_mean" and
        "oudin". "hargreaves_mean" assumes a typical daily temperature range. "auto" uses the first
        of these methods whose inputs are in `ds`.

    Returns
    -------
    xarray.Dataset
        `potential_evaporation` (mm per day) along `month`, and the flags in `status`.

    References
    ----------
    Allen et al. (1998); Priestley and Taylor (1972); Oudin et al. (2005).

    Examples
    --------
    >>> import regional
    >>> result = regional.potential_evaporation({"temperature": 15, "latitude": 45})
    >>> evaporation = result["potential_evaporation"]
    >>> evaporation.dims, evaporation.attrs["units"]
    (('month',), 'mm day-1')
    >>> bool(evaporation.sel(month=6) > evaporation.sel(month=12))
    True
    """
    inputs = Inputs(ds)
    inputs.dataset = inputs.dataset.drop_vars("potential_evaporation", errors="ignore")
    derive_evaporation(inputs, method)
    return gather(inputs, inputs.select(["potential_evaporation"]))


def gather(inputs: Inputs, fields: dict[str, xr.DataArray]) -> xr.Dataset:
    """Collect fields into a result. A default fills the cells where the first field has a value."""
    status, first = inputs.status, next(iter(fields.values()))
    present = first.notnull().all("month") if "month" in first.dims else first.notnull()
    result = xr.Dataset(
        {name: v if present.ndim <= v.ndim else v.where(present) for name, v in fields.items()}
    ).drop_attrs()
    result["status"] = (status + xr.zeros_like(present, dtype=status.dtype)).drop_attrs()
    return inputs.label(result.assign_coords(month=MONTH) if "month" in result.dims else result)

"""Design hydrographs: a flow series for each return period."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import xarray as xr

from ..basins.design import BASIN, Shape, shape_of
from ..errors import RegionalError
from ..fields.inputs import Data, Inputs, Prepared
from ..fields.lifting import axis
from ..gauges.readings import other_kind
from ..vocabulary.variables import attributes
from .estimate import Methods, as_basins, choose_methods, estimate, floods_of, prepare
from .floods import DAILY_METHODS

MOST_VALUES = 100_000_000


def design_hydrograph(
    ds: Data,
    return_periods: Sequence[float] = (2, 10, 100),
    *,
    gauges: pd.DataFrame | None = None,
) -> xr.Dataset:
    """Give a flow series for each return period, as input for a hydraulic model.

    The peak is the flood that `estimate` gives. The highest 24-hour mean is its daily flood. The
    shape is an assumption, and has not been validated against hourly flows.

    Parameters
    ----------
    ds : xarray.Dataset, pandas.DataFrame or dict
        The inputs by name, as for `estimate`. They must include `area` (km²). For example,
        `annual_precipitation` is in mm per year, and `potential_evaporation` in mm per day.
    return_periods : sequence of float, default (2, 10, 100)
        The return periods, in years.
    gauges : pandas.DataFrame, optional
        Observations that correct the floods, as for `estimate`.

    Returns
    -------
    xarray.Dataset
        `flow` in m³/s, along `return_period` and `hour`. The hours are evenly spaced, at the step
        that the fastest basin needs. Along `return_period` there are also `design_peak`,
        `design_daily_flow` and `design_base_flow` (m³/s), `design_time_to_peak` and
        `design_duration` (hours), and `design_volume` (m³). The volume includes the base flow until
        the end of the flood, or for a day if the flood is shorter. The flags are in `status`.

    Notes
    -----
    The hydrograph is a triangle on a constant base flow. docs/theory.md gives the assumptions.

    Examples
    --------
    >>> import regional
    >>> basin = {"annual_precipitation": 900, "potential_evaporation": 2.5, "area": 100}
    >>> flow = regional.design_hydrograph(basin, [100])["flow"]
    >>> flow.dims
    ('return_period', 'hour')
    >>> round(float(flow.max() / regional.estimate(basin, [100])["flood"].item()), 3)
    1.0
    """
    inputs = Inputs(ds)
    if not inputs.given("area"):
        raise RegionalError("A design hydrograph needs the basin's area. Add `area`, in km²")
    result, prepared = estimate(ds, return_periods, gauges=gauges).compute(), prepare(inputs)
    methods = choose_methods(prepared.dataset, Methods(), inputs.given)
    basins, flood = as_basins(prepared, methods), result["flood"]
    uncorrected = result.get("flood_physics", flood)
    both = design_floods(basins, methods, uncorrected, "annual_maximum")
    scaled = both["design_daily_flow"].variable * (flood / uncorrected).fillna(1).variable
    known = basins.dataset.assign(mean_flow=result["mean_flow"].variable)
    places = dict(flood.isel(return_period=0).sizes)
    basin = {name: known[name].variable.set_dims(places).values for name in BASIN}
    daily = scaled.transpose(*flood.dims).values
    shape = shape_of(flood.values, daily, basin)

    step = np.nanmin(shape.step, initial=3.0)
    hours = step * np.arange(round(np.nanmax(shape.steps * shape.step, initial=24.0) / step) + 1)
    if hours.size * flood.size > MOST_VALUES:
        raise RegionalError(
            f"These hydrographs would have {hours.size * flood.size:,} values. Ask for fewer "
            "basins at a time, or use a recipe with [floods] hydrographs = true"
        )
    flow = Shape._make(field[..., None] for field in shape).flow(hours)
    summary = {name: getattr(shape, name) for name in (*Shape._fields[:-1], "volume")}
    variables = {
        f"design_{n}": (flood.dims, v) for n, v in (summary | {"daily_flow": daily}).items()
    }
    hydrographs = xr.Dataset(
        {"flow": ((*flood.dims, "hour"), flow), **variables, "status": result["status"]},
        {**flood.coords, "hour": axis("hour", hours.round(2), "hour", "time since the rise began")},
    )
    return inputs.label(hydrographs, flood_method=methods.floods)


def design_floods(
    basins: Prepared, methods: Methods, flood: xr.DataArray, series: str
) -> xr.Dataset:
    """Give the instantaneous and the daily flood. `flood` is the kind that `methods` asks for."""
    if methods.floods not in DAILY_METHODS:
        raise RegionalError(
            f'Design hydrographs need daily floods, which the method "{methods.floods}" does not '
            'give. Use the flood method "seasonal" or "exact"'
        )
    swapped = methods._replace(peaks=other_kind(methods.peaks))
    other = floods_of(basins, swapped, flood["return_period"].values.tolist(), series)["flood"]
    peak, daily = (other, flood) if methods.peaks == "daily" else (flood, other)
    named = {"design_peak": peak, "design_daily_flow": daily}
    return xr.Dataset({name: v.assign_attrs(attributes(name)) for name, v in named.items()})

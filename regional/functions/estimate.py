"""The main entry point, which chooses the same methods and gives the same results as a recipe."""

from collections.abc import Callable, Iterator, Sequence
from functools import reduce
from operator import or_
from typing import Any, NamedTuple

import pandas as pd
import xarray as xr

from ..core.parameters import YEAR
from ..errors import RegionalError
from ..fields.derived.evaporation import derive_evaporation, mean_temperature
from ..fields.derived.land import has_canopy, has_soil, has_texture_alone
from ..fields.derived.rain import has_monthly_rain
from ..fields.derived.streams import with_typical_stream
from ..fields.given import annual_mean
from ..fields.inputs import Data, Inputs, Prepared
from ..fields.lifting import SOIL
from ..fields.regimes import cell_terms
from ..fields.seasons import slope_fields
from ..gauges.readings import other_kind
from ..vocabulary.status import Status
from ..vocabulary.variables import INPUTS
from .balance import climax_soil, water_balance
from .budyko import budyko, budyko_balance
from .climate import STORM_STATISTICS
from .floods import DAILY_METHODS, flood_frequency
from .gauged import with_gauges
from .seasonal import solve_seasons

LARGE_RIVER = 10_000.0  # A river is large if its basin is above this area, in km².
DRY_LAND = 1.5  # Land is dry above this aridity index (potential evaporation divided by rain).

# These inputs are used only to derive other inputs.
_RAW = (
    *(name for name, v in INPUTS.items() if v.seasonal),
    *("latitude", "elevation", "flow_direction", "wind_height", "sand", "clay", "silt"),
    *("leaf_area_index", "ndvi", "wet_days", "wet_day_threshold"),
)


# Budyko's curve ignores these inputs. A user who gives one expects it to affect the result.
_EAGLESONS_OWN = ("soil", *SOIL[1:], "water_table_depth", "plant_coefficient")


class Methods(NamedTuple):
    """The methods, either as requested or as chosen. `choose_methods` resolves each "auto"."""

    balance: str = "auto"
    balance_soil: str = "auto"
    floods: str = "auto"
    flood_soil: str | None = None
    flood_moisture: str = "mean"
    peaks: str = "instantaneous"


def estimate(
    ds: Data,
    return_periods: Sequence[float] = (2, 10, 100),
    *,
    peaks: str = "instantaneous",
    gauges: pd.DataFrame | None = None,
) -> xr.Dataset:
    """Estimate the water balance, the climax soil and the floods, as a recipe would.

    Take care with the units: `annual_precipitation` is in mm per year, but `potential_evaporation`
    is in mm per day.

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
        - Basin (optional): `area` (km²). Floods and mean flow are computed only if it is given.
        - Stream (optional): `stream_length` (km), `length_ratio` (dimensionless) and
          `kinematic_parameter` (m^(-1/3) per second). Typical values replace those not given.
        - For the papers' flood methods (optional): `phi_index` (mm per hour) or `soil_moisture` (0
          to 1).

        Monthly values, `wet_days`, `terrain_slope`, a soil and a canopy all improve the estimate.
    return_periods : sequence of float, default (2, 10, 100)
        The return periods, in years.
    peaks : {"instantaneous", "daily"}, default "instantaneous"
        The kind of flood peak. "daily" is the greatest 24-hour mean of the same hydrograph, which
        is what records of daily flow hold.
    gauges : pandas.DataFrame, optional
        Gauge records with which to correct the results. The table has a `basin` column and the
        columns described in docs/gauges.md, with flows in m³/s. The basins in `ds` must then lie
        along one dimension, whose coordinate holds their names. `longitude` and `latitude`
        (degrees) give their locations.

    Returns
    -------
    xarray.Dataset
        The variables below, and the flags in `status`.

        - The results of `seasonal_balance`. If the inputs are only annual means, these are the
          results of `water_balance` with the runoff of Budyko's curve. Fluxes such as `runoff` are
          in mm per year.
        - The results of `climax_soil`.
        - With an `area`: `mean_flow`, and `flood` along `return_period` (both in m³/s).
        - The 90% intervals of `runoff_fraction`, `mean_flow` and `flood`, with names that end in
          `_lower` and `_upper`.
        - With `gauges`: the uncorrected results, with names that end in `_physics`.

        The attributes `balance_method` and `flood_method` record the methods that were chosen.

    Notes
    -----
    The methods are chosen as in a recipe in which every method is "auto" (see docs/recipe.md). With
    annual means, Eagleson's balance replaces Budyko's curve if `ds` has an input that the curve
    would ignore, such as `conductivity` or `water_table_depth`.

    The floods differ from those of `flood_frequency` with its defaults. This function uses the
    "seasonal" flood method, because it scores best on gauges. `flood_frequency` defaults to
    "exact", the paper's model, so that programs written for earlier releases give the same results.
    This function uses another method only if `ds` has an input that the seasonal method would
    ignore: `phi_index` selects "phi_index", and `soil_moisture` selects "exact".

    Examples
    --------
    >>> import regional
    >>> basin = {"annual_precipitation": 900, "potential_evaporation": 2.5, "area": 100}
    >>> result = regional.estimate(basin, return_periods=[10, 100])
    >>> result.attrs["balance_method"], result.attrs["flood_method"]
    ('budyko', 'seasonal')
    >>> result["flood"].dims, result["flood"].attrs["units"]
    (('return_period',), 'm3 s-1')
    >>> round(float(result["evapotranspiration"] + result["runoff"]))
    900
    """
    inputs = Inputs(ds)
    prepared = prepare(inputs)
    methods = choose_methods(prepared.dataset, Methods(peaks=peaks), inputs.given)
    results, chosen = list(land_results(prepared, methods)), {"balance_method": methods.balance}
    if inputs.given("area"):
        basins = as_basins(prepared, methods)
        results += [floods_of(basins, methods, return_periods), basins.dataset[["status"]]]
        rain, area = (prepared.dataset[name] for name in ("annual_precipitation", "area"))
        flows = mean_flows(results[0], rain, area)
        status = results[0]["status"] | river_losses(prepared.dataset)
        results.append(xr.Dataset(flows).drop_attrs().assign(status=status))
        chosen["flood_method"] = methods.floods
    merged = xr.merge(results, compat="override", combine_attrs="override").drop_attrs(deep=False)
    merged["status"] = reduce(or_, (result["status"] for result in results)).drop_attrs()
    result = inputs.label(merged, **chosen)
    if gauges is None:
        return result

    def other_peaks() -> xr.Dataset | None:
        if methods.floods not in DAILY_METHODS:
            return None
        return floods_of(basins, methods._replace(peaks=other_kind(peaks)), return_periods)

    return inputs.label(with_gauges(result, inputs, gauges, peaks, other_peaks))


def mean_flows(balance: Any, rain: Any, area: Any) -> dict[str, Any]:
    """Convert the runoff fraction of `balance` to a mean flow in m³/s, with its interval.

    The arguments may be plain arrays or labelled arrays.
    """
    per_fraction = rain * area * 1000 / (3600 * YEAR)
    ends = ("", "_lower", "_upper")
    return {f"mean_flow{end}": balance[f"runoff_fraction{end}"] * per_fraction for end in ends}


def river_losses(basins: xr.Dataset) -> xr.Variable:
    """Flag large rivers in dry lands. Wetlands, irrigation and dry channels take their water."""
    demand = annual_mean(basins["potential_evaporation"]) * YEAR / 24
    losing = (basins["area"] > LARGE_RIVER) & (demand > DRY_LAND * basins["annual_precipitation"])
    return (losing.variable * int(Status.river_losses)).astype("int32")


def prepare(inputs: Inputs, evaporation: str = "auto") -> Prepared:
    """Derive every input of the model once, in a form that can be averaged over a basin."""
    if not inputs.given("potential_evaporation"):
        derive_evaporation(inputs, evaporation)
    names = [*STORM_STATISTICS, "potential_evaporation", "season_evaporation"]
    names += ["monthly_precipitation"] * has_monthly_rain(inputs)
    names += [*SOIL] * has_soil(inputs) + ["canopy_density"] * has_canopy(inputs)
    names += ["depression_storage"] * inputs.given("relief_depth")
    fields = inputs.select(names, (name for name in INPUTS if name not in _RAW))
    fields |= mean_temperature(inputs)
    if inputs.given("terrain_slope"):
        fields["terrain_slope"] = slope_fields(inputs)["terrain_slope"]
    bare = {name: (v.dims, v.data) for name, v in (fields | {"status": inputs.status}).items()}
    return Prepared(xr.Dataset(bare), inputs.notes)


def choose_methods(prepared: xr.Dataset, asked: Methods, given: Callable[[str], bool]) -> Methods:
    """Choose this package's own methods, unless something is set that only the papers' use."""
    soil = asked.balance_soil
    if soil == "auto":
        soil = "given" if "conductivity" in prepared else "climax"
    balance = asked.balance
    if balance == "auto":
        balance = _best_balance(prepared, asked.balance_soil, given)
    elif balance == "seasonal" and asked.balance_soil == "climax":
        raise RegionalError(
            'the seasonal balance cannot use the climax soil. Remove [balance] soil = "climax"'
        )
    floods = asked.floods
    if floods == "auto":
        papers = asked.flood_soil in ("climax", "given") or asked.flood_moisture != "mean"
        papers = papers or given("soil_moisture")
        floods = "phi_index" if given("phi_index") else "exact" if papers else "seasonal"
    flood_soil = asked.flood_soil or "auto"
    if floods != "seasonal" and (
        not asked.flood_soil or (flood_soil == "auto" and has_texture_alone(given))
    ):
        flood_soil = "climax"
    return Methods(balance, soil, floods, flood_soil, asked.flood_moisture, asked.peaks)


def _best_balance(prepared: xr.Dataset, soil: str, given: Callable[[str], bool]) -> str:
    monthly = {name for name in prepared if "month" in prepared[name].dims}
    # Evaporation derived from a mean temperature has months, but they add no information.
    if not given("potential_evaporation"):
        monthly.discard("potential_evaporation")
    if monthly and soil != "climax":
        return "seasonal"
    return "annual" if soil != "auto" or any(map(given, _EAGLESONS_OWN)) else "budyko"


def land_results(
    prepared: Prepared,
    methods: Methods,
    climax: str = "optimum",
    with_terms: bool = False,
    precision: Any = float,
) -> Iterator[xr.Dataset]:
    """Yield the results that every place gets: the balance, Budyko's curve and the climax soil.

    `with_terms` adds the terms of each cell's flood regime, for basins to average. The many
    monthly results are stored as `precision`.
    """
    if methods.balance == "seasonal":
        yield solve_seasons(Inputs(prepared), with_terms, precision)
    else:
        if with_terms:
            yield cell_terms(prepared)
        annual = budyko_balance if methods.balance == "budyko" else water_balance
        yield annual(prepared, methods.balance_soil)
        yield budyko(prepared)
    yield climax_soil(prepared, climax)


def as_basins(prepared: Prepared, methods: Methods) -> Prepared:
    """Fill in the properties of a typical stream wherever they are not known."""
    basins, notes = with_typical_stream(prepared.dataset, methods.floods == "seasonal")
    prepared.notes.update(notes)
    return Prepared(basins, prepared.notes)


def floods_of(
    basins: Prepared,
    methods: Methods,
    return_periods: Sequence[float],
    series: str = "annual_maximum",
) -> xr.Dataset:
    soil = methods.flood_soil or "auto"
    return flood_frequency(
        basins,
        return_periods,
        methods.floods,
        soil,
        series,
        moisture=methods.flood_moisture,
        peaks=methods.peaks,
    )

"""The front door: the methods that a recipe would choose, and the results that it would give."""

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
from ..fields.seasons import slope_fields
from ..gauges.readings import other_kind
from ..vocabulary.status import Status
from ..vocabulary.variables import INPUTS
from .balance import climax_soil, water_balance
from .budyko import budyko, budyko_balance
from .climate import STORM_STATISTICS
from .floods import DAILY_METHODS, flood_frequency
from .gauged import with_gauges
from .seasonal import seasonal_balance

LARGE_RIVER = 10_000.0  # km²
DRY_LAND = 1.5  # the aridity index: potential evaporation over rain

# Inputs that serve only to derive others.
_RAW = (
    *(name for name, v in INPUTS.items() if v.seasonal),
    *("latitude", "elevation", "flow_direction", "wind_height", "sand", "clay", "silt"),
    *("leaf_area_index", "ndvi", "wet_days", "wet_day_threshold"),
)


# What Budyko's curve would ignore, and nobody gives but to see it act.
_EAGLESONS_OWN = ("soil", *SOIL[1:], "water_table_depth", "plant_coefficient")


class Methods(NamedTuple):
    """As asked for, where "auto" leaves the choice to `choose_methods`; or as chosen."""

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
    """What a recipe would give for these inputs: balance, climax soil and floods.

    `peaks` is as for `flood_frequency`. With `gauges`, the basins lie along one dimension, named
    by its coordinate and placed by `longitude` and `latitude`. `gauges` has a `basin` column and
    the columns of docs/gauges.md, in m³/s. The results are then informed by them, and those of
    the physics alone end in `_physics`.

    Needs: rain, and `potential_evaporation` or a `temperature` with its `latitude`. An `area`
    brings floods. Months, `wet_days`, `terrain_slope`, a soil and a canopy all make the estimate
    better.

    Returns: the results of `seasonal_balance`, or from annual means those of `water_balance` with
    the runoff of Budyko's curve; those of `climax_soil`, `mean_flow`, and `flood` along
    `return_period`; each with its interval, under one `status`. The attributes `balance_method` and
    `flood_method` tell what was chosen.

    Source: the functions named, chosen as in docs/recipe.md when every method is "auto".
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
    """m³/s with its interval, from the runoff fraction of a `balance`, in arrays or labelled."""
    per_fraction = rain * area * 1000 / (3600 * YEAR)
    ends = ("", "_lower", "_upper")
    return {f"mean_flow{end}": balance[f"runoff_fraction{end}"] * per_fraction for end in ends}


def river_losses(basins: xr.Dataset) -> xr.Variable:
    """Flag large rivers in dry lands. Wetlands, irrigation and dry channels take their water."""
    demand = annual_mean(basins["potential_evaporation"]) * YEAR / 24
    losing = (basins["area"] > LARGE_RIVER) & (demand > DRY_LAND * basins["annual_precipitation"])
    return (losing.variable * int(Status.river_losses)).astype("int32")


def prepare(inputs: Inputs, evaporation: str = "auto") -> Prepared:
    """Every input that the physics reads, derived once, in a form that basins can average."""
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
    variables = {name: values.variable for name, values in fields.items()}
    prepared = xr.Dataset({**variables, "status": inputs.status.variable}).drop_attrs()
    return Prepared(prepared, inputs.notes)


def choose_methods(prepared: xr.Dataset, asked: Methods, given: Callable[[str], bool]) -> Methods:
    """Ours by default; the papers' where something is set that only they read."""
    soil = asked.balance_soil
    if soil == "auto":
        soil = "given" if "conductivity" in prepared else "climax"
    balance = asked.balance
    if balance == "auto":
        balance = _best_balance(prepared, asked.balance_soil, given)
    elif balance == "seasonal" and asked.balance_soil == "climax":
        raise RegionalError(
            'the seasonal balance needs a real soil; remove [balance] soil = "climax"'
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
    if not given("potential_evaporation"):  # from a mean temperature, its months are no news
        monthly.discard("potential_evaporation")
    if monthly and soil != "climax":
        return "seasonal"
    return "annual" if soil != "auto" or any(map(given, _EAGLESONS_OWN)) else "budyko"


def land_results(
    prepared: Prepared, methods: Methods, climax: str = "optimum"
) -> Iterator[xr.Dataset]:
    """What every place gets: the balance, Budyko's beside it, and the climax soil."""
    if methods.balance == "seasonal":
        yield seasonal_balance(prepared)
    else:
        annual = budyko_balance if methods.balance == "budyko" else water_balance
        yield annual(prepared, methods.balance_soil)
        yield budyko(prepared)
    yield climax_soil(prepared, climax)


def as_basins(prepared: Prepared, methods: Methods) -> Prepared:
    """With a typical stream wherever none is known."""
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

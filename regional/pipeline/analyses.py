"""What a recipe asks of the public functions, for map cells and for basins."""

from collections.abc import Iterable, Iterator
from functools import reduce
from operator import or_
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from ..errors import RegionalError
from ..fields.derived.evaporation import derive_evaporation
from ..fields.derived.rain import has_canopy, has_monthly_rain, has_soil
from ..fields.inputs import Inputs, annual_mean
from ..fields.lifting import SOIL
from ..functions import annual_yield, antecedent, balance, change, depressions, hydrograph
from ..functions.climate import STORM_STATISTICS
from ..functions.floods import flood_frequency
from ..functions.seasonal import mean_temperature, seasonal_balance
from ..functions.storm_runoff import storm_runoff
from ..functions.vegetation import equilibrium_vegetation, similarity
from ..vocabulary.variables import INPUTS, attributes
from .recipe import Recipe

# Inputs that serve only to derive others.
_RAW = (
    *(name for name, v in INPUTS.items() if v.seasonal),
    *("latitude", "elevation", "flow_direction", "wind_height", "sand", "clay", "silt"),
    *("leaf_area_index", "ndvi", "wet_days"),
)
MAPPED_INPUTS = (*STORM_STATISTICS, "potential_evaporation", "season_evaporation", *SOIL)


class Methods(NamedTuple):
    balance: str
    balance_soil: str
    floods: str
    flood_soil: str


class Products(NamedTuple):
    """Variables with one value a cell, or twelve, and what was assumed in making them."""

    variables: xr.Dataset
    notes: dict[str, str]


def prepare(inputs: Inputs, recipe: Recipe) -> Products:
    """Every input that the physics reads, derived once, in a form that basins can average."""
    if not inputs.given("potential_evaporation"):
        derive_evaporation(inputs, recipe.balance.evaporation)
    names = [*STORM_STATISTICS, "potential_evaporation", "season_evaporation"]
    names += ["monthly_precipitation"] * has_monthly_rain(inputs)
    names += [*SOIL] * has_soil(inputs) + ["canopy_density"] * has_canopy(inputs)
    names += ["depression_storage"] * inputs.given("relief_depth")
    fields = inputs.select(names, (name for name in INPUTS if name not in _RAW))
    fields |= mean_temperature(inputs)
    variables = {name: values.variable for name, values in fields.items()}
    prepared = xr.Dataset({**variables, "status": inputs.status.variable}).drop_attrs()
    return Products(prepared, inputs.notes)


def choose_methods(prepared: xr.Dataset, recipe: Recipe, given: Iterable[str]) -> Methods:
    """Ours by default; the papers' where the recipe sets something that only they read."""
    given, floods = set(given), recipe.floods
    soil = "given" if "conductivity" in prepared else "climax"
    soil = soil if recipe.balance.soil == "auto" else recipe.balance.soil
    method = recipe.balance.method
    if method == "auto":
        # Evaporation from a mean temperature has months, but they are no news.
        monthly = {name for name in prepared if "month" in prepared[name].dims}
        seasons = monthly - (
            set() if "potential_evaporation" in given else {"potential_evaporation"}
        )
        method = "seasonal" if seasons and recipe.balance.soil != "climax" else "annual"
    elif method == "seasonal" and recipe.balance.soil == "climax":
        raise RegionalError(
            'the seasonal balance needs a real soil; remove [balance] soil = "climax"'
        )
    flood_method = floods.method
    if flood_method == "auto":
        papers = (
            floods.soil in ("climax", "given")
            or floods.moisture != "mean"
            or "soil_moisture" in given
        )
        flood_method = "phi_index" if "phi_index" in given else "exact" if papers else "seasonal"
    flood_soil = floods.soil or ("auto" if flood_method == "seasonal" else "climax")
    return Methods(method, soil, flood_method, flood_soil)


def combine(results: Iterable[xr.Dataset]) -> Products:
    """One variable for each return period or the like; of two with one name, the first stands."""
    variables: dict[str, xr.Variable] = {}
    notes: dict[str, str] = {}
    statuses = []
    for result in results:
        statuses.append(result["status"].variable if "status" in result else xr.Variable((), 0))
        assumed = (
            note.split(": ", 1) for note in result.attrs.get("assumed", "").split("; ") if note
        )
        for name, note in assumed:
            notes.setdefault(name, note)
        for name, values in result.drop_vars("status", errors="ignore").items():
            for flat_name, flat in _flattened(str(name), values):
                variables.setdefault(flat_name, flat)
    variables["status"] = reduce(or_, statuses).astype(np.int32)
    variables["status"].attrs = attributes("status")
    return Products(xr.Dataset(variables), notes)


def _flattened(name: str, values: xr.DataArray) -> Iterator[tuple[str, xr.Variable]]:
    own = [dim for dim in values.dims if dim not in ("cell", "month")]
    if not own:
        yield name, values.variable
        return
    stem, ending = (
        name.rsplit("_", 1)
        if name.endswith(("_lower", "_upper", "_change", "_scenario"))
        else (name, "")
    )
    for index, label in enumerate(values[own[0]].values):
        text = (
            label
            if isinstance(label, str)
            else np.format_float_positional(float(label), 6, trim="-")
        )
        flat = values.variable.isel({own[0]: index})
        flat.attrs = {**flat.attrs, "long_name": f"{flat.attrs['long_name']}, {own[0]} {text}"}
        yield "_".join(filter(None, (stem, text.replace(".", "p"), ending))), flat


def cell_results(ds: xr.Dataset, recipe: Recipe, methods: Methods) -> Iterator[xr.Dataset]:
    """The maps: the balance and the climax soil always, the rest as the recipe asks."""
    soil = methods.balance_soil
    if methods.balance == "seasonal":
        seasonal = seasonal_balance(ds)
        monthly = [name for name in seasonal if "month" in seasonal[name].dims]
        yield seasonal if recipe.output.monthly else seasonal.drop_vars(monthly)
    else:
        yield balance.water_balance(ds, soil)
        yield balance.budyko(ds)
    yield balance.climax_soil(ds, recipe.balance.climax)
    if recipe.yield_:
        yield from _yields(ds, recipe, soil)
    if recipe.storm_runoff:
        yield storm_runoff(ds, soil=soil, **recipe.storm_runoff.model_dump())
    if recipe.vegetation and recipe.vegetation.equilibrium:
        yield equilibrium_vegetation(ds, soil)
    if recipe.vegetation and recipe.vegetation.similarity:
        yield similarity(ds, soil)
    land = ds.drop_vars("area", errors="ignore")  # floods belong to basins
    if recipe.sensitivity:
        yield change.sensitivity(
            land, recipe.sensitivity.parameters, method=methods.balance, soil=soil
        )
    if recipe.scenario:
        yield change.scenario(
            land, method=methods.balance, soil=soil, **recipe.scenario.model_dump()
        )
    if recipe.antecedent:
        moisture = antecedent.antecedent_moisture(ds, soil=soil, **recipe.antecedent.model_dump())
        yield moisture.drop_dims("saturation", errors="ignore")
    if "relief_depth" in ds or recipe.depressions:
        yield from _depressions(ds, recipe)
    shown = {name: annual_mean(ds[name]) for name in MAPPED_INPUTS if name in ds}
    yield xr.Dataset({name: v.assign_attrs(attributes(name)) for name, v in shown.items()})


def _yields(ds: xr.Dataset, recipe: Recipe, soil: str) -> Iterator[xr.Dataset]:
    assert recipe.yield_ is not None
    wanted, periods = recipe.yield_, np.array(recipe.yield_.return_periods)
    options: dict[str, Any] = {"soil": soil, "rain": wanted.rain, "canopy": wanted.canopy}
    if wanted.probabilities:
        yield annual_yield.yield_frequency(ds, wanted.probabilities, **options)
    for name, chances in (("dry_year_yield", 1 / periods), ("wet_year_yield", 1 - 1 / periods)):
        if periods.size:
            result = annual_yield.yield_frequency(ds, chances, **options)[
                ["annual_yield", "status"]
            ]
            result = result.rename(annual_yield=name, probability="return_period")
            result[name].attrs = attributes(name)
            yield result.assign_coords(return_period=periods)


def _depressions(ds: xr.Dataset, recipe: Recipe) -> Iterator[xr.Dataset]:
    curve = depressions.depression_storage(ds)
    # A storage that was given or measured is the one that the balance used.
    used = ds["depression_storage"].assign_attrs(attributes("depression_storage"))
    yield curve.assign(depression_storage=used)
    if (wanted := recipe.depressions) and wanted.hyetograph:
        ends = wanted.step * np.arange(1, len(wanted.hyetograph) + 1)
        storm = xr.DataArray(wanted.hyetograph, {"time": ends})
        regression = None if wanted.regression == "none" else wanted.regression
        event = depressions.depression_event(ds, storm, regression).isel(time=-1, drop=True)
        yield event.drop_vars("relief_depth")


def floods_of(ds: xr.Dataset, recipe: Recipe, methods: Methods) -> xr.Dataset:
    wanted = recipe.floods
    periods = sorted(set(wanted.return_periods))
    return flood_frequency(
        ds, periods, methods.floods, methods.flood_soil, wanted.series, moisture=wanted.moisture
    )


def basin_results(ds: xr.Dataset, recipe: Recipe, methods: Methods) -> Iterator[xr.Dataset]:
    """What is solved on a basin's mean inputs."""
    floods = floods_of(ds, recipe, methods)
    yield floods
    if recipe.hydrograph:
        yield hydrograph.unit_hydrograph(ds, recipe.hydrograph.probabilities)
        if (storm := design_storm(ds, recipe)) is not None:
            yield storm[["peak_discharge", "status"]]
    if recipe.scenario and methods.floods in ("seasonal", "exact"):
        changed = change.scenario(
            ds,
            return_periods=sorted(set(recipe.floods.return_periods)),
            method="seasonal" if methods.floods == "seasonal" else "annual",
            soil=methods.flood_soil,
            **recipe.scenario.model_dump(),
        )
        # The scenario has its own baseline, so it lends the reported flood a ratio.
        after = changed["flood_scenario"]
        before, flood = after - changed["flood_change"], floods["flood"]
        after = (flood * after / before.where(before > 0)).where(before > 0, after)
        named = {"flood_scenario": after, "flood_change": after - flood}
        yield xr.Dataset({name: v.assign_attrs(attributes(name)) for name, v in named.items()})


def design_storm(ds: xr.Dataset, recipe: Recipe) -> xr.Dataset | None:
    wanted = recipe.hydrograph
    if wanted is None or (wanted.intensity is None and wanted.duration is None):
        return None
    if wanted.intensity is None or wanted.duration is None:
        raise RegionalError("[hydrograph] needs both an intensity (mm/h) and a duration (h)")
    soil = recipe.floods.soil or "climax"
    return hydrograph.storm_hydrograph(ds, wanted.intensity, wanted.duration, soil=soil)

"""Call the public functions that a recipe asks for, on map cells and on basins."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import xarray as xr

from ..errors import RegionalError
from ..fields.given import annual_mean
from ..fields.inputs import Prepared
from ..fields.lifting import SOIL
from ..fields.regimes import TERMS
from ..functions import annual_yield, antecedent, change, depressions, hydrograph
from ..functions.climate import STORM_STATISTICS
from ..functions.design import design_floods
from ..functions.estimate import Methods, choose_methods, floods_of, land_results
from ..functions.storm_runoff import storm_runoff
from ..functions.vegetation import equilibrium_vegetation, similarity
from ..vocabulary.variables import attributes
from .recipe import Recipe

MAPPED_INPUTS = (
    *STORM_STATISTICS,
    "potential_evaporation",
    "season_evaporation",
    *SOIL,
    "terrain_slope",
)


def methods_for(prepared: Prepared, recipe: Recipe, given: Callable[[str], bool]) -> Methods:
    balance, floods = recipe.balance, recipe.floods
    asked = Methods(
        balance.method, balance.soil, floods.method, floods.soil, floods.moisture, floods.peaks
    )
    methods = choose_methods(prepared.dataset, asked, given)
    if methods.balance == "budyko" and balance.method == "auto" and _varies_land(recipe):
        return methods._replace(balance="annual")
    return methods


def _varies_land(recipe: Recipe) -> bool:
    """Tell whether the recipe varies the soil or canopy, which Budyko's curve cannot model."""
    varied = set(recipe.sensitivity.parameters if recipe.sensitivity else ())
    cleared = recipe.scenario is not None and recipe.scenario.canopy_density is not None
    return cleared or bool(varied - {"annual_precipitation", "potential_evaporation"})


def cell_results(
    ds: Prepared, recipe: Recipe, methods: Methods, with_terms: bool = False, precision: Any = float
) -> Iterator[xr.Dataset]:
    """Yield the maps: always the balance and the climax soil, and others as the recipe asks."""
    soil = methods.balance_soil
    for result in land_results(ds, methods, recipe.balance.climax, with_terms, precision):
        monthly = [name for name in result if "month" in result[name].dims and name not in TERMS]
        yield result if recipe.output.monthly else result.drop_vars(monthly)
    if recipe.yield_:
        yield from _yields(ds, recipe, methods)
    if recipe.storm_runoff:
        yield storm_runoff(ds, soil=soil, **recipe.storm_runoff.model_dump())
    if recipe.vegetation and recipe.vegetation.equilibrium:
        yield equilibrium_vegetation(ds, soil)
    if recipe.vegetation and recipe.vegetation.similarity:
        yield similarity(ds, soil)
    land = ds.without("area")  # floods belong to basins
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
    if "relief_depth" in ds.dataset or recipe.depressions:
        yield from _depressions(ds, recipe)
    shown = {name: annual_mean(ds.dataset[name]) for name in MAPPED_INPUTS if name in ds.dataset}
    yield xr.Dataset({name: v.assign_attrs(attributes(name)) for name, v in shown.items()})


def _yields(ds: Prepared, recipe: Recipe, methods: Methods) -> Iterator[xr.Dataset]:
    assert recipe.yield_ is not None
    wanted, periods = recipe.yield_, np.array(recipe.yield_.return_periods)
    options: dict[str, Any] = {
        "rain": wanted.rain,
        "canopy": wanted.canopy,
        "method": methods.balance,
    }
    options["soil"] = "auto" if methods.balance == "seasonal" else methods.balance_soil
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


def _depressions(ds: Prepared, recipe: Recipe) -> Iterator[xr.Dataset]:
    curve = depressions.depression_storage(ds)
    # A storage that was given or measured is the one that the balance used.
    used = ds.dataset["depression_storage"].assign_attrs(attributes("depression_storage"))
    yield curve.assign(depression_storage=used)
    if (wanted := recipe.depressions) and wanted.hyetograph:
        ends = wanted.step * np.arange(1, len(wanted.hyetograph) + 1)
        storm = xr.DataArray(wanted.hyetograph, {"time": ends})
        regression = None if wanted.regression == "none" else wanted.regression
        event = depressions.depression_event(ds, storm, regression).isel(time=-1, drop=True)
        yield event.drop_vars("relief_depth")


def basin_floods(ds: Prepared, recipe: Recipe, methods: Methods) -> xr.Dataset:
    return floods_of(ds, methods, sorted(set(recipe.floods.return_periods)), recipe.floods.series)


def basin_results(ds: Prepared, recipe: Recipe, methods: Methods) -> Iterator[xr.Dataset]:
    """Yield the results that are computed from each basin's mean inputs."""
    floods = basin_floods(ds, recipe, methods)
    yield floods
    if recipe.floods.hydrographs:
        yield design_floods(ds, methods, floods["flood"], recipe.floods.series)
    if recipe.hydrograph:
        yield hydrograph.unit_hydrograph(ds, recipe.hydrograph.probabilities)
        if (storm := design_storm(ds, recipe)) is not None:
            yield storm[["peak_discharge", "status"]]
    if recipe.scenario and methods.floods in ("seasonal", "exact"):
        changed = change.scenario(
            ds,
            return_periods=sorted(set(recipe.floods.return_periods)),
            method="seasonal" if methods.floods == "seasonal" else "annual",
            soil=methods.flood_soil or "auto",
            **recipe.scenario.model_dump(),
        )
        # The scenario has its own baseline, so its ratio is applied to the reported flood.
        after = changed["flood_scenario"]
        before, flood = after - changed["flood_change"], floods["flood"]
        after = (flood * after / before.where(before > 0)).where(before > 0, after)
        named = {"flood_scenario": after, "flood_change": after - flood}
        yield xr.Dataset({name: v.assign_attrs(attributes(name)) for name, v in named.items()})


def design_storm(ds: Prepared, recipe: Recipe) -> xr.Dataset | None:
    wanted = recipe.hydrograph
    if wanted is None or (wanted.intensity is None and wanted.duration is None):
        return None
    if wanted.intensity is None or wanted.duration is None:
        raise RegionalError("[hydrograph] needs both an intensity (mm/h) and a duration (h)")
    soil = recipe.floods.soil or "climax"
    return hydrograph.storm_hydrograph(ds, wanted.intensity, wanted.duration, soil=soil)

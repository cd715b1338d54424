"""The mean annual water balance, P = ET + Rs + Rg, solved for soil moisture (E77, E7)."""

from typing import NamedTuple

from ..arrays import Array, Real
from ..parameters import YEAR, Canopy, Climate, Ground, Soil
from ..simd.compiler import equation, kernel
from ..simd.lanes import WIDTH
from ..simd.maths import exp, log, maximum, minimum, some, uniform, where
from ..simd.search import advance, begin
from ..simd.tables import load, one_each, run, store
from .evapotranspiration import (
    Demand,
    demand_of,
    equilibrium_density,
    evaporation_efficiency,
    exfiltration,
    retention,
    saturated_exfiltration,
    soil_demand,
)
from .soil import diffusivity_index, gravity_infiltration, percolation, sorptivity
from .storm_runoff import runoff_chance


class Site(NamedTuple):
    """A site holds everything that stays fixed while the solver searches for the soil moisture."""

    rain: Real  # This year's rain may differ from the climate's mean.
    climate: Climate
    soil: Soil
    ground: Ground
    demand: Demand
    saturated_exfiltration: Real


class Budget(NamedTuple):
    moisture: Real
    density: Real
    evapotranspiration: Real
    surface_runoff: Real
    groundwater_runoff: Real


@equation
def site_of(rain: Real, climate: Climate, soil: Soil, canopy: Canopy, ground: Ground) -> Site:
    demand = demand_of(climate, canopy, ground.capillary_rise)
    return Site(rain, climate, soil, ground, demand, saturated_exfiltration(climate, soil))


@equation
def budget_at(site: Site, moisture: Real, density: Real, equilibrium: bool) -> Budget:
    """Give the annual fluxes at one soil moisture.

    If `equilibrium` is true, the equilibrium canopy density replaces `density`.
    """
    soil, demand, rise = site.soil, site.demand, site.ground.capillary_rise
    drainage = percolation(soil, moisture)
    gravity_rate = gravity_infiltration(soil, drainage, rise)
    chance = runoff_chance(site.climate, sorptivity(soil, moisture), gravity_rate)
    excess = chance * site.rain * site.ground.spill
    e = exfiltration(site.saturated_exfiltration, soil.disconnectedness, moisture)
    if equilibrium:
        density = equilibrium_density(demand, e, excess)
    held = retention(demand, density)
    efficiency = evaporation_efficiency(e, density, demand.plant_coefficient, demand.rise)
    return Budget(
        moisture,
        density,
        soil_demand(demand, density) * efficiency + held,
        maximum(excess - held, 0.0),
        site.climate.season * drainage - YEAR * rise,
    )


@equation
def spent(budget: Budget) -> Real:
    return budget.evapotranspiration + budget.surface_runoff + budget.groundwater_runoff


@equation
def _first_guess(site: Site, density: Real, spare: Real) -> tuple[Real, Real]:
    """Give a first guess of log s, and of the residual's slope there.

    The guess assumes that either drainage or dry-soil evaporation uses the `spare` rain.
    """
    c = site.soil.disconnectedness
    bare_demand = site.demand.potential * (1 - density)
    drained = maximum(spare - bare_demand, 0.2 * spare)
    by_drainage = log(drained / (site.climate.season * site.soil.conductivity)) / c
    share = minimum(spare / bare_demand, 0.99)
    e = 2 / 3.14 * share * share / (1 - share * share)
    by_drying = log(e / site.saturated_exfiltration) / (diffusivity_index(c) + 2)
    dry = (spare < bare_demand) & (by_drying < by_drainage)
    return minimum(where(dry, by_drying, by_drainage), -0.05), where(dry, 0.3 * c + 1, 0.8 * c)


@equation
def solve(site: Site, density: Real, equilibrium: bool) -> Budget:
    """Solve for the soil moisture that closes the water balance, and give the fluxes.

    If no moisture closes it, give the water-stressed (s = 0) or the saturated (s = 1) limit.
    """
    rain = site.rain
    driest = spent(budget_at(site, uniform(0, rain), density, equilibrium))
    stressed = driest >= rain
    saturated = spent(budget_at(site, uniform(1, rain), density, equilibrium)) <= rain
    spare = rain - driest
    guess, slope = _first_guess(site, density, spare)
    # The outflow above that of a dry soil is nearly a power of s, so search in logarithms.
    search = begin(guess, -14.0, 0.0, slope, ~(stressed | saturated))
    while True:
        moisture = where(stressed, 0.0, where(saturated, 1.0, exp(search.x)))
        budget = budget_at(site, moisture, density, equilibrium)
        search = advance(search, log((spent(budget) - driest) / spare), 3e-6)
        if not some(search.active):
            break
    surface = budget.surface_runoff + where(saturated, rain - spent(budget), 0.0)
    ground = budget.groundwater_runoff
    return Budget(moisture, budget.density, rain - surface - ground, surface, ground)


class _Given(NamedTuple):
    rain: Real
    climate: Climate
    soil: Soil
    canopy: Canopy
    ground: Ground


@kernel
def _solve_cells(table: Array, given: _Given, wanted: Budget, equilibrium: bool) -> None:
    for at in range(0, table.shape[1], WIDTH):
        cell = load(table, given, at)
        site = site_of(cell.rain, cell.climate, cell.soil, cell.canopy, cell.ground)
        store(table, wanted, at, solve(site, cell.canopy.density, equilibrium))


def annual_budget(
    climate: Climate, soil: Soil, canopy: Canopy, ground: Ground, rain: Real | None = None
) -> Budget:
    """Solve arrays of cells. A canopy density of None asks for the equilibrium canopy.

    `rain` is one year's rain, which falls in the mean climate's storms (E7 eqs 32-35).
    """
    equilibrium = canopy.density is None
    canopy = canopy._replace(density=0.5) if equilibrium else canopy
    given = _Given(climate.rain if rain is None else rain, climate, soil, canopy, ground)
    return run(_solve_cells, given, one_each(Budget), equilibrium)


def with_impervious(budget: Budget, rain: Real, impervious: Real) -> Budget:
    """Adjust a water balance for an impervious share from which all rain runs off (E5 eq 71)."""
    return budget._replace(
        evapotranspiration=(1 - impervious) * budget.evapotranspiration,
        surface_runoff=(1 - impervious) * budget.surface_runoff + impervious * rain,
        groundwater_runoff=(1 - impervious) * budget.groundwater_runoff,
    )


def budyko_runoff_fraction(rain: Real, potential: Real) -> Real:
    """Give the runoff fraction of Budyko (1974), from annual rain and potential evaporation."""
    dryness = potential / rain
    tanh = (1 - exp(-2 / dryness)) / (1 + exp(-2 / dryness))
    return maximum(1 - (dryness * tanh * (1 - exp(-dryness))) ** 0.5, 0.0)


def on_budyko_curve(budget: Budget, rain: Real, potential: Real) -> Budget:
    """Replace the runoff of a water balance with that of Budyko's curve.

    Surface and groundwater runoff keep their proportions.
    """
    runoff = rain * budyko_runoff_fraction(rain, potential)
    own = budget.surface_runoff + maximum(budget.groundwater_runoff, 0.0)
    surface = runoff * budget.surface_runoff / maximum(own, 1e-300)
    return Budget(budget.moisture, budget.density, rain - runoff, surface, runoff - surface)

"""Choose the input fields of each flood method, and compute the floods from them."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, NamedTuple, TypeAlias

from ..core.arrays import Real
from ..core.calibration import Calibration
from ..core.intervals import flood_error_covariates
from ..core.papers import antecedent, floods, hydrograph
from ..core.papers.floods import Floods
from ..core.seasonal import floods as seasonal_floods
from ..core.seasonal.regime import Regime
from ..vocabulary.status import Status, flag
from .derived.rain import has_monthly_rain
from .derived.streams import TYPICAL
from .inputs import Inputs
from .land import (
    LandOf,
    budget_of,
    choose_land,
    choose_storms,
    ground_fields,
    moisture_of,
    simulate_land,
)
from .lifting import SOIL, Cells, Choice
from .regimes import RegimeOf, choose_regime, mean_terms, wet_part

BASIN = ("area", "stream_length", "length_ratio", "kinematic_parameter")


Soils: TypeAlias = tuple[list[floods.Infiltration], Any]


class Found(NamedTuple):
    floods: Floods
    status: Any
    covariates: Mapping[str, Real] = {}
    """These are the error covariates, which widen the interval of the floods."""
    wet_part: tuple[Floods, Real] | None = None
    """This holds the floods of the basin's wet part alone, and that part's share of the area."""


def catchment_of(cells: Cells, window: float = 0.0) -> floods.Catchment:
    area, duration = cells["area"], cells["storm_duration"]
    return floods.Catchment(
        cells["storm_intensity"] * hydrograph.areal_reduction(duration, area),
        duration,
        hydrograph.basin_response(*(cells[name] for name in BASIN)),
        cells.get("impervious_fraction", 0.0),
        cells.get("depression_storage", 0.0),
        window,
    )


def choose_philip(
    inputs: Inputs, method: str, soil: str, varying: bool, window: float
) -> Choice[Found]:
    """Choose the fields of the "exact" and "published" methods, which use Philip infiltration.

    The water balance is skipped if the soil and its moisture are given, the moisture does not vary,
    and no water table is given.
    """
    settled = soil == "given" and inputs.given("soil_moisture") and not varying
    if settled and not inputs.given("water_table_depth"):
        storms = _storms_alone(inputs)
        fields = storms.fields | inputs.select([*SOIL, "soil_moisture"]) | ground_fields(inputs)
        soils_of = partial(_given_moisture, storms.build)
    else:
        land = choose_land(inputs, soil, soil == "given" or varying)
        fields = land.fields | inputs.select([], ["soil_moisture"])
        soils_of = partial(_varying_moisture if varying else _mean_moisture, land.build)
    if method == "published":
        for name in filter(
            inputs.given, ("impervious_fraction", "relief_depth", "depression_storage")
        ):
            inputs.notes[name] = "not used by the published method"
    curve = floods.exact if method == "exact" else floods.published
    return Choice(fields | inputs.select(BASIN), partial(_philip, curve, soils_of, window))


def _storms_alone(inputs: Inputs) -> Choice[Any]:
    """Choose the storm fields for a flood method that runs no water balance.

    If intensity, duration and count are all given, as in DG, no annual precipitation is needed.
    """
    three = ("storm_intensity", "storm_duration", "storm_count")
    if all(map(inputs.given, three)):
        return Choice(inputs.select(three), _no_flags)
    return choose_storms(inputs)


def _no_flags(cells: Cells) -> int:
    return 0


def _given_moisture(storms_of: Callable[[Cells], Any], cells: Cells) -> Soils:
    return [floods.infiltration_of(cells.soil, cells["soil_moisture"], 0.0)], storms_of(cells)


def _mean_moisture(land_of: LandOf, cells: Cells) -> Soils:
    land = land_of(cells)
    moisture, status = moisture_of(cells, land)
    return [floods.infiltration_of(land.soil, moisture, land.ground.capillary_rise)], status


def _varying_moisture(land_of: LandOf, cells: Cells) -> Soils:
    land = land_of(cells)
    (fit, status), rise = simulate_land(land), land.ground.capillary_rise
    states = antecedent.beta_states(fit.mean, fit.spread)
    return [floods.infiltration_of(land.soil, s, rise, share) for s, share in states], status


def _philip(
    curve: Callable[..., floods.Curve],
    soils_of: Callable[[Cells], Soils],
    window: float,
    cells: Cells,
) -> Found:
    soils, status = soils_of(cells)
    return Found(Floods(curve(catchment_of(cells, window), soils), cells["storm_count"]), status)


def choose_phi_index(inputs: Inputs, soil: str) -> Choice[Found]:
    """Choose the fields of the phi-index method.

    If the loss rate is given, the water balance is skipped.
    """
    if inputs.given("phi_index"):
        storms = _storms_alone(inputs)
        fields = storms.fields | inputs.select(["phi_index", *BASIN])
        return Choice(fields, partial(_given_loss, storms.build))
    land = choose_land(inputs, soil)
    return Choice(land.fields | inputs.select(BASIN), partial(_loss_from_balance, land.build))


def _given_loss(storms_of: Callable[[Cells], Any], cells: Cells) -> Found:
    status = storms_of(cells)
    curve = floods.phi_index(catchment_of(cells), cells["phi_index"])
    return Found(Floods(curve, cells["storm_count"]), status)


def _loss_from_balance(land_of: LandOf, cells: Cells) -> Found:
    land = land_of(cells)
    (budget, status), basin = budget_of(land), catchment_of(cells)
    direct = budget.surface_runoff / land.climate.rain
    loss = floods.loss_rate_from_runoff(basin.intensity, direct + basin.impervious * (1 - direct))
    return Found(Floods(floods.phi_index(basin, loss), cells["storm_count"]), status)


def choose_seasonal(inputs: Inputs, fitted: Calibration, window: float) -> Choice[Found]:
    """Choose the fields of the seasonal flood method.

    Below a confluence, the highest-order stream can be only one cell long. So if the longest flow
    path is known, half of it is used as the stream length.
    """
    if inputs.given("flow_length"):
        length = {"stream_length": inputs["flow_length"] / 2}
    else:
        length = inputs.select(["stream_length"])
    stream = inputs.select(["area", "length_ratio"], ["kinematic_parameter"]) | length
    if "kinematic_parameter" not in stream:
        inputs.notes["kinematic_parameter"] = TYPICAL
    regime = choose_regime(inputs, fitted)
    fields = regime.fields | mean_terms(inputs) | stream
    fields["no_storms"] = (inputs.status & int(Status.storm_prior) > 0) * 1.0
    solve = partial(_seasonal, fitted, regime.build, has_monthly_rain(inputs), window)
    return Choice(fields, solve)


def _seasonal(
    fitted: Calibration, regime_of: RegimeOf, monthly_rain: bool, window: float, cells: Cells
) -> Found:
    (regime, climate, status), area = regime_of(cells), cells["area"]
    response = seasonal_floods.relative_response(*(cells.get(name) for name in BASIN))

    def floods_of(own: Regime, share: Real) -> Floods:
        return seasonal_floods.floods_in(own, share * area, response, window, fitted.floods)

    part = wet_part(cells)
    return Found(
        floods_of(regime, 1.0),
        status | flag(~fitted.familiar["floods"].holds(climate), Status.unfamiliar_climate),
        flood_error_covariates(climate, monthly_rain, cells["no_slope"], cells["no_storms"], area),
        (floods_of(*part), part[1]) if part else None,
    )

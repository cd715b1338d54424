"""What a change of climate or land does to the water budget, the soil held as it was."""

from collections.abc import Callable, Sequence
from functools import partial

import xarray as xr

from ..core.calibration import calibration
from ..errors import RegionalError, check_choice
from ..fields.catchments import BASIN
from ..fields.derived.land import has_canopy, has_texture_alone
from ..fields.inputs import Data, Inputs
from ..fields.land import choose_soil, ground_fields
from ..fields.lifting import CLIMATE, PLANTS, SOIL, lift
from ..fields.seasons import GROWN, choose_year, mean_vegetation
from ..vocabulary.variables import INPUTS
from .balance import climax_soil, water_balance
from .budyko import budyko_balance
from .floods import flood_frequency
from .seasonal import seasonal_balance

COMPARED = (
    "runoff_fraction",
    "runoff",
    "surface_runoff",
    "groundwater_runoff",
    "evapotranspiration",
    "soil_moisture",
)
_SCALED_WITH = {  # more rain falls in the same storms, harder
    "annual_precipitation": ("storm_intensity", "daily_dispersion"),
    "potential_evaporation": ("season_evaporation",),
}
PARAMETERS = (*_SCALED_WITH, *SOIL, "canopy_density", *PLANTS)
BALANCES: dict[str, Callable[[Data], xr.Dataset]] = {
    "annual": water_balance,
    "seasonal": seasonal_balance,
    "budyko": budyko_balance,
}
_NUDGE = 0.01


def _settle(ds: Data, soil: str, method: str) -> tuple[Inputs, xr.Dataset, str]:
    """The inputs with nothing left to derive, so that changing one does not move another."""
    check_choice("balance method", method, BALANCES)
    inputs, soil = choose_soil(ds, soil)
    fields = inputs.select([*CLIMATE, *PLANTS]) | ground_fields(inputs)
    if method == "seasonal":
        fields |= choose_year(inputs, calibration().runoff).fields | inputs.select(
            ["daily_dispersion"]
        )
        soil, vegetation = (
            soil.replace("climax", "loam"),
            partial(mean_vegetation, calibration().runoff),
        )
        grown = lift(vegetation, fields, dict.fromkeys(GROWN))
        fields |= {name: grown[name] for name in GROWN}
    else:
        fields |= inputs.select(SOIL if soil == "given" else ["porosity"])
    if method == "budyko":
        fields |= inputs.select(["potential_evaporation"])
    fields |= inputs.select(
        ["canopy_density"] if has_canopy(inputs) else [], (*BASIN, "flow_length")
    )
    if method == "seasonal":  # with its gaps, which keep their flag
        del fields["terrain_slope"], fields["no_slope"]
        fields |= inputs.select([], ["terrain_slope"])
    held = xr.Dataset({name: field.variable for name, field in fields.items()}).drop_attrs()
    held["status"] = inputs.status.variable
    # With their labels, so that a map of factors is matched by place and not by position.
    held = held.assign_coords(
        {
            d: inputs.dataset[d].variable
            for d in held.dims
            if d in inputs.dataset.indexes and d != "month"
        }
    )
    if soil == "climax":
        found = climax_soil(held)
        held = held.assign({name: found[f"climax_{name}"] for name in SOIL[1:]})
    if "canopy_density" not in held:
        held["canopy_density"] = water_balance(held)["canopy_density"]
    return inputs, held, soil


def _scaled(held: xr.Dataset, name: str, factor: float | xr.DataArray) -> xr.Dataset:
    names = [each for each in (name, *_SCALED_WITH.get(name, ())) if each in held]
    return held.assign({each: held[each] * factor for each in names})


def _budget(held: xr.Dataset, method: str) -> xr.Dataset:
    return BALANCES[method](held)[[*COMPARED, "status"]]


def scenario(
    ds: Data,
    *,
    rain_factor: float | xr.DataArray = 1.0,
    evaporation_factor: float | xr.DataArray = 1.0,
    canopy_density: float | xr.DataArray | None = None,
    impervious_fraction: float | xr.DataArray | None = None,
    return_periods: Sequence[float] = (2, 10, 100),
    method: str = "annual",
    soil: str = "auto",
) -> xr.Dataset:
    """The budget after rain or evaporation is scaled, canopy is cleared or land is paved.

    The soil, a climax soil too, and the canopy stay as they were unless changed here. `method`
    picks the "annual" balance with "exact" floods, or the "seasonal" pair. With "budyko", runoff
    feels only climate and paving.

    Needs: rain and evaporation. A soil, a canopy and storm statistics are used if given.

    Returns: `<name>_scenario` and `<name>_change` for each flux, and for `flood` if `ds` has an
    `area`.

    Source: the balances and flood methods named; paving follows E5 eq 71.
    """
    asked, (inputs, held, soil) = soil, _settle(ds, soil, method)
    cover = {"canopy_density": canopy_density, "impervious_fraction": impervious_fraction}
    for name, value in {
        "rain_factor": rain_factor,
        "evaporation_factor": evaporation_factor,
    }.items():
        if not isinstance(value, xr.DataArray) and not value > 0:
            raise RegionalError(f"{name} must be above 0, not {value}")
    for name, share in cover.items():
        if isinstance(share, int | float) and not 0 <= share <= 1:
            raise RegionalError(f"{name} must lie between 0 and 1, not {share}")

    def changed(state: xr.Dataset) -> xr.Dataset:
        state = _scaled(state, "annual_precipitation", rain_factor)
        state = _scaled(state, "potential_evaporation", evaporation_factor)
        return state.assign({name: value for name, value in cover.items() if value is not None})

    before, after = _budget(held, method), _budget(changed(held), method)
    status = before["status"] | after["status"]
    if "area" in held:
        flood_method = "seasonal" if method == "seasonal" else "exact"
        if flood_method == "exact" and asked == "auto" and has_texture_alone(inputs.given):
            held = _settle(ds, "climax", method)[1]
        for budget, state in ((before, held), (after, changed(held))):
            budget["flood"] = flood_frequency(state, return_periods, flood_method)["flood"]
    names = [name for name in before.data_vars if name != "status"]
    result = {f"{name}_scenario": after[name] for name in names}
    result |= {f"{name}_change": after[name] - before[name] for name in names}
    return inputs.label(_unlabelled(result | {"status": status}), soil=soil, method=method)


def sensitivity(
    ds: Data, parameters: Sequence[str] = PARAMETERS, *, method: str = "annual", soil: str = "auto"
) -> xr.Dataset:
    """The derivative of each flux by the logarithm of each of `parameters`, along `parameter`.

    A `runoff_sensitivity` of 800 mm a year means 8 mm more runoff for 1% more of the parameter.

    Needs: rain and evaporation. A soil, a canopy and storm statistics are used if given.

    Returns: `<name>_sensitivity` for each flux, the runoff fraction and the soil moisture.

    Source: central differences of `water_balance` or `seasonal_balance`.
    """
    for name in parameters:
        check_choice("parameter", name, PARAMETERS)
    inputs, held, soil = _settle(ds, soil, method)
    slopes = []
    for name in parameters:
        low, high = INPUTS[name].valid if name in (*SOIL, "canopy_density") else (None, None)
        room = {} if low is None else {name: held[name].clip(low * 1.02, high / 1.02)}  # type: ignore[operator]
        up, down = (
            _budget(_scaled(held.assign(room), name, 1 + sign * _NUDGE), method) for sign in (1, -1)
        )
        slopes.append((up - down)[list(COMPARED)] / (2 * _NUDGE))
    stacked = xr.concat(slopes, xr.DataArray(list(parameters), dims="parameter"))
    result = {f"{name}_sensitivity": stacked[name] for name in COMPARED}
    result["status"] = _budget(held, method)["status"]
    return inputs.label(_unlabelled(result), soil=soil, method=method)


def _unlabelled(fields: dict[str, xr.DataArray]) -> xr.Dataset:
    """Without the attributes that arithmetic carried over, so that each gets its own."""
    result = xr.Dataset(fields)
    for values in result.data_vars.values():
        values.attrs = {}
    return result

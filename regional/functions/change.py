"""The effect of a change in climate or land cover on the water budget, with the soil fixed."""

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
_SCALED_WITH = {  # Extra rain falls in the same storms, at a higher intensity.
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
    """Derive every input now, so that a later change to one input does not alter another."""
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
    if method == "seasonal":  # Keep the gaps in the slope, so that they are still flagged.
        del fields["terrain_slope"], fields["no_slope"]
        fields |= inputs.select([], ["terrain_slope"])
    held = xr.Dataset({name: field.variable for name, field in fields.items()}).drop_attrs()
    held["status"] = inputs.status.variable
    # Keep the coordinates, so that a map of factors is matched by label and not by position.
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
    """Compute the water budget and floods after a change in climate or land cover.

    You can scale the rain or the evaporation, clear the canopy, or pave the land. The soil stays as
    it was, even if it is a climax soil. The canopy stays as it was unless you change it here.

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
        - Basin (optional): `area` (km²). Floods are computed only if it is given.
        - Stream (optional): `stream_length` (km), `length_ratio` (dimensionless) and
          `kinematic_parameter` (m^(-1/3) per second). Typical values replace those not given.
    rain_factor : float or xarray.DataArray, default 1.0
        The factor that multiplies the rain. It must be above 0. The storms keep their number and
        duration, and their intensity changes.
    evaporation_factor : float or xarray.DataArray, default 1.0
        The factor that multiplies the potential evaporation. It must be above 0.
    canopy_density : float or xarray.DataArray, optional
        The new share of the ground under canopy, from 0 to 1.
    impervious_fraction : float or xarray.DataArray, optional
        The new impervious share of the ground, from 0 to 1.
    return_periods : sequence of float, default (2, 10, 100)
        The return periods, in years.
    method : {"annual", "seasonal", "budyko"}, default "annual"
        The water balance. "seasonal" also uses the "seasonal" flood method, and the other two use
        the "exact" flood method. With "budyko", runoff responds only to climate and paving.
    soil : str, default "auto"
        The soil to use: "given" (the soil in `ds`), "climax", or one of Eagleson's soils ("clay",
        "clay loam", "silty loam" or "sandy loam"). "auto" uses the given soil if `ds` has one, and
        the climax soil otherwise. The seasonal method uses a loam in place of the climax soil.

    Returns
    -------
    xarray.Dataset
        `<name>_scenario` is the value after the change, and `<name>_change` is the difference from
        the value before. The flags are in `status`. The names are:

        - `runoff`, `surface_runoff`, `groundwater_runoff` and `evapotranspiration` (mm per year).
        - `runoff_fraction` and `soil_moisture` (dimensionless).
        - `flood` (m³/s) along `return_period`, if `ds` has an `area`.

    Notes
    -----
    The methods are those of `water_balance`, `seasonal_balance` and `flood_frequency`.

    References
    ----------
    Eagleson (1978), Climate, soil, and vegetation 5: a derived distribution of storm surface
    runoff, equation 71, for paving.

    Examples
    --------
    >>> import regional
    >>> site = {"annual_precipitation": 900, "potential_evaporation": 2.5}
    >>> wetter = regional.scenario(site, rain_factor=1.1, soil="silty loam")

    The extra 90 mm of rain either runs off or evaporates.

    >>> round(float(wetter["runoff_change"] + wetter["evapotranspiration_change"]))
    90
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
    """Compute the derivative of each flux with respect to the logarithm of each parameter.

    A `runoff_sensitivity` of 800 mm per year means that 1% more of the parameter gives 8 mm more
    runoff per year.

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
    parameters : sequence of str, optional
        The inputs to vary. The default is all of them: "annual_precipitation",
        "potential_evaporation", "porosity", "conductivity", "suction", "disconnectedness",
        "canopy_density", "plant_coefficient" and "retention_capacity".
    method : {"annual", "seasonal", "budyko"}, default "annual"
        The water balance, as in `scenario`.
    soil : str, default "auto"
        The soil to use: "given" (the soil in `ds`), "climax", or one of Eagleson's soils ("clay",
        "clay loam", "silty loam" or "sandy loam"). "auto" uses the given soil if `ds` has one, and
        the climax soil otherwise. The seasonal method uses a loam in place of the climax soil.

    Returns
    -------
    xarray.Dataset
        `<name>_sensitivity` along `parameter`, and the flags in `status`. The names are:

        - `runoff`, `surface_runoff`, `groundwater_runoff` and `evapotranspiration` (mm per year).
        - `runoff_fraction` and `soil_moisture` (dimensionless).

    Notes
    -----
    The derivatives are central differences of the chosen balance, such as `water_balance` or
    `seasonal_balance`. Each parameter is changed by 1% in each direction.

    Examples
    --------
    >>> import regional
    >>> site = {"annual_precipitation": 900, "potential_evaporation": 2.5}
    >>> slopes = regional.sensitivity(site, ["annual_precipitation"], soil="silty loam")
    >>> slopes["runoff_sensitivity"].dims
    ('parameter',)

    The sensitivities of runoff and evapotranspiration to rain add up to the rain itself.

    >>> round((slopes["runoff_sensitivity"] + slopes["evapotranspiration_sensitivity"]).item())
    900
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
    """Drop the attributes that arithmetic copied, so that each result can get its own."""
    result = xr.Dataset(fields)
    for values in result.data_vars.values():
        values.attrs = {}
    return result

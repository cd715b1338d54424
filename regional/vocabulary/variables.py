"""List every variable with its name, units, description, valid range, default and aliases."""

from dataclasses import dataclass, replace
from enum import Flag, auto
from functools import lru_cache
from math import inf
from typing import Any

from . import status


class Role(Flag):
    """A variable's roles say where its values are shown, and how gauges correct them."""

    NONE = 0
    RIVERS = auto()  # It is a column of the rivers layer.
    PANEL = auto()  # The report shows it for the selected basin or reach.
    LAYER = auto()  # The report offers it as a layer of the map.
    RUNOFF_PART = auto()  # Gauges scale it in proportion to the runoff.
    YEARLY_YIELD = auto()  # It is the runoff of a dry or wet year.


@dataclass(frozen=True)
class Variable:
    name: str
    units: str
    description: str
    valid: tuple[float, float] = (-inf, inf)
    default: float | None = None
    aliases: str = ""
    """The aliases are other names and CF standard names, in lower case and by preference."""
    usual: tuple[float, float] | None = None
    """An input is taken to be mislabelled if its largest mean lies outside this range."""
    in_a_step: tuple[float, float] | None = None
    """This is the valid range for one step of a series, if it is wider than that of a mean."""
    seasonal: bool = False
    """If this is true, monthly values are kept. If not, a series or climatology is averaged."""
    in_a_file: tuple[float, float] | None = None
    """This wider range applies to values as they are read.

    For example, a wet February may be given 29 wet days.
    """
    roles: Role = Role.NONE

    @property
    def readable(self) -> tuple[float, float]:
        return self.in_a_file or self.valid


V = Variable
RIVERS, PANEL, LAYER, PART, YIELD = Role
_DEPTH, _RATE, _ALPHA, _SHARE = "mm year-1", "mm day-1", "m^(-1/3) s-1", (0.0, 1.0)
_AIR: dict[str, Any] = {"valid": (-90, 60), "usual": (-60, 50), "seasonal": True}

# fmt: off
INPUTS = {v.name: v for v in (
    V("precipitation", _RATE, "precipitation", (0, 200), usual=(0.01, 35), seasonal=True,
      in_a_step=(-0.05, 2000), aliases="pr tp precip prec prcp ppt rain rainfall rr pre rain_mm "
      "precipitationcal total_precipitation precipitation_flux precipitation_amount "
      "lwe_precipitation_rate lwe_thickness_of_precipitation_amount mtpr avg_tprate "
      "prectotcorr prectot rainf_f_tavg rainf rainnc"),
    V("monthly_precipitation", _RATE, "mean precipitation in the month", (0, 200), seasonal=True),
    V("annual_precipitation", _DEPTH, "mean annual precipitation", (0, 30000), usual=(4, 30000),
      aliases="annual_prec annual_rain annual_rainfall bio12", roles=RIVERS | PANEL | LAYER),
    V("potential_evaporation", _RATE, "potential evaporation", (0, 30), usual=(0.05, 20),
      in_a_step=(-50, 200), seasonal=True, aliases="pet pev et0 eto etref evspsblpot "
      "potential_evapotranspiration water_potential_evaporation_flux pot_reference_et "
      "potevap potevap_tavg", roles=RIVERS),
    V("season_evaporation", _RATE, "potential evaporation within the rainy season", (0, 30)),
    V("temperature", "degC", "mean air temperature", **_AIR,
      aliases="tas t2m tavg tmean tg tmp temp t2mmean t2 tair_f_inst air_temperature",
      roles=RIVERS),
    V("minimum_temperature", "degC", "daily minimum air temperature", **_AIR,
      aliases="tasmin tmin tn tmn mn2t t2mmin"),
    V("maximum_temperature", "degC", "daily maximum air temperature", **_AIR,
      aliases="tasmax tmax tx tmx mx2t t2mmax"),
    V("dewpoint", "degC", "dew-point temperature", **_AIR,
      aliases="d2m tdps dew_point_temperature"),
    V("relative_humidity", "%", "relative humidity", (0, 105), usual=(5, 105), seasonal=True,
      aliases="hurs rh rel_humid"),
    V("vapour_pressure", "kPa", "vapour pressure", (0, 10), usual=(0.02, 6), seasonal=True,
      aliases="vapr vap vapor_pressure water_vapor_partial_pressure_in_air"),
    V("solar_radiation", "W m-2", "incoming short-wave radiation", (0, 600), usual=(40, 500),
      in_a_step=(-5, 1500), seasonal=True, aliases="rsds ssrd srad shortwave swgdn "
      "surface_downwelling_shortwave_flux_in_air surface_downwelling_shortwave_flux"),
    V("net_radiation", "W m-2", "net radiation", (-150, 400), usual=(5, 350),
      in_a_step=(-400, 1200), seasonal=True, aliases="rnet surface_net_downward_radiative_flux"),
    V("wind_speed", "m s-1", "wind speed", (0, 40), usual=(0.2, 20), in_a_step=(0, 100),
      seasonal=True, aliases="sfcwind wind si10 ws10"),
    V("wind_height", "m", "height at which wind is measured", (0.5, 100), 10),
    V("latitude", "degrees_north", "latitude", (-90, 90), aliases="lat"),
    V("wet_days", "day year-1", "number of days with rain",
      (0, 366), usual=(1, 366), in_a_file=(0, 400),
      aliases="wet rain_days rainy_days"),
    V("wet_day_threshold", "mm", "minimum daily rain that counts as a wet day", (0, 10), 1),
    V("storm_duration", "hour", "mean storm duration", (0.01, 1000), roles=RIVERS),
    V("interstorm_duration", "hour", "mean time between storms", (0.001, 1e6), roles=RIVERS),
    V("storm_intensity", "mm hour-1", "mean storm intensity", (1e-5, 1000), roles=RIVERS),
    V("storm_count", "year-1", "number of storms in a year", (1e-3, 1e5), roles=RIVERS),
    V("season_length", "day", "length of the rainy season", (1, 366), 365.25),
    V("storm_depth_shape", "1", "shape of the gamma distribution of storm depth", (0.02, 20), 0.5,
      roles=RIVERS),
    V("daily_dispersion", "mm", "variance of daily rain divided by its mean", (1e-4, 5000)),
    V("porosity", "1", "effective porosity", (0.01, 0.99), 0.35,
      aliases="thetas thetas1 theta_s soil_theta_s soil_porosity"),
    V("conductivity", "mm hour-1", "saturated hydraulic conductivity", (1e-25, 1e5),
      aliases="ksat ks soil_ksat_vertical soil_hydraulic_conductivity_at_saturation"),
    V("suction", "mm", "saturated soil suction", (0.1, 1e17), aliases="bubble air_entry"),
    V("disconnectedness", "1", "pore disconnectedness index", (3.01, 50),
      aliases="expt soil_brooks_corey_c"),
    V("sand", "%", "sand content", (0, 100), usual=(1.01, 100), aliases="sand_fraction sndppt"),
    V("clay", "%", "clay content", (0, 100), usual=(1.01, 100), aliases="clay_fraction clyppt"),
    V("silt", "%", "silt content", (0, 100), usual=(1.01, 100), aliases="silt_fraction sltppt"),
    V("root_depth", "m", "depth of the root zone in the seasonal balance", (0.01, 100)),
    V("canopy_density", "1", "fraction of the ground covered by canopy", _SHARE,
      aliases="fcover fcanopy vegetation_area_fraction"),
    V("leaf_area_index", "1", "leaf area index", (0, 15),
      aliases="lai vegetation_leaf_area_index"),
    V("ndvi", "1", "normalised difference vegetation index", (-1, 1),
      aliases="normalized_difference_vegetation_index"),
    V("plant_coefficient", "1", "ratio of potential transpiration to potential evaporation",
      (0.001, 5), 1),
    V("retention_capacity", "mm", "surface retention capacity", (0, 50), 1),
    V("water_table_depth", "m", "depth to the water table", (0, inf), aliases="wtd"),
    V("impervious_fraction", "1", "fraction of the ground that is impervious", _SHARE, 0),
    V("relief_depth", "mm", "maximum depth of the micro-relief", (0, 400)),
    V("depression_storage", "mm", "water held in depressions when runoff begins", (0, 400)),
    V("soil_moisture", "1", "mean effective soil saturation", _SHARE),
    V("elevation", "m", "elevation", (-500, 9000),
      aliases="dem elev elevtn land_elevation orog altitude surface_altitude"),
    V("terrain_slope", "degree", "mean terrain slope, as measured on a 90 m elevation model",
      (0, 90),
      usual=(0, 75), roles=RIVERS),
    V("climate_elevation", "m", "elevation to which the temperatures refer", (-500, 9000)),
    V("flow_direction", "1", "flow direction",
      aliases="ldd ldd1 d8 flwdir fdir dir local_drain_direction"),
    V("area", "km2", "basin area", (1e-6, 1e7), aliases="area_km2 drainage_area catchment_area",
      roles=RIVERS | PANEL),
    V("stream_length", "km", "length of the highest-order stream", (1e-4, 1e4), roles=RIVERS),
    V("flow_length", "km", "length of the longest flow path", (1e-4, 2e4), roles=RIVERS),
    V("length_ratio", "1", "Horton's length ratio", (0.1, 20), 2.3, roles=RIVERS),
    V("bifurcation_ratio", "1", "Horton's bifurcation ratio", (1, 50), 4, roles=RIVERS),
    V("area_ratio", "1", "Horton's area ratio", (1, 50), 5, roles=RIVERS),
    V("kinematic_parameter", _ALPHA, "kinematic wave parameter of the stream", (1e-4, 100), 1,
      roles=RIVERS),
    V("velocity", "m s-1", "peak stream velocity", (0.01, 20)),
    V("phi_index", "mm hour-1", "constant loss rate", (0, 1000), aliases="loss_rate"),
    V("effective_intensity", "mm hour-1", "intensity of the rainfall excess", (1e-5, 1000)),
    V("yearly_precipitation", _DEPTH, "precipitation of each year, along `year`", (0, 30000)),
    V("precipitation_variation", "1", "coefficient of variation of annual rain", (0.001, 3)),
    V("micro_relief", "mm", "surface elevation of a plot, on a fine grid"),
    V("final_infiltration", "mm hour-1", "Horton's final infiltration rate", (0, 1000)),
    V("extra_infiltration", "mm hour-1", "Horton's initial infiltration rate minus the final rate",
      (0, 5000), 406.4),
    V("infiltration_decay", "hour-1", "Horton's decay constant", (1e-3, 100), 4.68),
)}

_RESULTS = (
    V("evapotranspiration", _DEPTH, "evapotranspiration", roles=PANEL | LAYER),
    V("surface_runoff", _DEPTH, "surface runoff", roles=PANEL | PART),
    V("groundwater_runoff", _DEPTH, "groundwater runoff", roles=PANEL | PART),
    V("runoff", _DEPTH, "runoff", roles=RIVERS | LAYER | PART),
    V("mean_flow", "m3 s-1", "mean discharge", roles=RIVERS | PANEL),
    V("runoff_fraction", "1", "runoff fraction (runoff / precipitation)",
      roles=RIVERS | PANEL | LAYER),
    V("surface_runoff_fraction", "1", "surface runoff divided by precipitation", roles=PART),
    V("budyko_runoff_fraction", "1", "runoff fraction from Budyko's curve", roles=LAYER),
    V("snow_fraction", "1", "fraction of precipitation that falls as snow"),
    V("monthly_runoff", "mm", "runoff in the month", roles=RIVERS | PANEL | PART),
    V("monthly_evapotranspiration", "mm", "evapotranspiration in the month"),
    V("monthly_soil_moisture", "1", "mean effective soil saturation in the month"),
    V("monthly_snowpack", "mm", "snow water equivalent at the end of the month"),
    V("climax_conductivity", "mm hour-1", "saturated conductivity of the climax soil",
      roles=LAYER),
    V("climax_suction", "mm", "saturated suction of the climax soil"),
    V("climax_disconnectedness", "1", "pore disconnectedness of the climax soil"),
    V("climax_canopy_density", "1", "canopy density on the climax soil", roles=LAYER),
    V("climax_soil_moisture", "1", "mean saturation of the climax soil"),
    V("climax_permeability", "m2", "intrinsic permeability of the climax soil"),
    V("flood", "m3 s-1", "peak discharge", roles=RIVERS | PANEL),
    V("annual_yield", _DEPTH, "annual yield not exceeded with this probability", roles=YIELD),
    V("annual_rain", _DEPTH, "annual precipitation not exceeded with this probability"),
    V("yearly_canopy_density", "1", "canopy density in a year with this quantile of precipitation"),
    V("dry_year_yield", _DEPTH, "annual yield of the dry year with this return period",
      roles=LAYER | YIELD),
    V("wet_year_yield", _DEPTH, "annual yield of the wet year with this return period",
      roles=LAYER | YIELD),
    V("yield_error", _DEPTH, "root-mean-square error of the yield quantiles"),
    V("runoff_probability", "1", "probability that a storm produces rainfall excess",
      roles=RIVERS),
    V("storm_runoff_mean", "mm", "mean rainfall excess of a storm", roles=RIVERS),
    V("storm_runoff_variance", "mm2", "variance of a storm's rainfall excess", roles=RIVERS),
    V("storm_runoff_exceedance", "1",
      "probability that a storm's rainfall excess exceeds this depth", roles=RIVERS),
    V("flood_volume", "mm", "storm runoff depth with this return period, in the exceedance series",
      roles=RIVERS),
    V("infiltration", _DEPTH, "infiltration"),
    V("gravity_parameter", "1", "gravitational infiltration parameter G"),
    V("capillary_parameter", "1", "capillary infiltration parameter sigma"),
    V("equilibrium_canopy_density", "1", "canopy density that maximises soil moisture"),
    V("equilibrium_plant_coefficient", "1", "plant coefficient that maximises productivity"),
    V("productivity", "1", "canopy density times plant coefficient"),
    V("potential_productivity", "1", "maximum productivity that the water supply allows"),
    V("relative_productivity", "1", "productivity divided by potential productivity"),
    V("potential_humidity", "1", "precipitation divided by potential evapotranspiration"),
    V("gravitational_infiltration_potential", "1",
      "saturated conductivity divided by storm intensity"),
    V("water_table_index", "1", "capillary rise divided by saturated conductivity"),
    V("capillary_infiltration_effectiveness", "1",
      "twice the capillary infiltration parameter of a dry soil"),
    V("exfiltration_effectiveness", "1", "twice the exfiltration parameter of a saturated soil"),
    V("recharge_potential", "1", "saturated drainage in the rainy season divided by precipitation"),
    V("groundwater_loss_index", "1",
      "annual capillary rise divided by saturated drainage in the rainy season"),
    V("exfiltration_parameter", "1", "exfiltration parameter E"),
    V("evaporation_efficiency", "1",
      "ratio of actual to potential evapotranspiration from the soil"),
    V("demand_controlled", "1",
      "limit on bare-soil evaporation: 1 for the atmosphere, 0 for the soil", roles=LAYER),
    V("unit_peak", "hour-1", "peak of the instantaneous unit hydrograph"),
    V("time_to_peak", "hour", "time to peak of the instantaneous unit hydrograph"),
    V("unit_peak_quantile", "hour-1", "unit hydrograph peak not exceeded with this probability"),
    V("time_to_peak_quantile", "hour", "time to peak not exceeded with this probability"),
    V("geomorphologic_peak", "hour-1", "unit hydrograph peak at the given velocity"),
    V("geomorphologic_time_to_peak", "hour", "unit hydrograph time to peak at the given velocity"),
    V("discharge", "m3 s-1", "storm discharge"),
    V("peak_discharge", "m3 s-1", "peak discharge of the storm, as the flood methods compute it"),
    V("rainfall_excess", "mm", "rainfall excess"),
    V("antecedent_moisture", "1", "mean soil saturation before a storm"),
    V("antecedent_moisture_spread", "1", "standard deviation of saturation before a storm"),
    V("antecedent_moisture_density", "1",
      "simulated probability density of saturation before a storm"),
    V("beta_r", "1", "first shape parameter of the beta distribution of saturation"),
    V("beta_t", "1", "sum of both shape parameters of the beta distribution of saturation"),
    V("layer_depth", "mm", "depth that wetting and drying fronts reach"),
    V("maximum_storage", "mm", "storage needed to cover the highest point of the micro-relief"),
    V("storage_coefficient", "1", "coefficient a in storage = a·depth^b, with both in inches"),
    V("storage_exponent", "1", "exponent b in storage = a·depth^b"),
    V("hyetograph", "mm", "rain in each time step of a storm", (0, 2000)),
    V("stored_water", "mm", "water stored in depressions"),
    V("infiltrated_water", "mm", "cumulative infiltration"),
    V("flow", "m3 s-1", "discharge of the design hydrograph"),
    V("design_peak", "m3 s-1", "peak of the design hydrograph", roles=RIVERS | PANEL),
    V("design_daily_flow", "m3 s-1", "highest 24-hour mean of the design hydrograph",
      roles=RIVERS),
    V("design_base_flow", "m3 s-1", "base flow of the design hydrograph", roles=RIVERS | PANEL),
    V("design_time_to_peak", "hour", "time to peak of the design hydrograph", roles=RIVERS | PANEL),
    V("design_duration", "hour", "time until the design hydrograph is back at its base flow",
      roles=RIVERS | PANEL),
    V("design_volume", "m3", "volume of the design hydrograph, with its base flow",
      roles=RIVERS | PANEL),
    V("design_step", "hour", "time step of the design hydrograph", roles=RIVERS | PANEL),
    V("stream_slope", "1", "slope of the highest-order stream", roles=RIVERS),
    V("stream_order", "1", "Strahler order", roles=RIVERS),
)

# These columns occur only in the tables of basins, reaches and gauges.
TABLE_COLUMNS = {v.name: v for v in (
    V("basin", "", "name of the basin", roles=PANEL),
    V("next_basin", "", "name of the next basin downstream"),
    V("reach", "", "number of the reach at the outlet"),
    V("next_reach", "", "number of the next reach downstream, or -1 at a mouth"),
    V("length", "km", "length of the reach"),
    V("lon", "degrees_east", "longitude of the outlet", roles=PANEL),
    V("lat", "degrees_north", "latitude of the outlet", roles=PANEL),
    V("status", "", "sum of the bits of the flags", roles=RIVERS | PANEL),
    V("flags", "", "names of the flags", roles=RIVERS | PANEL),
    V("covered", "1", "fraction of the basin's area that has results", roles=RIVERS),
    V("local_area", "km2", "area that drains to this outlet and to no outlet above it"),
    V("stated_area", "km2", "basin area that the user stated"),
    V("snap_distance", "km", "distance by which the outlet was moved to a stream", roles=PANEL),
    V("snap_other_area", "km2", "area of another river near the outlet"),
    V("snap_other_distance", "km", "distance to that other river"),
    V("snap_advice", "", "how to choose that other river", roles=PANEL),
    V("half_threshold_factor", "1",
      "factor on the rarest flood if the stream threshold is halved", roles=PANEL),
    V("double_threshold_factor", "1",
      "factor on the rarest flood if the stream threshold is doubled", roles=PANEL),
    V("line", "", "name of the road or other line that crosses the stream", roles=PANEL),
    V("line_distance", "km", "distance of the crossing from the start of its line", roles=PANEL),
    V("crossing_lon", "degrees_east", "longitude of the crossing on the line", roles=PANEL),
    V("crossing_lat", "degrees_north", "latitude of the crossing on the line", roles=PANEL),
    V("use", "", "what the gauge was used for, or why it was not used", roles=PANEL),
    V("years", "year", "length of the gauge's record of mean flow"),
    V("flood_years", "year", "length of the gauge's record of floods"),
    V("peaks", "", "whether the gauge's peaks are instantaneous or daily"),
)}
# fmt: on

VARIABLES = INPUTS | {v.name: v for v in _RESULTS}

TERRAIN = ("flow_direction", "elevation")
RATIOS = ("bifurcation_ratio", "length_ratio", "area_ratio")

ENDINGS = {
    "_lower": "lower end of the 90% interval of {}",
    "_upper": "upper end of the 90% interval of {}",
    "_physics": "{}, from the uncorrected model",
    "_uncorrected": "{}, from the uncorrected model",
    "_observed": "{}, observed at the gauge",
    "_left_out": "{}, corrected by all the other gauges",
    "_change": "change in {}",
    "_scenario": "{} in the scenario",
    "_sensitivity": "change in {} per unit change in the logarithm of each parameter",
}


@lru_cache(maxsize=1024)
def describe(name: str) -> Variable:
    """Look up a variable of the table, or a derived form such as `runoff_fraction_lower`."""
    for ending, description in ENDINGS.items():
        if name.endswith(ending):
            base = describe(name.removesuffix(ending))
            return replace(base, name=name, description=description.format(base.description))
    return VARIABLES[name]


def is_described(name: str) -> bool:
    try:
        describe(name)
    except KeyError:
        return False
    return True


def attributes(name: str) -> dict[str, Any]:
    if name == "status":
        return status.cf_attributes()
    variable = describe(name)
    return {"units": variable.units, "long_name": variable.description}


def names_of(name: str) -> list[str]:
    """Give every name under which an input is looked for, in order of preference."""
    return [name, *INPUTS[name].aliases.split()]

"""The fitted constants, and how far they move when gauges are left out."""

from pathlib import Path

from manual.markdown import table
from regional.core.calibration import Calibration

from ..study import Study

MEANINGS = {
    "evaporation": "evaporation of well-watered land, as a share of the reference evaporation",
    "cold_limit": "monthly temperature at which that evaporation is halved, °C",
    "root_depth": "depth of the root zone if rain has no seasons and equals the demand, cm",
    "concentration": "rate at which the root zone gets shallower as rain gets more seasonal",
    "quick_flow": "share of rain and melt that runs off a soil at field capacity",
    "snow_storage": "annual snowfall at which half of the snow runs off directly, cm",
    "thinning": "exponent of terrain slope; steeper land has a shallower root zone",
    "advection": "exponent of the aridity index; dry air raises the evaporative demand",
    "interannual_variability": "extra coefficient of variation of annual rain, per unit of aridity",
    "contributing": "share of the basin that contributes runoff in a very large storm",
    "storage": "basin storage of a loam at field capacity, cm",
    "dryness": "log of the ratio of storage at wilting point to storage at field capacity",
    "warmth": "decrease in log storage for each °C of temperature during rain",
    "duration": "mean duration of the burst of rain that produces runoff, hours",
    "tail": "shape parameter of the Pareto distribution of storm intensity",
    "area": "exponent of the areal reduction factor",
    "spell": "ratio of the flow in a month's wettest spell to the month's drainage",
    "spell_demand": "exponent of potential evaporation, which lowers the wet-spell flow",
    "wet_day_trust": "exponent of the storm depth that the wet days imply",
    "steepness": "exponent of slope, which raises the contributing share, wet-spell flow and tail",
    "wetness": "exponent of runoff fraction, which raises contributing share and wet-spell flow",
    "permeability": "exponent of soil conductivity, which lowers the contributing share",
    "continentality": (
        "increase in log contributing share and log wet-spell flow, "
        "per 10 °C of annual temperature range"
    ),
    "monsoon": "increase in log wet-spell flow, per 5 °C above 20 °C during rain",
    "burst_warmth": "decrease in log burst duration, per 10 °C of mean temperature",
    "delay": "decrease in log K1 (the basin's response), per 10 °C of annual temperature range",
}


def _named(fitted: Calibration) -> dict[str, float]:
    return (
        fitted.runoff._asdict()
        | {"interannual_variability": fitted.interannual_variability}
        | fitted.floods._asdict()
    )


def fields(study: Study, images: Path) -> dict[str, str]:
    others = [_named(fitted) for fitted in study.fits.without.values()]
    rows = [
        [
            f"`{name}`",
            f"{value:g}",
            f"{min(f[name] for f in others):g} to {max(f[name] for f in others):g}",
            MEANINGS[name],
        ]
        for name, value in _named(study.fits.final).items()
    ]
    return {
        "constants": table(["Constant", "Value", "Range in cross-validation", "Meaning"], rows),
        "wet_day_factor": f"{study.fits.final.wet_day_factor:g}",
    }

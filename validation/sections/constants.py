"""The fitted constants, and how far they move when gauges are left out."""

from pathlib import Path

from manual.markdown import table
from regional.core.calibration import Calibration

from ..study import Study

MEANINGS = {
    "evaporation": "share of the reference rate that well-watered land uses",
    "cold_limit": "monthly temperature at which that is halved, °C",
    "root_depth": "depth of the store where rain is even and equals the demand, cm",
    "concentration": "how fast roots shorten as rain gathers into one season",
    "quick_flow": "share of water that runs off soil at field capacity",
    "snow_storage": "year's snow of which half runs off without soaking in, cm",
    "thinning": "the store is shallower by this power of the terrain's slope",
    "advection": "land evaporates more by this power of the aridity index",
    "interannual_variability": "variation of annual rain beyond Poisson's, for a unit of dryness",
    "contributing": "share of a basin that a very large storm runs off from",
    "storage": "basin storage of a loam at field capacity, cm",
    "dryness": "log of storage at wilting over storage at field capacity",
    "warmth": "fall in log storage for each degree of the rain's temperature",
    "duration": "mean burst that makes runoff, hours",
    "tail": "Pareto shape of storm intensity",
    "area": "flows thin out as this power of the area",
    "spell": "flow of a month's wettest spell over the month's drainage",
    "spell_demand": "that ratio falls as this power of potential evaporation",
    "wet_day_trust": "storm depth grows as this power of what wet days imply",
    "steepness": "contributing share, wet spell and tail grow as this power of the slope",
    "wetness": "contributing share and wet spell grow as this power of the runoff fraction",
    "permeability": "contributing share falls as this power of the soil's conductivity",
    "continentality": "rise in log of contributing share and wet spell, for 10 °C of annual range",
    "monsoon": "rise in log of the wet spell, for 5 °C of rain warmer than 20 °C",
    "burst_warmth": "fall in log of the burst's duration, for 10 °C of mean temperature",
    "delay": "fall in log of the basin's response K1, for 10 °C of annual range",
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
        "constants": table(["Constant", "Value", "Range over the left-out fits", "Meaning"], rows),
        "wet_day_factor": f"{study.fits.final.wet_day_factor:g}",
    }

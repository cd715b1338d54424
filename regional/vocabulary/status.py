"""Define the bit flags of `status`, which say why a cell or basin is missing or doubtful."""

from enum import IntFlag
from typing import Any

import numpy as np
from numpy.typing import NDArray


class Status(IntFlag):
    """These are the status flags. Stored results hold their values, so never renumber one."""

    missing_input = 1 << 0
    invalid_input = 1 << 1
    no_rain = 1 << 2
    not_converged = 1 << 3
    water_stressed = 1 << 4
    saturated = 1 << 5
    shallow_water_table = 1 << 6
    no_canopy_root = 1 << 7
    unrealistic_soil = 1 << 8
    short_record = 1 << 9
    gappy_record = 1 << 10
    storm_prior = 1 << 11
    spread_daily_totals = 1 << 12
    perennial_snow = 1 << 13
    no_flood = 1 << 14
    length_from_area = 1 << 15
    typical_ratios = 1 << 16
    area_out_of_range = 1 << 17
    cut_off = 1 << 18
    partly_covered = 1 << 19
    doubtful_snap = 1 << 20
    rejected_values = 1 << 21
    negative_runoff = 1 << 22
    unfamiliar_climate = 1 << 23
    default_soil = 1 << 24
    coastal_strip = 1 << 25
    typical_slope = 1 << 26
    river_losses = 1 << 27
    repeated_crossing = 1 << 28


MEANINGS = {
    "missing_input": "An input has no value here, so there is no result.",
    "invalid_input": "An input is outside its valid range here, so there is no result.",
    "no_rain": "No rain or no storm was recorded here, so there is no result.",
    "not_converged": "The solver found no solution here, so there is no result.",
    "water_stressed": (
        "The vegetation needs more water than the rain supplies, so soil moisture is set to 0."
    ),
    "saturated": "The soil is saturated, so the excess water is added to surface runoff.",
    "shallow_water_table": (
        "The water table is too shallow for the capillary rise formula, so the capillary rise is "
        "capped."
    ),
    "no_canopy_root": (
        "The canopy method has no solution for the climax soil, so the optimum method is used."
    ),
    "unrealistic_soil": (
        "The climax soil is less permeable than any real soil. Use it only as a model parameter."
    ),
    "short_record": "The rain record covers less than three years, or misses a calendar month.",
    "gappy_record": "More than a fifth of the rain record is missing.",
    "storm_prior": "The inputs have no information on storms, so a typical storm depth is assumed.",
    "spread_daily_totals": (
        "The sub-daily rain is only daily totals spread evenly over each day, so it is read as "
        "daily rain."
    ),
    "perennial_snow": (
        "The snow does not all melt in summer. The remaining snow is released as glacier melt."
    ),
    "no_flood": (
        "Storm runoff occurs less than once in one of the return periods, so the flood for that "
        "period is 0."
    ),
    "length_from_area": "The stream's length is estimated from the basin's area.",
    "typical_ratios": (
        "The stream order is too low to fit Horton's ratios, so typical ratios are used."
    ),
    "area_out_of_range": (
        "The basin area is outside the range of the flood method: 10 to 50,000 km² for the "
        "seasonal method, and 10 to 5,000 km² for the others."
    ),
    "cut_off": "The basin reaches the edge of the terrain and may go on beyond it.",
    "partly_covered": "The inputs cover less than 95% of the basin.",
    "doubtful_snap": (
        "The outlet may be on the wrong river. It was moved far, is not on a stream, is near "
        "another likely river, or does not match its stated area."
    ),
    "rejected_values": "Some values of an input were out of range and were left out.",
    "negative_runoff": "Plants take more water from the water table than the rain replaces.",
    "unfamiliar_climate": (
        "No calibration gauge has a similar climate, so errors may be larger here."
    ),
    "default_soil": "The soil's texture is missing here, so a loam is assumed.",
    "coastal_strip": (
        "The sub-basin is a strip of coast with many small streams, so no flood is given for it."
    ),
    "typical_slope": "The terrain's slope is missing here, so a typical one is assumed.",
    "river_losses": (
        "This is a large river in a dry climate, where rivers lose water. Its true flows may be "
        "half of the estimates."
    ),
    "repeated_crossing": (
        "The line runs beside the stream and cuts it several times. The lowest cut is reported."
    ),
}

NO_RESULT = Status.missing_input | Status.invalid_input | Status.no_rain | Status.not_converged
RECORD = (
    Status.short_record
    | Status.gappy_record
    | Status.storm_prior
    | Status.spread_daily_totals
    | Status.rejected_values
    | Status.default_soil
    | Status.typical_slope
)
"""These flags mark doubtful inputs. Every result computed from such inputs inherits them."""


def flag(where: Any, status: Status) -> NDArray[np.int32]:
    return np.where(where, np.int32(status), np.int32(0))


def names(value: int) -> list[str]:
    return [name for name, member in Status.__members__.items() if int(value) & member]


def count(values: NDArray[Any]) -> dict[str, int]:
    """Count how many of `values` carry each flag. Flags that never occur are left out."""
    kinds, counts = np.unique(values, return_counts=True)
    totals = {n: int(counts[kinds & int(m) > 0].sum()) for n, m in Status.__members__.items()}
    return {name: total for name, total in totals.items() if total}


def cf_attributes() -> dict[str, Any]:
    return {
        "long_name": "why a value is missing or doubtful",
        "flag_masks": np.array(list(Status), dtype=np.int32),
        "flag_meanings": " ".join(Status.__members__),
    }

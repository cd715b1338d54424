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


MEANINGS = {
    "missing_input": "An input has no value here, so there is no result.",
    "invalid_input": "An input is outside its valid range here, so there is no result.",
    "no_rain": "No rain, or no storm, was recorded here, so there is no result.",
    "not_converged": "The equations have no solution here that the solver could find.",
    "water_stressed": "The canopy wants more than the rain gives; soil moisture is set to 0.",
    "saturated": "Water is left over in a saturated soil; the surplus joins surface runoff.",
    "shallow_water_table": "The water table is too shallow for the formula; its rise is capped.",
    "no_canopy_root": "The canopy method has no root; the optimum method stands in.",
    "unrealistic_soil": "The climax soil is tighter than any real soil: an effective value only.",
    "short_record": "The rain record covers less than three years, or misses a calendar month.",
    "gappy_record": "More than a fifth of the rain record is missing.",
    "storm_prior": "Nothing tells how the rain falls; a typical storm depth is assumed.",
    "spread_daily_totals": "Sub-daily rain is daily totals spread evenly; it is read as daily.",
    "perennial_snow": "Snow outlasts the summer; the surplus is let go as glacier melt.",
    "no_flood": "Storm runoff is rarer than a return period asks, so that flood is 0.",
    "length_from_area": "The stream's length is estimated from the basin's area.",
    "typical_ratios": "The stream order is too low to fit Horton's ratios; typical ones stand in.",
    "area_out_of_range": "The area is outside 10 to 50,000 km² (5,000 for the papers' floods).",
    "cut_off": "The basin reaches the edge of the terrain and may go on beyond it.",
    "partly_covered": "The inputs cover less than 95% of the basin.",
    "doubtful_snap": "The outlet moved far, found no stream, or missed its stated area.",
    "rejected_values": "Some values of an input were out of range and were left out.",
    "negative_runoff": "Plants draw more from the water table than the rain puts back.",
    "unfamiliar_climate": "No gauge of the fit has a climate like this; errors may be larger.",
    "default_soil": "The soil's texture is missing here, so a loam is assumed.",
    "coastal_strip": "The sub-basin is a coast with many small streams, so it has no one flood.",
    "typical_slope": "The terrain's slope is missing here, so a typical one is assumed.",
    "river_losses": "A large river in dry land loses water; its true flows may be half of ours.",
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

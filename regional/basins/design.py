"""Shape a design hydrograph from a basin's instantaneous and daily flood. This is our own method.

The hydrograph is a triangle on a constant base flow. It rises in the time of concentration, which
is the base of the basin's unit hydrograph. Its duration makes its highest 24-hour mean equal to the
daily flood. Flows are in m³/s and times in hours.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ..core.arrays import Array
from ..core.papers import hydrograph

DAY = 24.0
# At this duration the 24-hour mean is 97.5% of the peak, so a longer one would gain little.
LONGEST = 480.0
STEPS = np.array([0.01, 0.05, 0.1, 0.5, 1.0, 3.0])  # Each is a multiple of all the smaller ones.
BASIN = ("area", "flow_length", "length_ratio", "kinematic_parameter", "mean_flow")


class Shape(NamedTuple):
    """Each field has the shape (return periods, basins)."""

    peak: Array
    base_flow: Array
    time_to_peak: Array
    duration: Array
    step: Array

    @property
    def steps(self) -> Array:
        """Count the steps of each series. It covers the whole flood, and at least a day."""
        return np.ceil(np.maximum(self.duration, DAY) / self.step - 1e-9)

    @property
    def volume(self) -> Array:
        flood = (self.peak - self.base_flow) * self.duration / 2
        return 3600 * (flood + self.base_flow * self.steps * self.step)

    def flow(self, hour: Array) -> Array:
        falling = (self.duration - hour) / (self.duration - self.time_to_peak)
        share = np.clip(np.minimum(hour / self.time_to_peak, falling), 0, 1)
        return self.base_flow + share * (self.peak - self.base_flow)


def shape_of(peak: Array, daily: Array, basin: Mapping[str, Any]) -> Shape:
    """Give the hydrographs that have these peaks and these highest 24-hour means.

    `basin` has an array for each name in `BASIN`. Half of the flow length stands for the
    highest-order stream, since that stream can be one cell long below a confluence.
    """
    area, path, ratio, kinematic, mean_flow = (np.asarray(basin[name], float) for name in BASIN)
    base = np.clip(np.nan_to_num(mean_flow), 0, np.minimum(daily, peak) / 2)
    with np.errstate(invalid="ignore", divide="ignore"):
        share = np.where(peak == 0, 0.5, (daily - base) / (peak - base))
        share = np.clip(share, 1e-3, 1 - DAY / (2 * LONGEST))
        # The highest 24-hour mean of a triangle depends on its duration, but not on its skew.
        duration = np.where(share < 0.5, 2 * DAY * share, DAY / (2 * (1 - share)))
        response = hydrograph.basin_response(area, path / 2, ratio, kinematic)
        # A steady excess of this intensity gives the peak once the whole basin contributes.
        intensity = peak / hydrograph.discharge(1.0, area)
        rise = np.minimum(2 / hydrograph.unit_peak(response, intensity), duration / 2)
    longest = np.fmin.reduce(np.minimum(rise / 3, duration / 12))
    step = STEPS[np.maximum(np.searchsorted(STEPS, longest, side="right") - 1, 0)] + 0 * rise
    return Shape(peak, base, np.maximum(np.round(rise / step), 1) * step, duration, step)

"""Choose one colour scheme for each map, for both the figures and the QGIS styles."""

import math
from bisect import bisect_left, bisect_right
from typing import Any, NamedTuple

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import to_hex

BLUE = "#1f6fa8"
BUDGET = {"evapotranspiration": "#d9a441", "surface_runoff": "#6bb7de", "groundwater_runoff": BLUE}

_RAMPS = (  # The first of these words that occurs in a variable's name decides its ramp.
    ("_change", "BrBG"),
    ("_sensitivity", "BrBG"),
    ("canopy", "YlGn"),
    ("productivity", "YlGn"),
    ("evapo", "YlOrBr"),
    ("climax", "viridis"),
    ("temperature", "coolwarm"),
    ("flood", "plasma_r"),
    ("", "YlGnBu"),
)
_LOGARITHMIC = ("conductivity", "suction", "permeability", "flood")
MOST_CLASSES = 8
MOST_DECADES = 5  # A logarithmic legend spans at most this many powers of ten.


class Scheme(NamedTuple):
    ramp: str
    ticks: tuple[float, ...]
    """These round numbers label the legend. The first and the last are the ends of the ramp."""
    logarithmic: bool

    @property
    def low(self) -> float:
        return self.ticks[0]

    @property
    def high(self) -> float:
        return self.ticks[-1]

    def shares(self) -> list[float]:
        """Give the place of each tick along the ramp, from 0 to 1."""
        places = np.log(self.ticks) if self.logarithmic else np.array(self.ticks)
        return [float(share) for share in (places - places[0]) / (places[-1] - places[0])]

    def colours(self, shares: Any) -> list[str]:
        return [to_hex(colour) for colour in colormaps[self.ramp](np.asarray(shares, float))]

    def stops(self) -> list[tuple[float, str]]:
        return list(zip(self.ticks, self.colours(self.shares()), strict=True))


def label(tick: float) -> str:
    """Write a round number in full, unless it would need very many zeros."""
    return f"{tick:,.10g}" if tick == 0 or 1e-4 <= abs(tick) < 1e7 else f"{tick:.6g}"


def scheme(name: str, values: Any) -> Scheme:
    """Choose a colour scheme between round numbers that enclose the middle 98% of the values.

    The scheme of a map of change is centred on zero.
    """
    values = np.asarray(values, dtype=float)
    ramp = next(ramp for word, ramp in _RAMPS if word in name)
    logarithmic = ramp != "BrBG" and any(w in name for w in _LOGARITHMIC) and (values > 0).any()
    values = values[np.isfinite(values) & ((values > 0) | (not logarithmic))]
    low, high = map(float, np.percentile(values, [1, 99])) if values.size else (0.0, 1.0)
    if logarithmic and high > 5 * low > 0:
        return Scheme(ramp, _logarithmic_ticks(low, high), True)
    if ramp == "BrBG":
        high = max(-low, high)
        low = -high
    if high - low <= 1e-3 * abs(high):
        margin = 0.05 * abs(high) or 0.05
        low, high = low - margin, high + margin
    return Scheme(ramp, _even_ticks(low, high), False)


def _even_ticks(low: float, high: float) -> tuple[float, ...]:
    """Enclose a range in steps of 1, 2 or 5 times a power of ten."""
    power = math.floor(math.log10((high - low) / MOST_CLASSES))
    for digits in (1, 2, 5, 10, 20):
        step = digits * 10.0**power
        first, last = math.floor(low / step + 1e-4), math.ceil(high / step - 1e-4)
        if last - first <= MOST_CLASSES:
            break
    return tuple(float(f"{k * digits}e{power}") for k in range(first, last + 1))


def _logarithmic_ticks(low: float, high: float) -> tuple[float, ...]:
    """Enclose a range in 1, 2, 5, 10 and so on, or in fewer such numbers if it is wide."""
    top = math.ceil(math.log10(high))
    for digits in ((1, 2, 5), (1, 3), (1,)):
        ticks = [float(f"{d}e{p}") for p in range(top - MOST_DECADES, top + 1) for d in digits]
        ticks = ticks[max(bisect_right(ticks, low) - 1, 0) : bisect_left(ticks, high) + 1]
        if len(ticks) <= MOST_CLASSES:
            break
    return tuple(ticks)

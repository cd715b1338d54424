"""Choose one colour scheme for each map, for both the figures and the QGIS styles."""

from typing import Any, NamedTuple

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import to_hex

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


class Scheme(NamedTuple):
    ramp: str
    low: float
    high: float
    logarithmic: bool

    def stops(self, count: int = 7) -> list[tuple[float, str]]:
        values = (np.geomspace if self.logarithmic else np.linspace)(self.low, self.high, count)
        colours = colormaps[self.ramp](np.linspace(0, 1, count))
        return [(float(v), to_hex(c)) for v, c in zip(values, colours, strict=True)]


def scheme(name: str, values: Any) -> Scheme:
    """Choose a colour scheme that spans the middle 98% of the values.

    The scheme of a map of change is centred on zero.
    """
    values = np.asarray(values, dtype=float)
    ramp = next(ramp for word, ramp in _RAMPS if word in name)
    logarithmic = ramp != "BrBG" and any(w in name for w in _LOGARITHMIC) and (values > 0).any()
    values = values[np.isfinite(values) & ((values > 0) | (not logarithmic))]
    low, high = np.percentile(values, [1, 99]) if values.size else (0.0, 1.0)
    if ramp == "BrBG":
        high = max(-low, high)
        low = -high
    if high - low <= 1e-6 * abs(high):
        margin = 0.05 * abs(high) or 0.05
        low, high = low - margin, high + margin
    return Scheme(ramp, float(low), float(high), bool(logarithmic))

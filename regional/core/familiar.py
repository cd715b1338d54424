"""Tell whether a climate is like that of any calibration gauge.

We group climates into bins by wetness, seasonal concentration of rain, annual rain and temperature.
A climate is familiar if a gauge is in its bin or a neighbouring one.
"""

from functools import cached_property

import numpy as np
from scipy import ndimage

from .arrays import Array
from .seasonal.weather import Descriptors

_EDGES = (
    np.arange(-3.5, 4, 0.5),  # log2 of the wetness
    np.arange(0.2, 1.8, 0.2),  # concentration
    np.arange(3, 10, 0.5),  # log2 of the rain in cm
    np.arange(-15, 34, 3),  # degC
)


def bins_of(climate: Descriptors) -> Array:
    """Give the bin of each of the four climate descriptors, with shape (4, cells)."""
    values = (
        np.log2(climate.wetness),
        climate.concentration,
        np.log2(climate.rain),
        climate.temperature,
    )
    pairs = zip(np.broadcast_arrays(*values), _EDGES, strict=True)
    return np.array([np.digitize(each, edges) for each, edges in pairs])


class Familiar:
    def __init__(self, gauged: str) -> None:
        """Keep the bins that hold a gauge. `gauged` has a four-letter word for each such bin."""
        self.gauged = gauged

    @classmethod
    def of(cls, gauges: Descriptors) -> "Familiar":
        bins = np.unique(bins_of(gauges).T, axis=0)
        return cls(" ".join("".join(chr(ord("a") + k) for k in each) for each in bins))

    @cached_property
    def _near(self) -> Array:
        held = np.zeros([len(edges) + 1 for edges in _EDGES], bool)
        for word in self.gauged.split():
            held[tuple(ord(letter) - ord("a") for letter in word)] = True
        return ndimage.maximum_filter(held, 3)

    def holds(self, climate: Descriptors) -> Array:
        """Tell which climates are familiar. An unknown temperature matches any temperature bin."""
        bins, any_warmth = tuple(bins_of(climate)), np.max(self._near, axis=-1)
        return np.where(np.isnan(climate.temperature), any_warmth[bins[:-1]], self._near[bins])

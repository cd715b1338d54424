"""Find fill values that lie inside the valid range and that the file does not declare."""

from copy import copy
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ...core.arrays import Array
from ...geometry.grids import Sites, Window, same_layout
from ...vocabulary.missing import recurring_codes
from ...vocabulary.variables import INPUTS
from .meaning import quirks_of
from .sources import Source, is_gap

WET = 0.3  # mm a day; a real desert with zero rain never borders on land this wet
LONG_BORDER = 30  # cells; a shorter border must be all wet to mark a gap, a longer one mostly wet
_TEXTURE = ("sand", "clay")


def find_fills(source: Source, stored: Array) -> None:
    """Record a source's undeclared missing-value codes.

    These are the codes that its producer is known to use, and any code such as 999 that recurs far
    above the other values.
    """
    fills = [value for quirk in quirks_of(source) for value in quirk.fills]
    if source.kind == "series":
        fills += recurring_codes(np.where(is_gap(stored), np.nan, stored))
    source.fills = np.array(fills, "f4")
    if found := [f"{v:g}" for v in np.unique(stored[np.isin(stored.astype("f4"), source.fills)])]:
        source.notes.append(
            f"values of {', '.join(found)} are taken for missing-value codes and are ignored"
        )


@dataclass(frozen=True, eq=False)
class FalseZeros:
    """Mark the cells outside deserts, where constant zero rain means missing data."""

    deserts: Array
    sampled: Window

    def __call__(self, rows: slice, columns: slice) -> Array:
        nearest = (
            np.clip(
                (np.arange(w.start or 0, w.stop, w.step or 1) - s.start) // (s.step or 1), 0, n - 1
            )
            for w, s, n in zip((rows, columns), self.sampled, self.deserts.shape, strict=True)
        )
        return ~self.deserts[np.ix_(*nearest)]


def find_false_zeros(source: Source, means: Array, window: Window) -> None:
    """Find patches of zero rain that are really missing data.

    Rain decreases gradually towards a desert. So a patch without rain that borders on wet land is
    taken as a gap.
    """
    if (
        "precipitation" not in source.name
        or isinstance(source.layout, Sites)
        or not (means == 0).any()
    ):
        return
    wet = means / (365.25 if INPUTS[source.name].units == "mm year-1" else 1) > WET
    patches, count = ndimage.label(means == 0, np.ones((3, 3)))
    rim = np.where(means > 0, ndimage.maximum_filter(patches, 3), 0)
    border, wet_border = (
        np.bincount(cells, minlength=count + 1) for cells in (rim.ravel(), rim[wet])
    )
    false = np.where(border < LONG_BORDER, wet_border == border, 2 * wet_border > border) & (
        border > 0
    )
    false[0] = False
    if false.any():
        deserts = (patches > 0) & ~false[patches]
        source.false_zeros = FalseZeros(
            ndimage.maximum_filter(deserts, 3) & ~false[patches], window
        )
        source.notes.append(
            "cells that always have zero precipitation but border on wet cells are taken for "
            "missing data"
        )


def mask_missing_soil(sources: dict[str, Source]) -> list[Source]:
    """Treat cells where sand and clay are both zero as missing. Return the sources affected.

    Soil maps mark water and cities in this way.
    """
    maps = [
        sources[name]
        for name in _TEXTURE
        if name in sources and not isinstance(sources[name].layout, Sites)
    ]
    paired = (
        len(maps) == 2
        and same_layout(*(m.layout for m in maps))
        and len({len(m.steps) for m in maps}) == 1
    )
    for source, other in zip(
        maps, [copy(each) for each in (maps[::-1] if paired else maps)], strict=True
    ):
        source.zero_with = other
    return maps

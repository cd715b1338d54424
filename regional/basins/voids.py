"""Fill the voids of an elevation model from their rims."""

import numpy as np

from ..core.arrays import Array
from ..geometry.tiling import Frame
from .cells import STEPS, VOID, offsets

REACH = 50  # A void is filled up to this many cells from its rim.


def patched(frame: Frame, heights: Array) -> Array:
    """Fill voids from the rim inwards, giving each cell the height of its lowest neighbour.

    Taking the lowest avoids damming a valley. The frame must extend `REACH` cells beyond the part
    that is needed.
    """
    heights = frame.pad(heights[1:-1, 1:-1], np.nan)
    left, around = np.flatnonzero(heights == VOID), offsets(frame)[: len(STEPS), None]
    for _ in range(REACH - 1 if left.size else 0):
        lowest = np.full(len(left), np.inf, np.float32)
        for values in (heights[left + offset] for offset in around):
            lowest = np.where(values > VOID, np.minimum(lowest, values), lowest)
        heights[left[lowest < np.inf]], left = lowest[lowest < np.inf], left[lowest == np.inf]
    return heights

"""Shade the terrain as if the sun stood in the north-west, and make a small picture of it."""

import base64
import io

import numpy as np
from PIL import Image

from ..core.arrays import Array
from ..geometry.grids import Grid

FLAT = 228  # This is the grey of level ground. It is also the background of the map.
STEEP = 0.6  # Heights are stretched until one slope in twenty is steeper than this.
MOST_STRETCH = 60  # More would turn the noise of a plain into hills.


def shades(heights: Array, grid: Grid) -> Array:
    """Give a grey from 0 to 255 for each height. The heights cover the grid evenly."""
    sizes = grid.measure(*(np.array([n / 2]) for n in grid.shape))
    metres = (
        1000 * float(np.nan_to_num(size[0], nan=1)) * cells / pixels
        for size, cells, pixels in zip(
            (sizes.height, sizes.width), grid.shape, heights.shape, strict=True
        )
    )
    south, east = map(np.nan_to_num, np.gradient(heights, *metres))
    slope = np.hypot(south, east)
    steep = float(np.percentile(slope[slope > 0], 95)) if slope.any() else STEEP
    stretch = min(max(STEEP / steep, 1), MOST_STRETCH)
    # Ground that rises to the south-east faces the sun, which is 45 degrees high.
    light = (1 + stretch * (south + east) / 2**0.5) / np.hypot(1, stretch * slope)
    return np.interp(light, [0, 1, 1.35], [40, FLAT, 255]).round().astype(np.uint8)


def relief_picture(heights: Array, grid: Grid) -> str:
    """Give the shaded relief as a JPEG file in base 64."""
    buffer = io.BytesIO()
    Image.fromarray(shades(heights, grid)).save(buffer, "jpeg", quality=70, optimize=True)
    return base64.b64encode(buffer.getvalue()).decode()

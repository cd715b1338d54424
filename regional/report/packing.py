"""Pack many numbers compactly into a page. `templates/unpack.js` reads them back."""

import base64
import gzip
from typing import Any

import numpy as np

from ..core.arrays import Array

MISSING = -(2**15)
LEAST_POWER = -18


def three_figures(values: Any) -> Array:
    """Encode each number in two bytes, keeping its sign and three significant figures."""
    values = np.asarray(values, float)
    size = np.clip(np.nan_to_num(np.abs(values)), 10.0**LEAST_POWER, 10.0**-LEAST_POWER)
    power = np.floor(np.log10(size))
    code = 900 * (power - LEAST_POWER) + np.round(size / 10 ** (power - 2)) - 99
    return np.where(np.isfinite(values), np.sign(values) * code, MISSING).astype("<i2")


class Pack:
    """A pack stores arrays end to end. `add` returns what the page needs to find each one."""

    def __init__(self) -> None:
        self._bytes = bytearray()

    def add(self, values: Any) -> list[int]:
        """Append an array, and return its byte offset, length and item size.

        Integers are kept exactly, and other numbers to three significant figures.
        """
        whole = np.asarray(values).dtype.kind in "iu"
        array = np.asarray(values, "<i4") if whole else three_figures(values)
        place = [len(self._bytes), array.size, array.itemsize]
        self._bytes += array.tobytes() + bytes(-array.nbytes % 4)
        return place

    def text(self) -> str:
        return base64.b64encode(gzip.compress(self._bytes, 2, mtime=0)).decode()

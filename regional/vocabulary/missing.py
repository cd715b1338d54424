"""Recognise the missing-value codes in files. Every reader takes the codes from here."""

import numpy as np

from ..core.arrays import Array

FILL_VALUES = np.array(
    [-9999, -999, -999.9, -99.9, -99.99, -32768, -32767, 9999, 32767, 65535], "f4"
)
"""These are gaps wherever they are outside a variable's valid range."""
NINES = np.array(
    [88.8, 99, 99.9, 99.99, 999, 999.9, 999.99, 9999, 9999.9, 9999.99, 99999, 999999, 9999999], "f4"
)
"""These could be measurements, so only the rest of a series can show them to be codes."""
FEWEST_REPEATS = 3
HUGE = 1e19


def is_fill(values: Array) -> Array:
    with np.errstate(over="ignore"):
        return np.isin(values.astype("f4"), FILL_VALUES) | (np.abs(values) > HUGE)


def recurring_codes(values: Array) -> list[float]:
    """Find the `NINES` that recur along the first axis, far more often than values near them."""
    with np.errstate(over="ignore"):
        stored = values.astype("f4").reshape(len(values), -1)
    marked = np.isin(stored, NINES)
    rest, codes = stored[~marked], []
    for code in np.unique(stored[marked]):
        hits, rivals = stored == code, (np.abs(rest / code - 1) < 0.2).sum()
        if hits.any(1).sum() >= FEWEST_REPEATS and hits.sum() > 2 * rivals:
            codes.append(float(code))
    return codes


def missing_flows(values: Array) -> Array:
    """Mark the missing-value codes among one station's flows, in the units of its file.

    A large code is also a gap if it is over twice every other value, or if it recurs twenty
    times as often as the values near it do.
    """
    with np.errstate(over="ignore"):
        stored = values.astype("f4")
    gaps = (values < 0) | (values > HUGE) | np.isin(stored, recurring_codes(values))
    large = (np.isin(stored, NINES) | np.isin(stored, FILL_VALUES)) & (stored >= 999)
    rest = stored[~gaps & ~large & ~np.isnan(stored)]
    for code in np.unique(stored[large]):
        repeats = np.unique(rest[np.abs(rest / code - 1) < 0.2], return_counts=True)[1]
        far_above = code > 2 * rest.max(initial=0)
        if far_above or (stored == code).sum() > 20 * np.median(repeats if repeats.size else 1):
            gaps |= stored == code
    return gaps

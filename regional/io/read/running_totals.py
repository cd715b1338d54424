"""Detect running totals, which accumulate from midnight or through the whole record."""

import numpy as np

from ...core.arrays import Array
from ...errors import RegionalError
from ...geometry.grids import Window
from .sources import Source, is_gap

_ACCUMULATING = ("precipitation", "potential_evaporation", "solar_radiation", "net_radiation")


def find_running_totals(source: Source, stored: Array, window: Window, whole: bool) -> None:
    """Set the source's `restarts`, if it has any."""
    clock, accumulated = source.clock, source.spec.accumulated
    if clock is None or source.name not in _ACCUMULATING or source.conversion.per != "step":
        if accumulated:
            raise RegionalError(
                "accumulated = true can only be used for a time series of amounts (such as mm), "
                "not of rates. Remove accumulated, or correct the units"
            )
        return
    valid = np.where(is_gap(stored), np.nan, stored) * np.sign(source.conversion.scale)
    change = np.diff(valid, axis=0)
    rises, falls = (change > 0).sum(), (change < 0).sum()
    if accumulated is not False and (change > 0).any((1, 2)).sum() >= 10 and falls < 0.03 * rises:
        source.restarts = np.zeros(len(source.steps), bool)
        source.notes.append(
            "the values accumulate over the whole record, so the amount in each time step is "
            "computed as a difference"
        )
        return
    if clock.resolution != "sub-daily":
        if accumulated:
            raise RegionalError(
                "the recipe has accumulated = true, but the values do not accumulate over time. "
                "Remove accumulated from this input"
            )
        return
    restarts = np.isclose((clock.hours - clock.step) % 24, 0) | np.isclose(
        clock.hours % 24, clock.step / 2
    )
    if accumulated is None and np.isnan(valid).all() and not whole:
        raise RegionalError(
            "a sample of the data contained no values, so we cannot tell whether the values "
            "accumulate over time. Add accumulated = true (as for ERA5-Land) or accumulated = "
            "false next to the path in the recipe"
        )
    if _accumulates_daily(source, restarts, window) if accumulated is None else accumulated:
        source.restarts = restarts
        source.notes.append(
            "the values accumulate from midnight, so the amount in each time step is computed as "
            "a difference"
        )


def _accumulates_daily(source: Source, restarts: Array, window: Window) -> bool:
    """Tell whether values fall only when a day begins, as daily running totals do.

    Rain that is given per step falls as often as it rises.
    """
    tolerance = 5.0 if "radiation" in source.name else 0.02  # larger than the packing error
    days = np.split(np.arange(len(restarts)), np.flatnonzero(restarts))
    rises = falls = informative_days = 0
    # Try days from all over the record, until enough of them have been wet.
    for day in np.random.default_rng(0).permutation(len(days))[:400]:
        if len(days[day]) > 1:
            values = source.stored(days[day], *window) * np.sign(source.conversion.scale)
            values = np.where(is_gap(values) | is_gap(-values), np.nan, values)
            change = np.diff(values, axis=0) * abs(source.conversion.scale)
            rises, falls = rises + (change > tolerance).sum(), falls + (change < -tolerance).sum()
            informative_days += bool((np.abs(change) > tolerance).any())
        if informative_days == 20:
            break
    # Dew makes running evaporation fall a little at night.
    return bool(rises >= 10 and falls < (0.05 if source.name == "precipitation" else 0.4) * rises)

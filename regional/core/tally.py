"""Reduce a long series to running sums for the twelve months, one part at a time.

A tally has the shape (rows, cells). Values are daily rates, in the user's units. A value that is
missing or out of range adds nothing, so a gap is never taken for dry weather.
"""

from typing import NamedTuple

from .arrays import Array
from .simd.compiler import equation, kernel

# Rows of every tally: days with a value, the sum of value·days, and values out of range.
COVERED, TOTAL, REJECTED = range(3)
# Rain at a daily step or finer adds: the sum and squares of daily totals above the drizzle,
# the days of 1 mm or more, and (finer steps only) the days that were complete.
DAY_SUM, DAY_SQUARES, WET_DAYS, WHOLE_DAYS = range(3, 7)
# Sub-daily rain adds the changes of value, those at the same hour as the change before, and
# then, for each minimum gap tried, a block of storm sums.
CHANGES, CLOCKED_CHANGES, FIRST_STORM_ROW = range(7, 10)
WATCHED, STORMS, HOURS, DEPTH, DEPTH_SQUARES, SPELLS, SPELL_HOURS, SPELL_SQUARES = range(8)
MEAN_ROWS, DAILY_ROWS, STORM_ROWS = 3, 6, 8

# These rows hold the state that is carried from one part of a sub-daily series to the next.
DAY_RAIN, DAY_STEPS, LAST_VALUE, LAST_CHANGE, DRY, UNSEEN, BROKEN, WET_MONTH, FIRST_OPEN = range(9)

WET_DAY = 1.0  # mm
_AT_ONCE = 4000  # The sums of this many cells stay in the processor's cache.


class Limits(NamedTuple):
    low: float
    high: float
    floor: float  # valid values below this are raised to it
    drizzle: float  # mm in a step


@equation
def _add_row(covered: Array, total: Array, values: Array, days: float, limits: Limits) -> None:
    for cell in range(len(values)):
        good = (values[cell] >= limits.low) & (values[cell] <= limits.high)
        value = values[cell] if values[cell] > limits.floor else limits.floor
        covered[cell] += days if good else 0.0
        total[cell] += days * value if good else 0.0


@equation
def _outside(values: Array, limits: Limits) -> bool:
    found = False
    for cell in range(len(values)):
        found |= (values[cell] < limits.low) | (values[cell] > limits.high)
    return found


@equation
def _add_rain(sums: Array, squares: Array, wet: Array, values: Array, limits: Limits) -> None:
    for cell in range(len(values)):
        counts = (values[cell] >= limits.drizzle) & (values[cell] <= limits.high)
        rain = values[cell] if counts else 0.0
        sums[cell] += rain
        squares[cell] += rain * rain
        wet[cell] += 1.0 if rain >= WET_DAY else 0.0


@kernel
def add_steps(tally: Array, values: Array, days: Array, limits: Limits) -> None:
    """Add time steps of one calendar month to a tally.

    If the tally has `DAILY_ROWS` rows, the steps are days of rain.
    """
    rainy, cells = len(tally) == DAILY_ROWS, values.shape[1]
    for first in range(0, cells, _AT_ONCE):
        last = min(first + _AT_ONCE, cells)
        for step in range(values.shape[0]):
            part = values[step, first:last]
            _add_row(tally[COVERED, first:last], tally[TOTAL, first:last], part, days[step], limits)
            if _outside(part, limits):
                for cell in range(len(part)):  # An array sum would take seconds to compile.
                    outside = (part[cell] < limits.low) | (part[cell] > limits.high)
                    tally[REJECTED, first + cell] += outside
            if rainy:
                _add_rain(
                    tally[DAY_SUM, first:last],
                    tally[DAY_SQUARES, first:last],
                    tally[WET_DAYS, first:last],
                    part,
                    limits,
                )


@kernel
def add_days(
    tally: Array, carry: Array, values: Array, slots: Array, hours: float, limits: Limits
) -> None:
    """Sum sub-daily rain to days; `slots` numbers each step within its day."""
    per_day = round(24 / hours)
    for step in range(values.shape[0]):
        slot = slots[step]
        for cell in range(values.shape[1]):
            value = values[step, cell]
            if slot == 0:
                carry[DAY_RAIN, cell] = carry[DAY_STEPS, cell] = 0.0
            if not limits.low <= value <= limits.high:
                continue
            value = max(value, 0.0)
            carry[DAY_RAIN, cell] += value * hours / 24
            carry[DAY_STEPS, cell] += 1
            if abs(value - carry[LAST_VALUE, cell]) > 1e-4 * value + 1e-6:
                tally[CHANGES, cell] += 1
                tally[CLOCKED_CHANGES, cell] += carry[LAST_CHANGE, cell] == slot
                carry[LAST_CHANGE, cell] = slot
            carry[LAST_VALUE, cell] = value
            if slot == per_day - 1 and carry[DAY_STEPS, cell] == per_day:
                rain = carry[DAY_RAIN, cell] if carry[DAY_RAIN, cell] >= limits.drizzle else 0.0
                tally[WHOLE_DAYS, cell] += 1
                tally[DAY_SUM, cell] += rain
                tally[DAY_SQUARES, cell] += rain * rain
                tally[WET_DAYS, cell] += rain >= WET_DAY


@kernel
def add_storms(
    tally: Array,
    carry: Array,
    values: Array,
    skipped: Array,
    month: int,
    hours: float,
    gaps: Array,
    limits: Limits,
) -> None:
    """Join wet steps into storms, once for each minimum dry gap in `gaps`.

    `skipped` holds the hours missing from the time axis before each step. `month` keeps counting
    from one year to the next. Missing data shorter than the gap do not split a storm.
    """
    for step in range(values.shape[0]):
        for cell in range(values.shape[1]):
            value = values[step, cell]
            unseen = carry[UNSEEN, cell] + skipped[step]
            if not limits.low <= value <= limits.high:
                carry[UNSEEN, cell] = unseen + hours
                continue
            depth, dry = value * hours / 24, carry[DRY, cell] + unseen
            wet = depth > 0 and depth >= limits.drizzle * (1 - 1e-6)
            carry[BROKEN, cell] = max(carry[BROKEN, cell], unseen)
            for k in range(len(gaps)):
                row, gap = FIRST_STORM_ROW + STORM_ROWS * k, gaps[k] - 1e-6
                tally[row + WATCHED, cell] += hours + (unseen if unseen < gap else 0.0)
                if not wet:
                    continue
                before = carry[FIRST_OPEN + k, cell]
                if before > 0 and dry < gap:
                    tally[row + HOURS, cell] += dry
                else:
                    seen = before > 0 and carry[BROKEN, cell] < gap
                    # A spell that jumps a whole month is a dry season, not a pause.
                    if seen and month - carry[WET_MONTH, cell] <= 1:
                        tally[row + SPELLS, cell] += 1
                        tally[row + SPELL_HOURS, cell] += dry
                        tally[row + SPELL_SQUARES, cell] += dry * dry
                    tally[row + STORMS, cell] += 1
                    before = 0.0
                tally[row + HOURS, cell] += hours
                tally[row + DEPTH, cell] += depth
                tally[row + DEPTH_SQUARES, cell] += depth * (2 * before + depth)
                carry[FIRST_OPEN + k, cell] = before + depth
            carry[UNSEEN, cell], carry[DRY, cell] = 0.0, 0.0 if wet else dry + hours
            if wet:
                carry[BROKEN, cell], carry[WET_MONTH, cell] = 0.0, month
